"""Mixtures of multivariate Student t distributions, the proposals of the importance sampler."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from irobust.arrays import Floats

_DEGREES = 6.0  # tails heavy enough to give finite variance against the prior's 4 degrees
_REFIT_STEPS = 6


def log_sum(values: Floats) -> Floats:
    """ln sum exp over the first axis; -inf where every term is."""
    top = np.max(values, axis=0)
    top = np.where(np.isfinite(top), top, 0.0)
    with np.errstate(divide="ignore"):
        return top + np.log(np.exp(values - top).sum(axis=0))


@dataclass(frozen=True)
class Proposal:
    """K components in d dimensions: ``shares`` (K,), ``centres`` (K, d), ``scales`` (K, d, d)."""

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
        return log_sum(self._log_terms(points))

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
            held = np.exp(terms - log_sum(terms)) * weights + 1e-100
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
