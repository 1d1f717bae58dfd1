"""Measuring a scan's error on a sample of its own partitions."""

from typing import TYPE_CHECKING, TypedDict

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.evidence import plain
from irobust.evidence.grid import MAX_PARAMETERS

if TYPE_CHECKING:
    from irobust.scanning.scanner import Scanner

#: The promised accuracy of R: the largest error, and the median.
TOLERANCE, MEDIAN_TOLERANCE = 0.03, 0.002
#: The median of a smaller sample says too little to be judged.
_LEAST_FOR_MEDIAN = 12
#: The sample is taken from this many of the scan's first partitions.
_POOL = 2000


class Accuracy(TypedDict):
    """The error of a sample of R against the slow calculation."""

    #: How many partitions were checked.
    sample: int
    #: Their median and largest error, and the largest that is allowed.
    median_error: float | None
    max_error: float | None
    tolerance: float
    #: None for a method that only approximates R, or if nothing was checked.
    passed: bool | None
    #: What they were compared with, in words.
    reference: str | None


def check_scan(scanner: "Scanner", partitions: int, seed: int, sample: int) -> Accuracy:
    """Compare `sample` partitions of a scan with R computed the slow way.

    Half are the scan's first partitions, a quarter the smallest subsets and a quarter the lowest
    R, where the shared grids are hardest pressed. `passed` is None for a method that only
    approximates the exact R, whose errors are then its distance from it.
    """
    too_many = any(
        len(best.theta) > MAX_PARAMETERS and not best.model.linear for best in scanner.fits
    )
    report: Accuracy = {
        "sample": 0,
        "median_error": None,
        "max_error": None,
        "tolerance": TOLERANCE,
        "passed": None,
        "reference": None,
    }
    if (
        not sample
        or scanner.method == "frequentist"
        or (too_many and not scanner.shares_partitions)
    ):
        return report
    pool = _POOL if scanner.method == "exact" else 4 * sample
    found = scanner.scan(0, min(partitions, max(pool, sample)), seed)
    smaller = np.minimum(found.size, len(scanner.catalogue) - found.size)
    hard = [np.argsort(key, kind="stable")[: sample // 4] for key in (smaller, found.robustness)]
    chosen = list(dict.fromkeys([*hard[0], *hard[1], *range(len(smaller))]))[:sample]
    masks = [next(scanner.sampler.draw(t, t + 1, seed)).masks()[0] for t in chosen]
    scanned, slow = found.robustness[chosen], _slow_robustness(scanner, masks)
    # Where R is undefined, both ways must say so.
    errors = np.where(np.isnan(scanned) & np.isnan(slow), 0, np.abs(scanned - slow))
    errors = np.nan_to_num(errors, nan=1e30)
    median, worst = float(np.median(errors)), float(errors.max())
    typical = median <= MEDIAN_TOLERANCE or len(chosen) < _LEAST_FOR_MEDIAN
    is_exact = scanner.method == "exact" or scanner.shares_partitions
    return report | {
        "sample": len(chosen),
        "median_error": median,
        "max_error": worst,
        "passed": (worst <= TOLERANCE and typical) if is_exact else None,
        "reference": "the direct formula" if scanner.shares_partitions else "the slow integrator",
    }


def _slow_robustness(scanner: "Scanner", masks: list[Bools]) -> Floats:
    catalogue, (main, systematic) = scanner.catalogue, scanner.linearised
    if scanner.shares_partitions:
        blocks = scanner.method == "linear_blocks"
        splits = [[(~mask, main), (mask, systematic)] for mask in masks]
        return np.array([plain.linear_robustness(catalogue, split, blocks) for split in splits])

    def side(rows: Bools, which: int) -> float:
        return plain.log_evidence(
            catalogue, rows, scanner.linearised[which], scanner.fits[which].model
        )

    total = side(np.ones(len(catalogue), dtype=bool), 0)
    return np.array([total - side(~mask, 0) - side(mask, 1) for mask in masks])
