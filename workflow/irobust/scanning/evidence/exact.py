"""The exact evidence, by the cheapest quadrature whose estimated error is small enough.

Each side of a partition is tried on the low-rank tables of its size, then on ever finer dense
grids over the whole domain, then by the slow integral on a grid of its own.
"""

from collections import Counter
from functools import cached_property

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.fitting import Fit
from irobust.scanning.evidence import slow
from irobust.scanning.evidence.dense import CORE, DenseQuadrature
from irobust.scanning.evidence.fiducial import Fiducial
from irobust.scanning.evidence.resolution import SPACINGS, Resolution, choose_resolution
from irobust.scanning.partitions import Partitions, SideEvidence
from irobust.scanning.settings import Refinement

#: A slow integral that still moves by more than this is counted as unconverged.
_UNCONVERGED = 0.01


class ExactEvidence:
    """ln I by quadrature, for a model that is not linear."""

    def __init__(self, best: Fit, refinement: Refinement | None = None) -> None:
        self._refinement = refinement
        self.fiducial = Fiducial(best, detail=4 if refinement else 1)
        self._dense = DenseQuadrature(self.fiducial)
        self._spacings = SPACINGS[len(best.theta)]

    @cached_property
    def resolution(self) -> Resolution:
        """The grids that this catalogue needs."""
        return choose_resolution(self.fiducial, self._dense, finest=bool(self._refinement))

    def of(self, data: Catalogue, counts: Counter[str]) -> SideEvidence:
        """Prepare for the catalogue, or for one of its mocks."""
        grids, dense_up_to = self.resolution, len(data)
        by_tables, spacings = grids.low_rank.of(data), grids.spacings
        if self._refinement == "slow integrator":
            spacings = ()
        elif self._refinement == "dense grids":
            spacings = self._spacings[-2:]
        else:
            own = np.array_equal(data.mu, self.fiducial.fit.catalogue.mu)
            dense_up_to = grids.dense_up_to if own else 0

        def log_evidence(partitions: Partitions, wanted: Bools) -> Floats:
            values = by_tables(partitions, wanted & (partitions.side_sizes > dense_up_to))
            left = np.nonzero(wanted & np.isnan(values))
            counts["refined"] += len(left[0])
            masks = partitions.side_masks(*left)
            found = grids.dense.integrate(data, masks, spacings)
            values[left] = self._complete(found, data, masks, counts)
            return values

        return log_evidence

    def refine(self, data: Catalogue, masks: Bools, counts: Counter[str]) -> Floats:
        """Return ln I (K,) of the subsets (K, N), without building the low-rank tables."""
        found = self._dense.integrate(data, masks, self._spacings[:3])
        return self._complete(found, data, masks, counts)

    def _complete(
        self, values: Floats, data: Catalogue, masks: Bools, counts: Counter[str]
    ) -> Floats:
        """Fill in the values that are NaN by the slow integral."""
        # If it serves every side, its grids must differ from those that it is checked against.
        core = CORE if self._refinement == "slow integrator" else slow.CORE
        for k in np.flatnonzero(np.isnan(values)):
            values[k], change = slow.integrate(data.select(masks[k]), self.fiducial.model, core)
            counts["slow"] += 1
            counts["unconverged"] += change > _UNCONVERGED
        return values
