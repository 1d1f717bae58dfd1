"""R in one call: for chosen subsets, or for random ones."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.errors import check_count
from irobust.scanning.result import Scan, warn_of_hard_cases
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings


def robustness(
    catalogue: Catalogue, masks: ArrayLike, method: str | None = None, **settings: Any
) -> Floats:
    """Return R = ln I(total) - ln I(d1) - ln I(d2) for chosen subsets, with the errors as given.

    Args:
        catalogue: The data.
        masks: A boolean (T, N) array; each row is true on one subset d2.
        method: "exact", "fisher", "hybrid", "frequentist", "linear" or "linear_blocks". The
            default is "exact", or "linear" with a covariance.
        **settings: `model`, `systematic_model` and `hybrid_size`; see `ScanSettings`.

    Returns:
        R (T,). A low value says that the subset disagrees with the rest.
    """
    return Scanner(catalogue, ScanSettings(method, **settings)).robustness(masks)


def scan(
    catalogue: Catalogue, partitions: int | Literal["all"] = 50_000, seed: int = 1, **settings: Any
) -> Scan:
    """Compute R for random partitions, uniform in size, with the errors as given.

    Args:
        catalogue: The data.
        partitions: How many are drawn, or "all" to enumerate those of a small catalogue.
        seed: Chooses them. A longer scan starts with the partitions of a shorter one.
        **settings: `method`, `model`, `systematic_model`, `min_size`, `hybrid_size` and
            `keep_together`; see `ScanSettings`.

    Returns:
        A `Scan`, with `.robustness` and `.size`.
    """
    scanner = Scanner(catalogue, ScanSettings(**settings))
    if partitions == "all":
        found = scanner.evaluate([catalogue], scanner.sampler.enumerate())[0]
    else:
        check_count("partitions", partitions)
        found = scanner.scan(0, partitions, seed)
    warn_of_hard_cases([found.counts])
    return found
