"""What comes out of a scan."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from irobust.arrays import Floats, Ints
from irobust.errors import IrobustWarning

#: What `Scan.counts` tallies, one for each side of a partition. With a covariance it counts
#: partitions, and `refined` are those that were recomputed from the dense matrix.
COUNTS = ("refined", "slow", "unconverged", "at_edge", "not_positive")


@dataclass(frozen=True, eq=False)
class Scan:
    """R and the size of d2, (T,) each, for T partitions."""

    robustness: Floats
    size: Ints
    #: How many sides were hard cases; see `COUNTS`.
    counts: dict[str, int]
    #: Half ln det of the whole catalogue's Fisher matrix. R moves with it from mock to mock.
    level: float


def warn_of_hard_cases(counts: Sequence[Mapping[str, int]]) -> None:
    """Tell a caller who may never look at the counts of those that change a result's meaning."""
    causes = {
        "at_edge": "had their best fit at the domain's edge",
        "not_positive": "had a Fisher matrix that is not positive definite",
        "unconverged": "did not converge",
    }
    totals = {key: sum(each.get(key, 0) for each in counts) for key in causes}
    if found := [f"{totals[key]} {cause}" for key, cause in causes.items() if totals[key]]:
        warnings.warn(f"Of the subsets, {'; '.join(found)}.", IrobustWarning, stacklevel=3)
