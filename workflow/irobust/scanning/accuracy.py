"""A scan's error, measured on a sample of its own partitions."""

from typing import TypedDict

import numpy as np

from irobust.arrays import Floats
from irobust.scanning.result import Scan

#: The promised accuracy of R: the largest error, and the median.
TOLERANCE, MEDIAN_TOLERANCE = 0.03, 0.002
#: The sample is taken from this many of a fast scan's first partitions.
POOL = 2000
#: The median of a smaller sample says too little to be judged.
_LEAST_FOR_MEDIAN = 12


class Accuracy(TypedDict):
    """How far a scan's R lies from R computed straight from its definition."""

    #: How many partitions were compared. With 0, all but `tolerance` is None.
    sample: int
    #: The median of the absolute differences in R.
    median_error: float | None
    #: The largest of them; 1e30 if R was undefined in one way and not in the other.
    max_error: float | None
    #: The largest difference that passes.
    tolerance: float
    #: Whether both errors are within their tolerances. None for a method that only approximates
    #: the exact R, whose errors are then its distance from it.
    passed: bool | None
    #: What the scan was compared with: "the slow integrator" or "the direct formula".
    reference: str | None


def not_checked() -> Accuracy:
    """Return the result for a scan that was not compared with anything."""
    return Accuracy(
        sample=0,
        median_error=None,
        max_error=None,
        tolerance=TOLERANCE,
        passed=None,
        reference=None,
    )


def hard_sample(scan: Scan, rows: int, sample: int) -> list[int]:
    """Choose the partitions to compare.

    A quarter are the smallest subsets and a quarter those of the lowest R, where the scan's errors
    are largest. The rest are the scan's first.
    """
    smaller = np.minimum(scan.size, rows - scan.size)
    hard = [np.argsort(key, kind="stable")[: sample // 4] for key in (smaller, scan.robustness)]
    return list(dict.fromkeys([*hard[0], *hard[1], *range(len(smaller))]))[:sample]


def compare(scanned: Floats, direct: Floats, reference: str, judged: bool) -> Accuracy:
    """Measure how two ways to R differ, and hold that to the tolerances if `judged`."""
    # Where R is undefined, both ways must say so.
    errors = np.where(np.isnan(scanned) & np.isnan(direct), 0, np.abs(scanned - direct))
    errors = np.nan_to_num(errors, nan=1e30)
    median, worst = float(np.median(errors)), float(errors.max())
    typical = median <= MEDIAN_TOLERANCE or len(errors) < _LEAST_FOR_MEDIAN
    return Accuracy(
        sample=len(errors),
        median_error=median,
        max_error=worst,
        tolerance=TOLERANCE,
        passed=(worst <= TOLERANCE and typical) if judged else None,
        reference=reference,
    )
