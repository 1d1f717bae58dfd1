"""The sums over a subset that R needs when the errors are correlated, computed exactly."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue.covariance import Covariance, inverse
from irobust.jit import compiled
from irobust.scanning.partitions import Partitions

#: Subsets are whitened in batches of about this many numbers.
_BATCH = 1 << 21


@dataclass(frozen=True, eq=False)
class Moments:
    """Products through the precision P, for side 0 of T partitions.

    G (N, q) holds some columns, and X is G with the rows outside that side set to zero.
    """

    #: X^T P X, (T, q, q).
    inner: Floats
    #: X^T P G, (T, q, q).
    cross: Floats
    #: X^T P r, (T, q, sets), for several sets of residuals r.
    pull: Floats
    #: The scale of the error in `inner`, as positive matrices (T, q, q); None if it is exact.
    error: Floats | None = None


class ExactMoments:
    """Moments from the dense matrix, at a cost of order N^2 for each subset."""

    def __init__(self, covariance: Covariance, columns: Floats) -> None:
        self.covariance, self.columns = covariance, columns
        #: P G, (N, q).
        self.weighted = covariance.solve(columns.T).T
        self._subsets = 0

    def of(self, weighted_residuals: Floats) -> Callable[[Partitions], Moments]:
        """Prepare for some sets of residuals, given as P r (N, sets)."""
        q, right = self.columns.shape[1], np.column_stack([self.weighted, weighted_residuals])

        def moments(partitions: Partitions) -> Moments:
            masks = partitions.masks() ^ partitions.flipped[:, None]
            inner = self._inner(masks)
            sums = np.stack([(masks * column) @ right for column in self.columns.T], axis=1)
            return Moments(inner, sums[:, :, :q], sums[:, :, q:])

        return moments

    def _inner(self, masks: Bools) -> Floats:
        """Whiten a few subsets. For many, it pays to invert the matrix."""
        self._subsets += len(masks)
        if self._subsets > len(self.columns):
            return _masked_gram(self._precision, self.columns, masks)
        inner, step = [], max(1, _BATCH // self.columns.size)
        for start in range(0, len(masks), step):
            white = self.covariance.whiten(masks[start : start + step, None] * self.columns.T)
            inner.append(white @ white.transpose(0, 2, 1))
        return np.concatenate(inner)

    @cached_property
    def _precision(self) -> Floats:
        return inverse(self.covariance.factor)


def _masked_gram(precision: Floats, columns: Floats, masks: Bools) -> Floats:
    """Return X^T P X (T, q, q), where X is `columns` (N, q) with the rows outside a mask zeroed."""
    subset, rows = np.nonzero(masks)
    starts = np.searchsorted(subset, np.arange(len(masks) + 1))
    q = columns.shape[1]
    padded = np.pad(columns, [(0, 0), (0, -q % 3)])
    half = np.zeros((len(masks), padded.shape[1], padded.shape[1]))
    for first in range(0, q, 3):
        _lower_triangle(precision, padded, first, starts, rows.astype(np.uint32), half)
    return np.asarray(half + half.transpose(0, 2, 1))[:, :q, :q]


@compiled
def _lower_triangle(
    precision: Floats, columns: Floats, first: int, starts: Ints, rows: Ints, half: Floats
) -> None:
    """Fill three columns of the sum over pairs j <= i of a subset's sorted rows.

    Groups of subsets go through the precision together, so that each of its rows is fetched from
    memory once a group.
    """
    three = np.ascontiguousarray(columns[:, first : first + 3]).ravel()
    place = starts[:-1].copy()
    for group in range(0, len(place), 128):
        for i in range(len(precision)):
            for t in range(group, min(group + 128, len(place))):
                if place[t] == starts[t + 1] or rows[place[t]] != i:
                    continue
                own = 0.5 * precision[i, i]
                a, b, c = own * three[3 * i], own * three[3 * i + 1], own * three[3 * i + 2]
                for earlier in range(starts[t], place[t]):
                    j = np.uint64(rows[np.uint64(earlier)])
                    element, at = precision[i, j], np.uint64(3) * j
                    a += element * three[at]
                    b += element * three[at + np.uint64(1)]
                    c += element * three[at + np.uint64(2)]
                for column in range(columns.shape[1]):
                    half[t, column, first] += columns[i, column] * a
                    half[t, column, first + 1] += columns[i, column] * b
                    half[t, column, first + 2] += columns[i, column] * c
                place[t] += 1
