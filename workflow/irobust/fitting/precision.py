"""The precision of a catalogue from which some rows are dropped, or some shape is freed.

Dropping the rows S is the same as giving each of them a free offset. With P the precision of the
whole catalogue, what remains is P - P[:, S] P[S, S]^-1 P[S, :], which is zero on S. A free multiple
of one vector v, such as the magnitude offset or a subset's step, leaves P - P v v^T P / v^T P v.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.catalogue.covariance import inverse
from irobust.errors import NumericalError
from irobust.fitting.span import DEGENERATE

#: Up to this many correlated rows, P is kept as a matrix. Beyond, it is only applied to vectors.
MOST_DENSE = 3000
#: The relative error at which conjugate gradients stop. That of chi2 is its square.
_TOLERANCE = 1e-7
_MOST_STEPS = 1000

Operator = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Weights:
    """A precision W, such that the chi2 of residuals r is r^T W r."""

    #: Multiplies each row of an array (M, N) by W.
    times: Operator
    #: (K, N) the basis of `Precision`, times W.
    basis: Floats

    def freed(self, *vectors: Floats) -> "Weights":
        """Let any multiples of some vectors (N,) be added to the model at no cost."""
        if not vectors:
            return self
        free = np.array(vectors)
        weighted = self.times(free)
        # One may lie on rows that were dropped, or be a combination of the others.
        lengths = np.sqrt(np.maximum(np.vecdot(free, weighted), 1e-300))[:, None]
        free, weighted = free / lengths, weighted / lengths
        response = np.linalg.pinv(weighted @ free.T, DEGENERATE**2, hermitian=True) @ weighted

        def project(values: Floats) -> Floats:
            return values - values @ free.T @ response

        return Weights(lambda x: project(self.times(x)), project(self.basis))


class Precision:
    """Gives the `Weights` of any part of a catalogue, for a `basis` (K, N) that is often used."""

    def __init__(self, catalogue: Catalogue, basis: Floats) -> None:
        self._catalogue = catalogue
        self._correlation = catalogue.correlation
        self.whole = Weights(self._times, self._times(basis))

    @property
    def diagonal(self) -> Floats:
        """The diagonal (N,) of P."""
        return self._catalogue.precision_diagonal

    def covariance_of(self, sums: Floats) -> Floats:
        """Return the covariance (M, M) of weighted sums of the data, whose weights are (M, N)."""
        if self._correlation is None:
            white = sums * self._catalogue.sigma.astype(sums.dtype)
        else:
            white = sums @ self._correlation.factor * self._catalogue.variance_ratio**0.5
        return np.asarray(white @ white.T, dtype=float)

    def without(self, mask: Bools) -> Weights:
        """Return the weights of the other rows, with their own part of the covariance."""
        if not mask.any():
            return self.whole
        rows = np.flatnonzero(mask)
        absorbed: Operator
        if self._correlation is None or mask.all():
            absorbed = lambda weighted: np.zeros(1)  # noqa: E731
        elif self._matrix is not None:
            absorbed = _by_cholesky(self._matrix, rows)
        else:
            absorbed = self._by_conjugate_gradients(mask)

        def drop(weighted: Floats) -> Floats:
            return (weighted - absorbed(weighted)) * ~mask

        return Weights(lambda x: drop(self._times(x * ~mask)), drop(self.whole.basis))

    @cached_property
    def _matrix(self) -> Floats | None:
        if self._correlation is None or len(self._catalogue) > MOST_DENSE:
            return None
        return inverse(self._correlation.factor) / self._catalogue.variance_ratio

    def _times(self, x: Floats) -> Floats:
        if self._matrix is not None:
            return x @ self._matrix
        return self._catalogue.solve(x)

    def _by_conjugate_gradients(self, mask: Bools) -> Operator:
        """Solve with P[S, S] by iteration, guided by the covariance's blocks and modes.

        A real covariance has that form so nearly that a few steps are enough.
        """
        assert self._correlation
        structure = self._correlation.structure
        blocks = structure.blocks.power(-1)
        first, second = blocks.pairs
        noise = replace(blocks, values=blocks.values * (mask[first] == mask[second])).power(-1)
        modes = structure.precision_modes.T * mask
        spread = noise.times(modes)
        mixed = np.linalg.solve(np.eye(len(modes)) - spread @ modes.T, spread)

        def absorbed(weighted: Floats) -> Floats:
            total, direction = np.zeros_like(weighted), np.zeros_like(weighted)
            last = np.ones(len(weighted))
            for step in range(_MOST_STEPS):
                left = (weighted - total) * mask
                guess = noise.times(left) + left @ spread.T @ mixed
                size = np.einsum("mn,mn->m", left, guess)
                if step == 0:
                    enough = _TOLERANCE**2 * size
                going = size > enough
                if not going.any():
                    return total
                direction[going] = guess[going] + (size / last)[going, None] * direction[going]
                image = self._times(direction[going])
                length = size[going] / np.einsum("mn,mn->m", direction[going], image)
                total[going] += length[:, None] * image
                last[going] = size[going]
            raise NumericalError("The covariance is too near to singular for rows to be dropped.")

        return absorbed


def _by_cholesky(precision: Floats, rows: np.ndarray) -> Operator:
    from scipy.linalg import cho_factor, cho_solve

    strip = precision[rows]
    factor = cho_factor(strip.take(rows, axis=1).T, overwrite_a=True, check_finite=False)
    return lambda weighted: cho_solve(factor, weighted[:, rows].T, check_finite=False).T @ strip
