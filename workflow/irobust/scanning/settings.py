"""What goes into a scan."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Literal

from irobust.errors import InputError, check_count

if TYPE_CHECKING:
    from irobust.models import ModelSpec

METHODS = ("exact", "fisher", "hybrid", "frequentist", "linear", "linear_blocks")
DEFAULT_MOCK_PARTITIONS = 50_000
#: Mocks that share their partitions, as those with a covariance do, are evaluated this many at a
#: time. A partition's cost is paid once for all of them.
MOCKS_PER_PASS = 256

#: How R is computed where the usual way fails the accuracy check. "finer grids" has the finest
#: low-rank tables, at four times as many redshifts. "dense grids" sums every side on the finest
#: grids with no truncation, and "slow integrator" on a grid of the side's own. With a covariance,
#: "dense matrix" makes no use of its structure.
Refinement = Literal["finer grids", "dense grids", "slow integrator", "dense matrix"]
#: Roughly how many times as long a scan then takes.
SLOWDOWN: dict[Refinement, int] = {
    "finer grids": 10,
    "dense grids": 3_000,
    "slow integrator": 30_000,
    "dense matrix": 30,
}


@dataclass(frozen=True)
class ScanSettings:
    """How R is computed, and which partitions are drawn."""

    #: As for `robustness` (None is "exact", or "linear" with a covariance), and as for `fit`.
    method: str | None = None
    model: ModelSpec = "lcdm"
    #: The model of d2, if it is not `model`, and the fewest rows of a side.
    systematic_model: ModelSpec | None = None
    min_size: int = 10
    #: "hybrid" is exact up to this size of the smaller side, and "fisher" above.
    hybrid_size: int = 90
    #: Whether the rows of one supernova, or of one name, stay on the same side.
    keep_together: bool = False

    def __post_init__(self) -> None:
        if self.method is not None and self.method not in METHODS:
            raise InputError(f"There is no method {self.method!r}. Choose {', '.join(METHODS)}.")
        check_count("min_size", self.min_size)
        check_count("hybrid_size", self.hybrid_size, 0)


#: The settings of a dataset that make its `ScanSettings`.
SCAN_KEYS = tuple(field.name for field in fields(ScanSettings))
_COUNTS = ("mocks", "partitions", "mock_partitions", "check_sample")
#: All the settings that its iR-PDF depends on. The summary records them.
RECORDED_KEYS = (*SCAN_KEYS, "normalisation", *_COUNTS, "inject", "seed", "bins")


def default_method(covariance: bool) -> str:
    """Return the method of a scan that names none."""
    return "linear" if covariance else "exact"


def partitions_per_mock(partitions: int, requested: int | None = None) -> int:
    """Return how many partitions each mock gets.

    Never more than the data have, because the global test needs as many of the data's.
    """
    return min(partitions, DEFAULT_MOCK_PARTITIONS if requested is None else requested)
