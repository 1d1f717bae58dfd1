"""A scan's error, measured on a sample of its own partitions, and the refinement that it needs."""

import warnings
from typing import TypedDict

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.errors import IrobustWarning
from irobust.scanning import groups
from irobust.scanning.evidence import slow
from irobust.scanning.evidence.grid import MAX_PARAMETERS
from irobust.scanning.partitions import hard_sample
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import SLOWDOWN, Refinement

#: The promised accuracy of R: the largest error, and the median.
TOLERANCE, MEDIAN_TOLERANCE = 0.03, 0.002
#: The sample is taken from this many of a fast scan's first partitions.
POOL = 2000
#: The median of a smaller sample says too little to be judged.
_LEAST_FOR_MEDIAN = 12


class Attempt(TypedDict):
    """The errors of one way to compute R, on the sample."""

    #: None for the usual way. Otherwise "finer grids", "dense grids" or "slow integrator", or with
    #: a covariance "dense matrix". The data and all its mocks are scanned in the same way.
    refinement: Refinement | None
    #: The median of the absolute differences in R.
    median_error: float | None
    #: The largest of them; 1e30 if R was undefined in one way and not in the other.
    max_error: float | None


class Accuracy(Attempt):
    """How far a scan's R lies from R computed straight from its definition."""

    #: How many partitions were compared. With 0, the errors and `passed` are None.
    sample: int
    #: The largest difference that passes.
    tolerance: float
    #: Whether both errors are within their tolerances. None for a method that only approximates
    #: the exact R, whose errors are then its distance from it.
    passed: bool | None
    #: What the scan was compared with: "the slow integrator" or "the direct formula".
    reference: str | None
    #: The ways that failed the check, in the order in which they were tried.
    failed: list[Attempt]


def check(scanner: Scanner, partitions: int, seed: int, sample: int = 24) -> Accuracy:
    """Compare `sample` of a scan's partitions with R computed straight from its definition.

    While the check fails, R is computed again with the next refinement. The result names the first
    that passes, with which the scan must be made. If none does, it describes the usual way.
    """
    usual = Accuracy(
        refinement=None,
        median_error=None,
        max_error=None,
        sample=0,
        tolerance=TOLERANCE,
        passed=None,
        reference=None,
        failed=[],
    )
    correlated, method = scanner.shares_partitions, scanner.method
    integrated = [len(best.theta) for best in scanner.fits if not (correlated or best.model.linear)]
    if not sample or method == "frequentist" or max(integrated, default=0) > MAX_PARAMETERS:
        return usual
    refinements: tuple[Refinement, ...] = ()
    if method == "exact" and integrated:
        refinements = "finer grids", "dense grids", "slow integrator"
    elif method == "linear" and correlated:
        refinements = ("dense matrix",)
    pool = POOL if method == "exact" or refinements else 4 * sample
    scan = scanner.scan(0, min(partitions, max(pool, sample)), seed)
    smaller = np.minimum(scan.size, len(scanner.catalogue) - scan.size)
    chosen = hard_sample(smaller, scan.robustness, sample).tolist()
    parts = [next(scanner.sampler.draw(t, t + 1, seed)) for t in chosen]
    direct = _direct(scanner, [part.masks()[0] for part in parts])

    def attempt(way: Scanner) -> tuple[Attempt, bool]:
        scanned = way.evaluate([way.catalogue], parts, drawn=True)[0].robustness
        # Where R is undefined, both ways must say so.
        errors = np.where(np.isnan(scanned) & np.isnan(direct), 0, np.abs(scanned - direct))
        errors = np.nan_to_num(errors, nan=1e30)
        median, worst = float(np.median(errors)), float(errors.max())
        typical = median <= MEDIAN_TOLERANCE or len(errors) < _LEAST_FOR_MEDIAN
        found = Attempt(refinement=way.refinement, median_error=median, max_error=worst)
        return found, worst <= TOLERANCE and typical

    first, passed = attempt(scanner)
    usual = {**usual, **first, "sample": len(chosen)}
    usual["reference"] = "the direct formula" if correlated else "the slow integrator"
    usual["passed"] = passed if correlated or method == "exact" else None
    if usual["passed"] is not False:
        return usual
    usual["failed"].append(first)
    for refinement in refinements:
        found, passed = attempt(Scanner(scanner.catalogue, scanner.settings, refinement))
        if passed:
            message = (
                f"R passes its accuracy check only with the {refinement}, so the data and the "
                f"mocks are scanned so. That can take {SLOWDOWN[refinement]:,} times as long."
            )
            warnings.warn(message, IrobustWarning, stacklevel=2)
            return {**usual, **found, "passed": True}
        usual["failed"].append(found)
    return usual


def _direct(scanner: Scanner, masks: list[Bools]) -> Floats:
    """Return R of some subsets by a slow way that shares no table with the scan."""
    data, splits = scanner.catalogue, [[(~mask, 0), (mask, 1)] for mask in masks]

    def integrator(number: int, sets: Bools) -> groups.Measure:
        model = scanner.fits[number].model
        if scanner.shares_partitions or model.linear:
            return groups.block_evidences(data, scanner.expansions[number], sets)
        return lambda _: np.array([[slow.integrate(data.select(rows), model)[0] for rows in sets]])

    if scanner.shares_partitions and scanner.method == "linear":
        return np.asarray(groups.jointly(splits, data, scanner.expansions)([data])[0])
    return np.asarray(groups.separately(splits, integrator)([data])[0])
