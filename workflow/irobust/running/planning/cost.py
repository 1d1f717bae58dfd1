"""Rough CPU times on one core, for sizing jobs. No result depends on them.

A stage's estimate is a function of a dataset's settings and its number of rows.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

from irobust.scanning.settings import default_method

Settings: TypeAlias = Mapping[str, Any]


def seconds_per_partition(
    method: str | None, n: int, covariance: bool = False, dense: bool = False
) -> float:
    """Return the time of one R, to about a factor of two.

    For the linear methods this is paid once for all the mocks of a job, and each of those then
    adds `seconds_per_shared_mock`. A `dense` matrix is one that is not blocks plus a few modes.
    """
    method = method or default_method(covariance)
    if method == "exact":
        return 2.5e-6 + 4e-9 * n
    if method in ("linear", "linear_blocks") and not covariance:
        return 1e-5 + 1e-8 * n
    if method == "linear":
        return 5e-6 + 8e-11 * n**2 if dense else 1e-6 + 4e-9 * n
    if method == "linear_blocks":
        return 2e-4 + 2e-9 * n**2 + 2e-12 * n**3
    return 2e-4 + 1e-6 * n


def seconds_per_shared_mock(n: int) -> float:
    """Return what one more mock adds to one partition of a linear method."""
    return 1e-7 + 7e-11 * n


def check_accuracy(dataset: Settings, rows: int) -> float:
    """Return the time of the slow integrals."""
    return float(dataset["check_sample"] * (0.1 + 1e-4 * rows))


def figures(dataset: Settings, rows: int) -> float:
    """Return the time of the figures that every dataset gets."""
    return 5 + 1e-4 * rows
