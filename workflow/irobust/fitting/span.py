"""The vectors that are free in a fit, and what they leave of any others.

With P the precision, let the rows of U span the free vectors, with U P Uᵀ = I. Fitting them leaves
the precision P̃ = P − (U P)ᵀ (U P). Further vectors V then have the amplitudes (V P̃ Vᵀ)⁻¹ V P̃ r in
residuals r.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue import Catalogue

#: A vector is degenerate with a fit that leaves less than this share of its length.
DEGENERATE = 1e-5
#: A vector that is to be freed adds nothing if less than this share of it is new.
_ROUNDING = 1e-7


class Amplitudes(NamedTuple):
    """The amplitudes (T,) of vectors that are fitted together, and their covariance (T, T)."""

    values: Floats
    #: NaN for a vector that the fit or the others can mimic, whose value is then one of many.
    covariance: Floats

    @property
    def errors(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())


@dataclass(frozen=True, eq=False)
class Span:
    """U and U P, each (k, N + K).

    A vector has one entry for each row, and then one for each of K whitened outside measurements.
    Where those are left out, they are zero.
    """

    catalogue: Catalogue
    modes: Floats
    dual: Floats

    @classmethod
    def of(cls, catalogue: Catalogue, vectors: Floats) -> "Span":
        """Return the span of some vectors (k, N + K)."""
        return cls(catalogue, vectors[:0], vectors[:0]).freeing(vectors)

    def freeing(self, vectors: Floats) -> "Span":
        """Add vectors (T, N), by Gram-Schmidt. Those that are in the span already add nothing."""
        new, weighted, lengths = self.remainder(vectors)
        modes, dual = np.vstack([self.modes, new]), np.vstack([self.dual, weighted])
        rank = len(self.modes)
        for vector, product, length in zip(new, weighted, lengths, strict=True):
            for _ in range(2):  # the second pass removes the rounding of the first
                along = dual[:rank] @ vector
                vector, product = vector - along @ modes[:rank], product - along @ dual[:rank]
            if (squared := vector @ product) > (_ROUNDING * length) ** 2:
                modes[rank], dual[rank] = vector / squared**0.5, product / squared**0.5
                rank += 1
        return replace(self, modes=modes[:rank], dual=dual[:rank])

    def solve(self, vectors: Floats) -> Floats:
        """Multiply vectors (..., N + K) by P."""
        own, outside = np.split(vectors, [len(self.catalogue)], axis=-1)
        return np.concatenate([self.catalogue.solve(own), outside], axis=-1)

    def remainder(self, vectors: Floats) -> tuple[Floats, Floats, Floats]:
        """Return vectors (T, N) less their fitted part, the same times P, and their lengths."""
        width = self.modes.shape[1]
        vectors = np.pad(np.asarray(vectors, float), [(0, 0), (0, width - vectors.shape[1])])
        weighted = self.solve(vectors)
        along, lengths = vectors @ self.dual.T, np.sqrt(np.vecdot(vectors, weighted))
        return vectors - along @ self.modes, weighted - along @ self.dual, lengths

    def amplitudes(self, vectors: Floats, residuals: Floats) -> Amplitudes:
        """Fit vectors (T, N) to residuals (N + K,), with the span free."""
        left, weighted, lengths = self.remainder(vectors)
        scale = np.outer(*[np.where(lengths > 0, lengths, 1)] * 2)
        values, axes = np.linalg.eigh(left @ weighted.T / scale)
        kept = values > DEGENERATE**2
        covariance = axes[:, kept] / values[kept] @ axes[:, kept].T / scale
        known = np.where(np.sum(axes[:, ~kept] ** 2, axis=1) < 1e-6, 1, np.nan)
        return Amplitudes(covariance @ (weighted @ residuals), covariance * np.outer(known, known))
