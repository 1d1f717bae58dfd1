"""How fine the shared grids must be for a catalogue, measured on trial partitions.

The error estimates of the sums miss two things. Where a ridge runs into the domain's edge, as in a
small catalogue or a narrow range of redshift, the sums converge slowly. And gross outliers can give
a subset a second, narrow peak that lies between the nodes. The trials are fixed, so the choice
depends on the catalogue alone, and not on the seed or on how a scan is cut into jobs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.fitting.likelihood import Likelihood
from irobust.scanning.evidence import slow
from irobust.scanning.evidence.dense import CORE, DenseQuadrature
from irobust.scanning.evidence.fiducial import Fiducial
from irobust.scanning.evidence.low_rank import LowRankTables
from irobust.scanning.partitions import Partitions, Sampler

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
    """Compare R from the low-rank tables' ln I, `sides` (T, 2), with R from finer dense grids.

    Of the `count` trials that are compared, half are chosen for being small or having a low R.
    """
    data, apart = fiducial.fit.catalogue, sides.sum(axis=1)
    served = np.flatnonzero(np.isfinite(apart))
    keys = trials.size[served], -apart[served]
    hard = [served[np.argsort(key, kind="stable")[: count // 4]] for key in keys]
    chosen = np.array(list(dict.fromkeys([*hard[0], *hard[1], *served[:count]]))[:count], dtype=int)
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
