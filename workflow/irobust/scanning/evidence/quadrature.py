"""The shared grids of one resolution, and the order in which a subset tries them."""

from collections.abc import Callable, Sequence

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.scanning.evidence.dense import DenseTable
from irobust.scanning.evidence.fiducial import Fiducial
from irobust.scanning.evidence.grid import Ridge, ridge_grid
from irobust.scanning.evidence.low_rank import LowRankTables
from irobust.scanning.evidence.nodes import Nodes
from irobust.scanning.partitions import Partitions

#: A low-rank sum is accepted if its estimated relative error is no more than this.
ERROR_LIMIT = 0.02
#: The limit for a dense grid, and for one that agrees this well with the one before it.
_DENSE_LIMIT, _LOOSE_LIMIT, _AGREEMENT = 0.007, 0.1, 3e-3
#: The core of the dense grids; see `ridge_grid`.
CORE = 4.0


class LowRankQuadrature:
    """The low-rank tables, with steps and tolerances shrunk by the factor `spacing`."""

    def __init__(self, fiducial: Fiducial, spacing: float) -> None:
        self._fit, self._limit = fiducial.fit, ERROR_LIMIT * spacing
        self.tables = LowRankTables(fiducial, spacing)

    def of(self, data: Catalogue) -> Callable[[Partitions, Bools], Floats]:
        """Return what gives ln I (T, 2) of the sides wanted; NaN where its error is too large."""
        weights, residuals = data.sigma**-2.0, data.mu - self._fit.prediction
        features = self.tables.features(weights, residuals)
        squares = (weights * residuals**2)[None]

        def log_evidence(partitions: Partitions, wanted: Bools) -> Floats:
            found = self.tables.integrate(partitions, wanted, *features)
            values = found[:, :, 0] - partitions.sums(squares)[:, :, 0] / 2
            values[~(found[:, :, 1] <= self._limit)] = np.nan
            return values

        return log_evidence


class DenseQuadrature:
    """Dense grids over the whole domain, each built when it is first needed.

    They follow the ridge of the whole catalogue, and the other `ridges`.
    """

    def __init__(self, fiducial: Fiducial, ridges: Sequence[Ridge] = ()) -> None:
        self._fiducial, self.ridges = fiducial, ridges
        self._tables: dict[float, DenseTable] = {}

    def integrate(self, data: Catalogue, masks: Bools, spacings: Sequence[float]) -> Floats:
        """Return ln I (K,) from the first grid that resolves each subset (K, N), or else NaN.

        The spacings are in standard deviations of the whole catalogue.
        """
        weights, residuals = data.sigma**-2.0, data.mu - self._fiducial.fit.prediction
        values, waiting = np.full(len(masks), np.nan), np.arange(len(masks))
        for place, spacing in enumerate(spacings):
            if not len(waiting):
                break
            value, error = self._table(spacing).integrate(masks[waiting], weights, residuals).T
            # The middle one of three grids only confirms the first.
            limit = 0.0 if 0 < place < len(spacings) - 1 else _DENSE_LIMIT
            agreed = np.abs(value - values[waiting]) < _AGREEMENT
            values[waiting] = value
            waiting = waiting[~(error <= np.where(agreed, _LOOSE_LIMIT, limit))]
        values[waiting] = np.nan
        return values

    def _table(self, spacing: float) -> DenseTable:
        if spacing not in self._tables:
            fiducial = self._fiducial
            ridges = [fiducial.ridge(len(fiducial.z)), *self.ridges]
            grid = ridge_grid(ridges, fiducial.model, CORE, spacing)
            self._tables[spacing] = DenseTable(fiducial, Nodes.of(grid, fiducial.model))
        return self._tables[spacing]
