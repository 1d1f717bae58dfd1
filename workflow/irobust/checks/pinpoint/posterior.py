"""The posterior densities of one population and of two.

With a prior on the fraction f, the sum over all 2^N partitions is one integral,

    sum P(partition) I(d1) I(d2)
        = int df dx1 dx2 P(f) P1(x1) P2(x2) prod_i [(1 - f) L_i(x1) + f L_i(x2)].

Both sides are also integrated over what the populations share: one factor s on all the errors,
with ln s ~ N(0, 1), and the nuisance parameters a ~ N(0, s^2) of a covariance's modes.

f is uniform below 1/2, so the second population is the smaller. Both priors must be proper, or a
partition that leaves a side empty has infinite evidence. Each is its model's prior, with any
offset flat, times a Student t,

    (1 + D^2 / (nu departure^2)) ^ (-(nu + k) / 2),

where D is the root mean square of the curve's departure from the catalogue's best fit, over that of
the data, both in error bars. k counts the parameters with the offset.
P1 is the same for one population and for two, so its normalisation cancels in the Bayes factor.
"""

import copy
from typing import NamedTuple

import numpy as np

from irobust.arrays import Floats
from irobust.checks.pinpoint import kernels
from irobust.checks.pinpoint.population import Population, inverse

PRIOR_DEGREES = 4.0
#: With fewer objects, the average curvature is too noisy for `main_shifts` to help.
_FEWEST_FOR_SHIFTS = 50


class Mixtures(NamedTuple):
    """M points of the two-population posterior, in natural coordinates."""

    x1: Floats
    x2: Floats
    fraction: Floats
    #: (M,) the factor s on the errors.
    scale: Floats
    #: (M, G) each curve's departure from the reference, and the memberships.
    d1: Floats
    d2: Floats
    member: Floats
    #: (M,) ln of the likelihood, with the nuisance parameters integrated out.
    log_likelihood: Floats


class Posterior:
    """Unnormalised log densities, each (M, d) -> (M,).

    A point of one population is (x1, ln s). One of two is ((x1, ln s) - shift, x2, logit 2f), where
    the shift is how far the main fit moves when the second population takes its rows. It depends on
    x2 and f alone, so it has unit Jacobian; it straightens a posterior that is sharply curved.

    For two populations, the integral over the nuisance parameters is estimated at each point from
    one draw of their Laplace approximation. That is unbiased, and its noise is part of the
    sampler's error.

    Attributes:
        variance: s^2 at the best fit of one population.
        main_centre, main_covariance: the peak and the shape of that population's posterior.
    """

    def __init__(
        self, main: Population, second: Population, departure: float, rng: np.random.Generator
    ) -> None:
        self.main, self.second, self._rng = main, second, rng
        objects, slopes = main.objects, main.jacobian(main.best).T
        n, unshared = len(objects), objects.unshared(main.pulls)
        self.variance = float(main.pulls @ unshared / n + kernels.LEAST_VARIANCE)
        self._prior_variance = PRIOR_DEGREES * departure**2 * self.variance
        self.main_centre = np.append(main.best, np.log(self.variance) / 2)
        prior = main.prior_precision + main.box
        self.main_covariance = np.diag(np.full(len(slopes) + 1, 1 / (2 * n + 1)))
        self.main_covariance[:-1, :-1] = inverse(
            objects.unshared(slopes) @ slopes.T / self.variance + prior
        )
        response = inverse(slopes @ slopes.T + prior * self.variance) @ slopes
        self._unshared, self._slopes, self._response, self._modes, self._squares = map(
            _single, (unshared, slopes, response, objects.modes, objects.modes**2)
        )
        self._correction: Floats = np.zeros(len(objects.modes))

    def about(self, x1: Floats, x2: Floats, fraction: float, nuisance: Floats) -> "Posterior":
        """The same density, with its search for the nuisance parameters exact at this peak."""
        other, main = copy.copy(self), self.main
        curve = (1 - fraction) * main.departure(x1[None]) + fraction * self.second.departure(
            x2[None]
        )
        other._correction = nuisance - main.objects.nuisance(main.pulls - curve[0])
        return other

    def log_one(self, points: Floats) -> Floats:
        """Prior times likelihood of a single population."""
        main, objects = self.main, self.main.objects

        def evaluate(block: Floats) -> Floats:
            x1, log_scale = block[:, :-1], block[:, -1].clip(-30, 30)
            departures = main.departure(x1)
            residuals = main.pulls - departures
            chi2 = np.einsum("mn,mn->m", residuals, residuals)
            chi2 -= objects.nuisance(residuals) ** 2 @ (1 + objects.strength)
            return np.asarray(
                self._prior(main, x1, departures)
                + self._scale_prior(log_scale)
                - len(objects) * log_scale
                - 0.5 * (chi2 * np.exp(-2 * log_scale) + np.log1p(objects.strength).sum())
            )

        return _defined(main.in_blocks(evaluate, points))

    def log_prior(self, population: Population, points: Floats) -> Floats:
        """P1 or P2 at a population's points."""

        def evaluate(block: Floats) -> Floats:
            return self._prior(population, block, population.departure(block))

        return _defined(population.in_blocks(evaluate, points))

    def log_two(self, points: Floats) -> Floats:
        """Prior times likelihood of the mixture."""

        def evaluate(block: Floats) -> Floats:
            at = self.unpack(block)
            return (
                at.log_likelihood
                + self._prior(self.main, at.x1, at.d1)
                + self._prior(self.second, at.x2, at.d2)
                + self._scale_prior(np.log(at.scale))
                - np.logaddexp(0, block[:, -1])
                - np.logaddexp(0, -block[:, -1])
            )

        values = np.full(len(points), -np.inf)
        allowed = np.isfinite(self.second.log_prior(points[:, len(self.main_centre) : -1]))
        if allowed.any():
            values[allowed] = self.main.in_blocks(evaluate, points[allowed])
        return _defined(values)

    def pack(self, x1: Floats, variance: float, x2: Floats, fraction: float) -> Floats:
        """The point of the two-population space with these parameters."""
        shift = self._shifts(self.second.departure(x2[None]), np.array([fraction]))[0]
        first = np.append(x1, np.log(variance) / 2) - shift
        return np.concatenate([first, x2, [np.log(fraction / (0.5 - fraction))]])

    def unpack(self, points: Floats) -> Mixtures:
        """Evaluate the mixture at a few points. An undefined curve has NaN departures."""
        k, pulls = len(self.main_centre), self.main.pulls
        x2, fraction = points[:, k:-1], 0.5 / (1 + np.exp(-points[:, -1].clip(-100, 100)))
        d2 = self.second.departure(x2)
        first = points[:, :k] + self._shifts(d2, fraction)
        x1, scale = first[:, :-1], np.exp(first[:, -1].clip(-10, 20))
        d1 = self.main.departure(x1)
        r1, r2, member = _single(pulls - d1), _single(pulls - d2), np.empty(d1.shape, np.float32)
        weight = self._draw_nuisance(r1, r2, fraction, scale, member) if len(self._modes) else 0
        total = kernels.gaussian_mixture(r1, r2, fraction, scale**2, member) + weight
        return Mixtures(x1, x2, fraction, scale, d1, d2, member, total)

    def prior_stiffness(self, population: Population, departures: Floats) -> float:
        """c such that, near one curve's (G,) departures, ln t varies as -c |departures|^2 / 2."""
        spread = self._prior_variance * len(departures) + departures @ departures
        return float((PRIOR_DEGREES + len(population.best)) / spread)

    def prior_precision(self, population: Population, point: Floats) -> Floats:
        """(k, k): the precision of a Gaussian that resembles a population's prior near a point."""
        slopes = population.jacobian(point)
        stiffness = self.prior_stiffness(population, population.departure(point[None])[0])
        return stiffness * slopes.T @ slopes + population.prior_precision + population.box

    def _prior(self, population: Population, points: Floats, departures: Floats) -> Floats:
        distance = np.einsum("mn,mn->m", departures, departures) / departures.shape[1]
        kernel = np.log1p(distance / self._prior_variance)
        return population.log_prior(points) - (PRIOR_DEGREES + points.shape[1]) / 2 * kernel

    def _scale_prior(self, log_scale: Floats) -> Floats:
        """The second term keeps s off zero, where the data have no scatter about the curves."""
        floor = len(self.main.pulls) * kernels.LEAST_VARIANCE
        return -0.5 * (log_scale**2 + floor * np.exp(-2 * log_scale))

    def _shifts(self, d2: Floats, fraction: Floats) -> Floats:
        pulls = self._unshared
        if len(pulls) < _FEWEST_FOR_SHIFTS:
            return np.zeros((len(d2), len(self.main_centre)))
        r2 = pulls - _single(d2)
        shifts = kernels.main_shifts(
            pulls, r2, fraction, self._slopes, self._response, self.variance
        )
        return np.where(np.isfinite(shifts), shifts, 0.0)

    def _draw_nuisance(
        self, r1: Floats, r2: Floats, fraction: Floats, scale: Floats, member: Floats
    ) -> Floats:
        """Take a draw of the modes out of the residuals, and return ln of its importance weight.

        The draw is centred one Newton step from where each membership is f.
        """
        modes, strength, gap = self._modes, self.main.objects.strength, r2 - r1
        start = (r1 @ modes.T + fraction[:, None] * (gap @ modes.T)) / (1 + strength)
        start += self._correction
        r1 -= _single(start) @ modes
        kernels.gaussian_mixture(r1, np.add(r1, gap, out=r2), fraction, scale**2, member)
        moved = member * gap
        gradient = (r1 + moved) @ modes.T - start
        missing = (moved * (gap - moved)) @ self._squares.T / scale[:, None] ** 2
        curvature = 1 + np.maximum(strength - missing, kernels.LEAST_CURVATURE * strength)
        unit = self._rng.standard_normal(start.shape)
        step = gradient / curvature + scale[:, None] * unit / np.sqrt(curvature)
        r1 -= _single(step) @ modes
        np.add(r1, gap, out=r2)
        drawn = (start + step) / scale[:, None]
        return np.asarray(0.5 * (unit**2 - drawn**2 - np.log(curvature)).sum(axis=1))


def _single(values: Floats) -> Floats:
    return np.ascontiguousarray(values, np.float32)


def _defined(values: Floats) -> Floats:
    """A curve that is undefined at any row has no posterior weight."""
    return np.where(np.isnan(values), -np.inf, values)
