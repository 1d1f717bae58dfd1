"""The content of summary.json, which the workflow and `assess` both get from `build`."""

import platform
from collections import Counter
from collections.abc import Iterable, Mapping
from importlib import metadata
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from irobust import __version__
from irobust.arrays import Floats
from irobust.errors import InputError
from irobust.scanning.histogram import EdgeSpec, Histogram
from irobust.scanning.result import Scan
from irobust.scanning.settings import default_method
from irobust.significance import SIGMA_CONVENTION, describe_p
from irobust.significance.binning import REFERENCE_MOCKS, choose_edges
from irobust.significance.global_test import global_test, profile
from irobust.significance.scatter import scatter_notes
from irobust.significance.table import add_pearson_bands, bin_table, strongest
from irobust.significance.verdict import Outcome, verdict
from irobust.storage.documents import plain

if TYPE_CHECKING:
    from irobust.catalogue import Catalogue
    from irobust.fitting import Fit

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "numba", "astropy", "h5py", "matplotlib", "snakemake")

Document = Mapping[str, Any]


def build(
    catalogue: "Catalogue",
    normalised: "Catalogue",
    fit: "Fit",
    scan: Scan,
    mocks: Iterable[Histogram],
    *,
    seed: int,
    name: str = "catalogue",
    title: str | None = None,
    bins: Mapping[str, EdgeSpec] | None = None,
    settings: Document | None = None,
    accuracy: Document | None = None,
    pinpoint: Document | None = None,
    splits: Document | None = None,
) -> dict[str, Any]:
    """Judge a scan against its mocks, and return the summary as plain JSON values.

    `fit` is of `catalogue`, before normalising, and `scan` is of `normalised`. `mocks` yields one
    histogram a mock, and is read once. The last four arguments are copied into the summary.
    """
    result = _compare(scan, mocks, bins, seed)
    tests = {"ir_pdf": Outcome(result["global_p"], result["mocks"])}
    for key, test in {"pinpoint": pinpoint, "splits": splits}.items():
        if test is not None and test.get("p_value") is not None:
            tests[key] = Outcome(test["p_value"], test["mocks"])
    judged = verdict(tests, fit.chi2, fit.dof, accuracy, sum(result["non_finite"].values()))
    judged["notes"] += scatter_notes(fit.residuals, normalised.sigma)
    settings = dict(settings or {})
    settings["method"] = settings.get("method") or default_method(catalogue.correlation is not None)
    summary = {
        "format_version": FORMAT_VERSION,
        "name": name,
        "title": title or name,
        "verdict": judged,
        "n": len(catalogue),
        "digest": catalogue.digest(),
        "chi2_reduced": fit.chi2_reduced,
        "sigma_extra": normalised.sigma_extra,
        "error_scale": normalised.error_scale,
        "seed": seed,
        **result,
        "fit": fit.as_dict(),
        "source": catalogue.source,
        "settings": settings,
        "versions": _versions(),
        "accuracy": accuracy,
        "pinpoint": pinpoint,
        "splits": splits,
    }
    return dict(plain(summary))


class _Ensemble:
    """What is kept of the mocks as they stream past: about a kilobyte of each."""

    def __init__(self, edges: Mapping[str, Floats], partitions: int) -> None:
        self.edges, self.partitions = edges, partitions
        self.heights: dict[str, list[Floats]] = {binning: [] for binning in edges}
        self.outside = {binning: np.zeros(2, dtype=np.int64) for binning in edges}
        self.profiles: list[Floats] = []
        self.counts: Counter[str] = Counter()
        self.non_finite = 0

    def add(self, mock: Histogram) -> None:
        if mock.partitions != self.partitions:
            raise InputError(
                f"Mock {len(self.profiles)} has {mock.partitions:,} partitions, but mock 0 has "
                f"{self.partitions:,}. All mocks need the same number."
            )
        for binning, edges in self.edges.items():
            self.heights[binning].append(mock.heights(edges))
            self.outside[binning] += mock.outside(edges)
        self.profiles.append(profile(mock))
        self.counts.update(mock.counts)
        self.non_finite += mock.non_finite


def _compare(
    scan: Scan, mocks: Iterable[Histogram], bins: Mapping[str, EdgeSpec] | None, seed: int
) -> dict[str, Any]:
    data, remaining = Histogram.of(scan), iter(mocks)
    first = list(islice(remaining, REFERENCE_MOCKS))
    if not first:
        raise InputError("The significance needs at least one mock.")
    partitions = first[0].partitions
    if partitions > data.partitions:
        raise InputError(
            f"The mocks have {partitions:,} partitions each, but the data only "
            f"{data.partitions:,}. The global test needs mock_partitions ≤ partitions."
        )
    ensemble = _Ensemble(choose_edges(bins, data, first), partitions)
    for mock in chain(first, remaining):
        ensemble.add(mock)
    count = len(ensemble.profiles)
    like_a_mock = Histogram.of_values(scan.robustness[:partitions], scan.level)
    test = global_test(profile(like_a_mock), np.array(ensemble.profiles))
    return {
        "mocks": count,
        "partitions": data.partitions,
        "mock_partitions": partitions,
        "global_p": test.p_value,
        "global_p_floor": 1 / (count + 1),
        "global_p_text": describe_p(test.p_value, count),
        "global_test": {
            "statistic": test.statistic,
            "mocks_at_least": test.mocks_at_least,
            "partitions": partitions,
            "driver": test.driver,
        },
        "robustness": _describe(scan),
        "non_finite": {"data": data.non_finite, "mocks": ensemble.non_finite},
        "counts": {"data": data.counts, "mocks": ensemble.counts},
        **_bins(data, ensemble, seed),
    }


def _bins(data: Histogram, ensemble: _Ensemble, seed: int) -> dict[str, Any]:
    rows: list[dict[str, Any]] = []
    best, outside = {}, {}
    for binning, edges in ensemble.edges.items():
        start = len(rows)
        table = bin_table(data, np.array(ensemble.heights[binning]), edges, seed)
        rows += [{"binning": binning, **row} for row in table]
        best[binning] = strongest(rows, range(start, len(rows)))
        sides = {"data": data.outside(edges), "mocks": ensemble.outside[binning].tolist()}
        outside[binning] = {
            key: {"below": low, "above": high} for key, (low, high) in sides.items()
        }
    add_pearson_bands(rows)
    return {
        "sigma_convention": SIGMA_CONVENTION,
        "strongest": best | {"overall": strongest(rows, range(len(rows)))},
        "outside_bins": outside,
        "bins": rows,
    }


def _describe(scan: Scan) -> dict[str, Any]:
    values = scan.robustness[np.isfinite(scan.robustness)].astype(np.float64)
    return {
        "mean": values.mean(),
        "median": np.median(values),
        "std": values.std(),
        "min": values.min(),
        "max": values.max(),
        "level": scan.level,
    }


def _versions() -> dict[str, str | None]:
    versions: dict[str, str | None] = {"irobust": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            versions[library] = None
    return versions
