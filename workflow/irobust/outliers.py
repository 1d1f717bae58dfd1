"""Gross outliers: rows that lie too far from all the others for chance.

This is Rosner's generalised extreme studentised deviate test, in the linearised model. The most
discrepant row is taken out, the rest is refitted, and so on. The outliers are the rows up to the
last one that was too far out, so that several cannot hide each other by inflating the scatter.
"""

from dataclasses import dataclass

import numpy as np

from irobust.arrays import Floats, Ints
from irobust.fitting import Fit
from irobust.residuals import LEAST_FREEDOM

#: The share of clean catalogues in which any row at all is called an outlier.
FALSE_ALARMS = 0.01
#: No more rows than this are ever called outliers. With more, the noise has heavy tails.
MOST = 30


@dataclass(frozen=True, eq=False)
class Outliers:
    """K gross outliers, the worst first."""

    #: (K,) their rows, from 0.
    rows: Ints
    #: (K,) each one's distance from what the other rows predict, in the data's units.
    offsets: Floats
    #: (K,) the same in units of its error, scaled to the scatter of the other rows.
    pulls: Floats
    #: The pull beyond which a single row of this catalogue is an outlier.
    threshold: float


def gross_outliers(best: Fit) -> Outliers:
    """Find the outliers of a fit, with its whole covariance and the errors' scale left free."""
    from scipy.special import stdtrit

    n = len(best.catalogue)
    steps = min(max(5, n // 10), MOST, best.dof // 3)
    taken = np.arange(max(steps, 1))
    thresholds = -stdtrit(np.maximum(best.dof - 1 - taken, 1), FALSE_ALARMS / (2 * (n - taken)))
    deletion, count = _Deletion(best), 0
    for step in range(steps):
        if deletion.remove_worst() > thresholds[step]:
            count = step + 1
    rows = np.array(deletion.removed[:count], dtype=int)
    offsets, pulls = deletion.predicted(count)
    order = np.argsort(-np.abs(pulls), kind="stable")
    return Outliers(rows[order], offsets[order], pulls[order], float(thresholds[0]))


class _Deletion:
    """Takes rows out of a fit, by giving each a free offset.

    With P the precision less all that is fitted and r the residuals, freeing row i lowers χ² by
    (P r)_i² / P_ii, and takes one outer product off P.
    """

    def __init__(self, best: Fit) -> None:
        self._catalogue, self._dof = best.catalogue, best.dof
        self._whole = best.catalogue.precision_diagonal
        design = best.design
        solved = self._catalogue.solve(np.vstack([design, best.residuals]))
        fisher = solved[:-1] @ design.T
        scale = np.sqrt(np.where(fisher.diagonal() > 0, fisher.diagonal(), 1))
        values, axes = np.linalg.eigh(fisher / np.outer(scale, scale))
        kept = values > 1e-13 * values[-1]
        #: P is the precision less the outer product of each of these rows with itself.
        self._fitted = (axes[:, kept] / np.sqrt(values[kept])).T / scale @ solved[:-1]
        self._start = solved[-1] - self._fitted @ best.residuals @ self._fitted
        self._scores, self._chi2 = self._start.copy(), [float(self._start @ best.residuals)]
        self._columns: list[Floats] = []
        self._model = len(self._fitted)
        self.removed: list[int] = []

    def remove_worst(self) -> float:
        """Take out the most discrepant row, and return its pull against those that remain."""
        diagonal = self._whole - np.einsum("kn,kn->n", self._fitted, self._fitted)
        free = diagonal > LEAST_FREEDOM * self._whole
        gains = np.where(free, self._scores**2 / np.where(free, diagonal, 1), 0)
        row = int(gains.argmax())
        if not gains[row] > 1e-12 * self._dof:  # what is left is rounding
            return 0.0
        whole = self._catalogue.solve(np.eye(1, len(gains), row))[0]
        model = self._fitted[: self._model]
        self._columns.append(whole - model[:, row] @ model)
        column = whole - self._fitted[:, row] @ self._fitted
        self._scores -= column * self._scores[row] / diagonal[row]
        self._fitted = np.vstack([self._fitted, column / np.sqrt(diagonal[row])])
        self._chi2.append(self._chi2[-1] - gains[row])
        self.removed.append(row)
        return float(np.sqrt(gains[row] / self._variance(len(self.removed))))

    def predicted(self, count: int) -> tuple[Floats, Floats]:
        """Return the offsets and pulls of the first rows removed, from the fit without them."""
        rows = self.removed[:count]
        block = np.array([column[rows] for column in self._columns[:count]]).reshape(count, count)
        covariance = np.linalg.inv(block)
        offsets = covariance @ self._start[rows]
        return offsets, offsets / np.sqrt(covariance.diagonal() * self._variance(count))

    def _variance(self, removed: int) -> float:
        return max(self._chi2[removed] / (self._dof - removed), 1e-12)
