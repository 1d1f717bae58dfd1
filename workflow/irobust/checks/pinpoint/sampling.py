"""Adaptive importance sampling: an integral, its standard error, and draws from the integrand."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from irobust.arrays import Floats
from irobust.errors import NumericalError

_TARGET_ERROR = 0.015  # in the integral's logarithm
_EFFICIENT = 0.25  # adaptation ends once this share of a round's draws is effective
_POOR = 0.01  # an estimate with a smaller share of effective draws is made again
_FITTED_POINTS = 3000
_DEGREES = 6.0  # tails heavy enough to give finite variance against the prior's 4 degrees
_REFIT_STEPS = 6


@dataclass(frozen=True)
class Proposal:
    """A mixture of K Student t distributions in d dimensions.

    It has ``shares`` (K,), ``centres`` (K, d) and ``scales`` (K, d, d).
    """

    shares: Floats
    centres: Floats
    scales: Floats

    @classmethod
    def single(cls, centre: Floats, scale: Floats) -> "Proposal":
        """One component."""
        return cls(np.ones(1), centre[None], scale[None])

    @classmethod
    def blend(cls, parts: Iterable[tuple[float, "Proposal"]]) -> "Proposal":
        """The mixture of several proposals, in proportion to the given numbers."""
        parts = list(parts)
        shares = np.concatenate([share * part.shares for share, part in parts])
        return cls(
            shares / shares.sum(),
            np.concatenate([part.centres for _, part in parts]),
            np.concatenate([part.scales for _, part in parts]),
        )

    def widened(self, factor: float) -> "Proposal":
        """The same components, this many times as wide."""
        return Proposal(self.shares, self.centres, self.scales * factor**2)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """(count, d) independent draws."""
        which = rng.choice(len(self.shares), count, p=self.shares)
        unit = rng.standard_normal((count, self.centres.shape[1]))
        unit *= np.sqrt(_DEGREES / rng.chisquare(_DEGREES, count))[:, None]
        factors = np.linalg.cholesky(self.scales)
        return self.centres[which] + np.einsum("mij,mj->mi", factors[which], unit)

    def log_density(self, points: Floats) -> Floats:
        """(M, d) -> (M,)."""
        return _log_sum(self._log_terms(points))

    def refit(
        self, points: Floats, weights: Floats, components: int, rng: np.random.Generator
    ) -> "Proposal":
        """A proposal fitted to weighted points by expectation-maximisation.

        Each new component starts at one of the points, with the scale of the old component that
        covers it, and is shrunk towards that scale. So a handful of heavy points moves a
        component without collapsing it, and nothing depends on the parameters' units.
        """
        size = points.shape[1]
        centres = points[rng.choice(len(points), components, p=weights)]
        anchors = self.scales[self._log_terms(centres).argmax(axis=0)]
        fitted = Proposal(np.full(components, 1 / components), centres, anchors)
        for _ in range(_REFIT_STEPS):
            terms = fitted._log_terms(points)
            held = np.exp(terms - _log_sum(terms)) * weights + 1e-100
            shares = held.sum(axis=1)
            held /= shares[:, None]
            centres = held @ points
            apart = points - centres[:, None]
            scatter = (apart * held[:, :, None]).transpose(0, 2, 1) @ apart
            trust = 1 / (1 + size * (held**2).sum(axis=1))[:, None, None]
            scales = 0.9 * trust * scatter + (1 - trust) * anchors
            fitted = Proposal(shares / shares.sum(), centres, scales)
        return fitted

    def _log_terms(self, points: Floats) -> Floats:
        """(M, d) -> (K, M): ln of each component's share times its density."""
        size = points.shape[1]
        constant = (
            math.lgamma((_DEGREES + size) / 2)
            - math.lgamma(_DEGREES / 2)
            - size / 2 * math.log(_DEGREES * math.pi)
        )
        terms = np.empty((len(self.shares), len(points)))
        for k, whiten in enumerate(np.linalg.inv(np.linalg.cholesky(self.scales))):
            unit = (points - self.centres[k]) @ whiten.T
            distance = np.einsum("mi,mi->m", unit, unit)
            terms[k] = np.log(np.abs(whiten.diagonal())).sum()
            terms[k] -= (_DEGREES + size) / 2 * np.log(1 + distance / _DEGREES)
        return terms + constant + np.log(self.shares)[:, None]


@dataclass(frozen=True)
class Integral:
    """``points`` (M, d) with ``weights`` (M,), which sum to 1, follow the integrand."""

    log_value: float
    points: Floats
    weights: Floats
    adapted: Proposal

    @property
    def effective_draws(self) -> float:
        """Kish's effective sample size."""
        return float(1 / np.sum(self.weights**2))

    @property
    def error(self) -> float:
        """The standard error of ``log_value``."""
        return _error(self.weights)

    def resample(self, count: int, rng: np.random.Generator) -> Floats:
        """(count, d) equally weighted points in random order, by systematic resampling."""
        evenly = (rng.random() + np.arange(count)) / count
        total = np.cumsum(self.weights)
        return self.points[rng.permutation(np.searchsorted(total / total[-1], evenly))]


def integrate(
    log_integrand: Callable[[Floats], Floats],
    start: Proposal,
    rng: np.random.Generator,
    *,
    draws: int,
    rounds: int,
    components: int,
) -> Integral:
    """Integrate exp(``log_integrand``), (M, d) -> (M,), over all of R^d.

    Up to ``rounds`` rounds of ``draws / 8`` points each refit the proposal to all points so far.
    The estimate comes from at most ``draws`` fresh points of a proposal that is then frozen, so
    it is unbiased. That proposal keeps a share of ``start``, which must cover every mode. If a few
    draws carry the estimate, they have found something new, and all begins once more from there.
    """
    found = _attempt(log_integrand, start, rng, draws, rounds, components)
    if found.effective_draws > _POOR * len(found.points):
        return found
    moved = found.adapted.refit(*_thinned(found.points, found.weights, rng), components, rng)
    start = Proposal.blend([(0.4, moved), (0.3, found.adapted), (0.3, start)])
    return _attempt(log_integrand, start, rng, draws, rounds, components)


def _attempt(
    log_integrand: Callable[[Floats], Floats],
    start: Proposal,
    rng: np.random.Generator,
    draws: int,
    rounds: int,
    components: int,
) -> Integral:
    batch = max(draws // 8, 250)
    used = [start]
    points, values = np.empty((0, start.centres.shape[1])), np.empty(0)
    for _ in range(rounds):
        fresh = used[-1].draw(batch, rng)
        points, values = np.vstack([points, fresh]), np.append(values, log_integrand(fresh))
        pooled = Proposal.blend((1.0, proposal) for proposal in used)
        _, weights = _normalised(values - pooled.log_density(points))
        adapted = pooled.refit(*_thinned(points, weights, rng), components, rng)
        _, latest = _normalised(values[-batch:] - used[-1].log_density(fresh))
        used.append(Proposal.blend([(0.7, adapted), (0.18, adapted.widened(2)), (0.12, start)]))
        if 1 / np.sum(latest**2) > _EFFICIENT * batch:
            break

    frozen = Proposal.blend([(0.6, used[-1])] + [(0.4 / len(used[-3:-1]), p) for p in used[-3:-1]])
    points, ratios = points[:0], values[:0]
    while True:
        fresh = frozen.draw(min(2 * batch, draws - len(points)), rng)
        points = np.vstack([points, fresh])
        ratios = np.append(ratios, log_integrand(fresh) - frozen.log_density(fresh))
        log_mean, weights = _normalised(ratios)
        if len(points) >= draws or _error(weights) < _TARGET_ERROR:
            return Integral(log_mean, points, weights, adapted)


def _normalised(log_weights: Floats) -> tuple[float, Floats]:
    """ln of the mean weight, and the weights scaled to sum to 1."""
    top = log_weights.max()
    if not np.isfinite(top):
        raise NumericalError(
            "The model is undefined nearly everywhere about its best fit, so the populations "
            "cannot be sampled. Check its bounds, or turn pinpointing off."
        )
    weights = np.exp(log_weights - top)
    return float(top + np.log(weights.mean())), weights / weights.sum()


def _log_sum(values: Floats) -> Floats:
    """ln sum exp over the first axis; -inf where every term is."""
    top = np.max(values, axis=0)
    top = np.where(np.isfinite(top), top, 0.0)
    with np.errstate(divide="ignore"):
        return top + np.log(np.exp(values - top).sum(axis=0))


def _error(weights: Floats) -> float:
    return float(np.sqrt(np.sum((weights - 1 / len(weights)) ** 2)))


def _thinned(points: Floats, weights: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A sample to fit to, with the few heaviest weights capped so that none can stand alone."""
    alive = np.sort(weights[weights > 0])
    capped = np.minimum(weights, alive[-min(len(alive), 2 * points.shape[1])])
    picked = rng.choice(len(points), _FITTED_POINTS, p=capped / capped.sum())
    rows, counts = np.unique(picked, return_counts=True)
    return points[rows], counts / counts.sum()
