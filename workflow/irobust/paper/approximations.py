"""The paper's two studies of approximations to R: Fisher's form, and the frequentist limit."""

from dataclasses import replace
from typing import TypedDict

import numpy as np
from scipy.special import chdtr

from irobust.arrays import Floats, Ints
from irobust.catalogue import Catalogue
from irobust.mocks.gaussian import Mocks
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings

_EDGES = np.linspace(0, 12, 25)
_DEGREES = 3


class FisherError(TypedDict):
    """The same T random partitions by two methods."""

    #: (T,) the subset's size, the exact R, and Fisher's R.
    size: Ints
    exact: Floats
    fisher: Floats
    #: The hard cases of Fisher's method; see `irobust.scanning.result.COUNTS`.
    counts: dict[str, int]


class FrequentistLimit(TypedDict):
    """-2 R_freq of two mocks, in K bins and one beyond them."""

    partitions: int
    #: (K + 1,) the bins' edges.
    edges: Floats
    #: (K + 1,) the counts of each mock, and those of a χ² with 3 degrees of freedom.
    counts: list[Ints]
    expected: Floats
    #: Each mock's mean.
    means: list[float]


def fisher_error(
    catalogue: Catalogue, settings: ScanSettings, partitions: int, seed: int
) -> FisherError:
    """Scan the same random partitions exactly, and by Fisher's method."""
    exact, fisher = (
        Scanner(catalogue, replace(settings, method=method)).scan(0, partitions, seed)
        for method in ("exact", "fisher")
    )
    return {
        "size": exact.size,
        "exact": exact.robustness,
        "fisher": fisher.robustness,
        "counts": fisher.counts,
    }


def frequentist_limit(
    mocks: Mocks, settings: ScanSettings, partitions: int, seed: int
) -> FrequentistLimit:
    """Bin -2 R_freq for the first two mocks."""
    scanner = Scanner(mocks.catalogue, replace(settings, method="frequentist"))
    scans = scanner.scan_mocks({k: mocks.draw(k) for k in range(2)}, 0, partitions, seed)
    values = [-2 * scan.robustness for scan in scans]
    return {
        "partitions": partitions,
        "edges": _EDGES,
        "counts": [np.bincount(_EDGES[1:].searchsorted(v), minlength=_EDGES.size) for v in values],
        "expected": partitions * np.diff(chdtr(_DEGREES, _EDGES), append=1),
        "means": [each.mean() for each in values],
    }
