"""The exact evidence, by the cheapest quadrature whose estimated error is small enough.

Each side of a partition is tried on the low-rank tables of its size, then on ever finer dense
grids over the whole domain, then by the slow integral on a grid of its own.

The error estimates of the sums miss two things, so trial partitions choose the grids.
Where a ridge runs into the domain's edge, as in a small catalogue or a narrow range of redshift,
the sums converge slowly. And gross outliers can give a subset a second, narrow peak that lies
between the nodes. The trials are fixed, so the choice depends on the catalogue alone, and not on
the seed or on how a scan is cut into jobs.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.fitting import Fit
from irobust.fitting.likelihood import Likelihood
from irobust.scanning.evidence import slow
from irobust.scanning.evidence.dense import CORE, DenseQuadrature
from irobust.scanning.evidence.fiducial import Fiducial
from irobust.scanning.evidence.low_rank import LowRankTables
from irobust.scanning.partitions import Partitions, Sampler, SideEvidence, hard_sample
from irobust.scanning.settings import Refinement

#: A slow integral that still moves by more than this is counted as unconverged.
_UNCONVERGED = 0.01
#: The spacings of the grids, by the number of parameters. Each resolution starts one further along.
SPACINGS = dict.fromkeys((1, 2), (1.0, 0.55, 0.3, 0.165)) | {3: (1.0, 0.7, 0.5)}
#: This many random partitions are tried, or fewer of a long catalogue, and some are compared.
_TRIALS, _COMPARED = 2048, 24
#: The upper quartile and the largest of the differences in R that they may show. A scan promises a
#: median of 0.002 and at most 0.03, and is checked on other partitions.
_TYPICAL_DIFFERENCE, _LARGEST_DIFFERENCE = 0.0012, 0.012
#: Outliers are at work if the low-rank tables pass on more than this share of the trials' sides,
#: or if no dense grid resolves one of the first so many of those.
_RARE, _SEARCHED = 0.04, 96
#: If that leads to errors, sides of up to this many rows go to dense grids with these spacings.
_MOST_DENSE_ROWS, _OUTLIER_SPACINGS = 400, (0.65, 0.35)
#: The grids are verified on this many sides, and follow up to this many further ridges.
_VERIFIED, _MOST_RIDGES = 10, 2


@dataclass(frozen=True, eq=False)
class Resolution:
    """The quadratures that serve a catalogue and its mocks."""

    low_rank: LowRankTables
    dense: DenseQuadrature
    #: The spacings of the dense grids, in the order in which they are tried.
    spacings: Sequence[float]
    #: The catalogue's own sides of up to this many rows can have a narrow peak that the low-rank
    #: tables do not see, and go straight to the dense grids. Its Gaussian mocks have none.
    dense_up_to: int = 0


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


def choose_resolution(fiducial: Fiducial, dense: DenseQuadrature, finest: bool) -> Resolution:
    """Return the `finest` resolution, or else the coarsest that is accurate on the trials."""
    data, n, p = fiducial.fit.catalogue, len(fiducial.z), len(fiducial.fit.theta)
    trials = next(Sampler(n, min(10, n // 2)).draw(0, _TRIALS, seed=0))
    spacings = SPACINGS[p]
    last = len(spacings) - 2
    for level in range(last if finest else 0, last + 1):
        tables = LowRankTables(fiducial, spacings[level])
        found = Resolution(tables, dense, spacings[level : level + 3])
        sides = found.low_rank.of(data)(trials, np.ones((len(trials), 2), dtype=bool))
        if level == last or _is_accurate(fiducial, found, trials, sides, _COMPARED):
            break
    if p != 2:  # no narrow peaks are known there, and three axes cannot afford further ridges
        return found
    partition, side = np.nonzero(np.isnan(sides))
    passed_on = trials.side_masks(partition[:_SEARCHED], side[:_SEARCHED])
    unresolved = np.isnan(dense.integrate(data, passed_on, found.spacings))
    if len(partition) < _RARE * sides.size and not unresolved.any():
        return found
    hardest = np.vstack([passed_on[unresolved][: _VERIFIED // 2], passed_on[~unresolved]])
    richer = _with_more_ridges(fiducial, found, hardest[:_VERIFIED])
    if (
        level
        or richer.dense.ridges
        or not _is_accurate(fiducial, found, trials, sides, 4 * _COMPARED)
    ):
        return replace(richer, spacings=_OUTLIER_SPACINGS, dense_up_to=_MOST_DENSE_ROWS)
    return found


def _is_accurate(
    fiducial: Fiducial, tried: Resolution, trials: Partitions, sides: Floats, count: int
) -> bool:
    """Compare R of `count` trials, from the low-rank ln I in `sides` (T, 2), with finer grids."""
    data, apart = fiducial.fit.catalogue, sides.sum(axis=1)
    served = np.flatnonzero(np.isfinite(apart))
    chosen = served[hard_sample(trials.size[served], -apart[served], count)]
    masks, whole = trials.side_masks(chosen, np.zeros_like(chosen)), np.ones((1, len(data)), bool)
    total = tried.low_rank.of(data)(Partitions.from_masks(~whole), np.array([[False, True]]))[0, 1]
    if np.isnan(total):
        total = tried.dense.integrate(data, whole, tried.spacings)[0]
    finer = tried.dense.integrate(data, np.vstack([whole, masks, ~masks]), tried.spacings[1:])
    # The total's error is in every R. One that no shared grid resolves goes to the slow integrator.
    shift = np.nan_to_num(total - finer[0])
    difference = np.abs(shift - apart[chosen] + finer[1:].reshape(2, -1).sum(axis=0))
    difference = difference[np.isfinite(difference)]
    return bool(
        len(difference)
        and max(np.quantile(difference, 0.75), abs(shift)) <= _TYPICAL_DIFFERENCE
        and difference.max() <= _LARGEST_DIFFERENCE
    )


def _with_more_ridges(fiducial: Fiducial, found: Resolution, masks: Bools) -> Resolution:
    """Add nodes about the peaks of those subsets (K, N) that the dense grids get wrong."""
    data, model = fiducial.fit.catalogue, fiducial.model
    subsets = [data.select(mask) for mask in masks]
    expected = np.array([slow.integrate(subset, model)[0] for subset in subsets])

    def errors(tried: Resolution) -> Floats:
        error = np.abs(tried.dense.integrate(data, masks, tried.spacings) - expected)
        return np.nan_to_num(error, nan=1)

    followed, error = [fiducial.ridge(len(data))], errors(found)
    while len(followed) <= _MOST_RIDGES and (wrong := error > _LARGEST_DIFFERENCE / 2).any():
        likelihoods = [Likelihood(subsets[k], model) for k in np.flatnonzero(wrong)]
        ridges = [ridge for each in likelihoods for ridge in slow.find_ridges(each, CORE)]
        followed.append(
            max(ridges, key=lambda ridge: slow.coarseness(ridge, followed, model, CORE))
        )
        dense = DenseQuadrature(fiducial, followed[1:])
        richer = replace(found, dense=dense, spacings=_OUTLIER_SPACINGS)
        before, error = error, errors(richer)
        if error.sum() > before.sum() / 2:  # not worth its nodes
            break
        found = richer
    return found
