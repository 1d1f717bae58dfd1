"""The paper's two studies of approximations to R: Fisher's form, and the frequentist limit."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtr

from irobust.catalogue import Catalogue
from irobust.mocks import Mocks
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings

_EDGES = np.linspace(0, 12, 25)
_DEGREES = 3


def fisher_error(
    catalogue: Catalogue, settings: ScanSettings, partitions: int, seed: int
) -> dict[str, Any]:
    """Return the size, the exact R and Fisher's R of the same random partitions, each (T,)."""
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
) -> dict[str, Any]:
    """Bin -2 R_freq for the first two mocks, beside the counts that chi-square with 3 d.o.f. gives.

    `counts` is (2, K + 1) and `expected` is (K + 1,), for K bins between `edges` and one beyond.
    """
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
