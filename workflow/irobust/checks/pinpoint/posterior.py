"""The posterior densities of one population and of two.

With a prior on the fraction f, the sum over all 2^N partitions is one integral,

    sum P(partition) I(d1) I(d2)
        = int df dx1 dx2 P(f) P1(x1) P2(x2) prod_i [(1 - f) L_i(x1) + f L_i(x2)].

f is uniform below 1/2, so the second population is the smaller. Both priors must be proper, or a
partition that leaves a side empty has infinite evidence. Each is its model's prior, with any
offset flat, times a Student t,

    (1 + D^2 / (nu s^2)) ^ (-(nu + k) / 2),

where D is the root mean square, over the rows and in error bars, of the curve's departure from
the catalogue's best fit, k counts the parameters with the offset, and s is ``departure``.
P1 is the same for one population and for two, so its normalisation cancels in the Bayes factor.
"""

import numpy as np

from irobust.arrays import Floats
from irobust.checks.pinpoint.likelihood import log_likelihood, log_odds, logistic
from irobust.checks.pinpoint.matrices import inverse
from irobust.checks.pinpoint.population import Population

PRIOR_DEGREES = 4.0
_NEGLIGIBLE = 1e-20  # `logistic` has a floor a little below this
_FEWEST_FOR_RECOIL = 50  # rows; with fewer, the average curvature is too noisy to help


class Posterior:
    """Unnormalised log densities, each (M, d) -> (M,).

    A point of the two-population space is (x1 - recoil, x2, logit 2f). The recoil is how far the
    main fit moves when the second population takes its rows. It depends on x2 and f alone, so
    subtracting it has unit Jacobian; it straightens a posterior that would be sharply curved.
    """

    def __init__(self, main: Population, second: Population, departure: float) -> None:
        self.main, self.second, self.departure = main, second, departure
        slopes = main.jacobian(main.best)
        self.main_covariance = inverse(slopes.T @ slopes + main.prior_precision + main.box)
        self._response = slopes @ self.main_covariance
        self.leverage = np.einsum("ni,ni->n", self._response, slopes)

    def log_one(self, points: Floats) -> Floats:
        """Prior times likelihood of a single population, at points x1."""

        def evaluate(block: Floats) -> Floats:
            departures = self.main.departure(block)
            chi2 = np.sum((self.main.pulls - departures) ** 2, axis=1)
            return self._prior(self.main, block, departures) - 0.5 * chi2

        return _defined(self.main.in_blocks(evaluate, points))

    def log_prior(self, population: Population, points: Floats) -> Floats:
        """P1 or P2 at a population's points."""

        def evaluate(block: Floats) -> Floats:
            return self._prior(population, block, population.departure(block))

        return _defined(population.in_blocks(evaluate, points))

    def log_two(self, points: Floats) -> Floats:
        """Prior times likelihood of the mixture."""

        def evaluate(block: Floats) -> Floats:
            x1, x2, fraction, r1, r2 = self._unpack(block)
            return (
                log_likelihood(r1, log_odds(r1, r2, fraction), fraction)
                + self._prior(self.main, x1, self.main.pulls - r1)
                + self._prior(self.second, x2, self.main.pulls - r2)
                - np.logaddexp(0, block[:, -1])
                - np.logaddexp(0, -block[:, -1])
            )

        values = np.full(len(points), -np.inf)
        allowed = np.isfinite(self.second.log_prior(points[:, len(self.main.best) : -1]))
        if allowed.any():
            values[allowed] = self.main.in_blocks(evaluate, points[allowed])
        return _defined(values)

    def describe(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """For M equally weighted points: x1, x2, f, and each row's mean membership (N,)."""
        parts, membership = [], np.zeros(len(self.main.pulls))
        for block in self.main.blocks(points):
            x1, x2, fraction, r1, r2 = self._unpack(block)
            membership += logistic(log_odds(r1, r2, fraction)).sum(axis=0)
            parts.append((x1, x2, fraction))
        x1, x2, fraction = (np.concatenate(part) for part in zip(*parts, strict=True))
        membership /= len(points)
        return x1, x2, fraction, np.where(membership < _NEGLIGIBLE, 0.0, membership)

    def pack(self, x1: Floats, x2: Floats, fraction: float) -> Floats:
        """The point of the two-population space with these parameters."""
        r2 = self.main.pulls - self.second.departure(x2[None])
        recoil = self._recoil(r2, np.array([fraction]))[0]
        return np.concatenate([x1 - recoil, x2, [np.log(fraction / (0.5 - fraction))]])

    def prior_stiffness(self, population: Population, departures: Floats) -> float:
        """c such that, near one curve's (N,) departures, ln t varies as -c |departures|^2 / 2."""
        spread = PRIOR_DEGREES * self.departure**2 * len(departures) + departures @ departures
        return float((PRIOR_DEGREES + len(population.best)) / spread)

    def prior_precision(self, population: Population, point: Floats) -> Floats:
        """(k, k): the precision of a Gaussian that resembles a population's prior near a point."""
        slopes = population.jacobian(point)
        stiffness = self.prior_stiffness(population, population.departure(point[None])[0])
        return stiffness * slopes.T @ slopes + population.prior_precision + population.box

    def _prior(self, population: Population, points: Floats, departures: Floats) -> Floats:
        distance = np.einsum("mn,mn->m", departures, departures) / departures.shape[1]
        kernel = np.log1p(distance / (PRIOR_DEGREES * self.departure**2))
        return population.log_prior(points) - (PRIOR_DEGREES + points.shape[1]) / 2 * kernel

    def _unpack(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        k = len(self.main.best)
        x2 = points[:, k:-1]
        fraction = 0.5 / (1 + np.exp(-np.clip(points[:, -1], -100, 100)))
        r2 = self.main.pulls - self.second.departure(x2)
        x1 = points[:, :k] + np.nan_to_num(self._recoil(r2, fraction))
        return x1, x2, fraction, self.main.pulls - self.main.departure(x1), r2

    def _recoil(self, r2: Floats, fraction: Floats) -> Floats:
        """One Newton step from the one-population fit, with the curvature averaged over rows."""
        pulls = self.main.pulls
        if len(pulls) < _FEWEST_FOR_RECOIL:
            return np.zeros((len(r2), len(self.main.best)))
        member = logistic(log_odds(np.broadcast_to(pulls, r2.shape), r2, fraction))
        lost = member * pulls
        curvature = (
            1
            - member.mean(axis=1)
            - (lost @ pulls - np.einsum("mn,mn->m", lost, lost)) / len(pulls)
        )
        return -(lost @ self._response) / np.maximum(curvature, 0.25)[:, None]


def _defined(values: Floats) -> Floats:
    """A curve that is undefined at any row has no posterior weight."""
    return np.where(np.isnan(values), -np.inf, values)
