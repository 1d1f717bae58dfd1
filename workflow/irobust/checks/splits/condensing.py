"""Shrink a large catalogue to a few hundred rows that give its splits the same robustness.

Take a cell of rows that are close in redshift and on the same side of every split. Across it,
any model differs from the best fit by nearly a straight line, and for a straight line the
cell's χ² is, up to a constant, that of two rows at the cell's Gauss points. The constant is the
same whether the sides are fitted together or apart, so it cancels in R.
"""

import numpy as np

from irobust.arrays import Floats, Ints
from irobust.catalogue import Catalogue
from irobust.checks.splits.families import Sides
from irobust.fitting import Fit

BINS_BY_RANK, ROWS_PER_BIN = 24, 64
"""Each set of rows that no split parts is cut into up to 24 equal cells, of 64 rows or more..."""

BINS_BY_VALUE = 48
"""...and no cell is wider than this fraction of the range of any group that it belongs to.

A group with a narrow range leaves the parameters free, and so allows the most curved models.
"""


class Condenser:
    """Condenses the catalogue of `best`, or any of its mocks, for the splits `sides` (T, N).

    The errors must be independent, and the model smooth. `.sides` (T, n) are the same splits of
    the n condensed rows, which lie at `.z`.
    """

    def __init__(self, best: Fit, sides: Sides) -> None:
        z, weights = best.catalogue.z, best.catalogue.sigma**-2.0
        first, self._cell = _cells(z, sides)
        total = self._sum(weights)
        mean = z[first] + self._sum(weights * (z - z[first][self._cell])) / total
        distance = z - mean[self._cell]
        variance = self._sum(weights * distance**2) / total
        lean = self._sum(weights * distance**3) / total / np.where(variance > 0, 2 * variance, 1)
        half = np.sqrt(variance + lean**2)
        # Each row is shared between its cell's two points by linear interpolation.
        place = (distance - lean[self._cell]) / np.where(half > 0, half, 1)[self._cell]
        self._shares = (1 - place) / 2, (1 + place) / 2
        # Rounding joins the two points of a cell whose rows all have one redshift.
        self.z = np.concatenate([mean + lean - half, mean + lean + half]).round(12)
        self.sides = np.tile(sides[:, first], 2)
        self._prediction, self._curve = best.prediction, best.curve(self.z)

    def __call__(self, catalogue: Catalogue) -> Catalogue:
        weights, residuals = catalogue.sigma**-2.0, catalogue.mu - self._prediction
        weight = np.concatenate([self._sum(share * weights) for share in self._shares])
        pull = np.concatenate([self._sum(share * weights * residuals) for share in self._shares])
        return Catalogue(self.z, self._curve + pull / weight, weight**-0.5)

    def _sum(self, values: Floats) -> Floats:
        return np.bincount(self._cell, values).astype(float)


def _cells(z: Floats, sides: Sides) -> tuple[Ints, Ints]:
    """Return one row of each cell, and each row's cell."""
    atom, narrowest = np.zeros(len(z), dtype=int), np.full(len(z), np.ptp(z))
    for side in sides.astype(int):
        atom = np.unique(atom * (side.max() + 2) + side, return_inverse=True)[1]
        for group in range(side.max() + 1):
            rows = side == group
            np.minimum(narrowest, np.ptp(z[rows]) or np.inf, out=narrowest, where=rows)
    sizes = np.bincount(atom)
    rank = np.argsort(np.lexsort((z, atom))) - (np.cumsum(sizes) - sizes)[atom]
    by_rank = rank * np.clip(sizes // ROWS_PER_BIN, 1, BINS_BY_RANK)[atom] // sizes[atom]
    by_value = ((z - z.min()) * BINS_BY_VALUE / narrowest).astype(int)
    key = (by_value * len(sizes) + atom) * BINS_BY_RANK + by_rank
    _, first, cell = np.unique(key, return_index=True, return_inverse=True)
    return first, cell
