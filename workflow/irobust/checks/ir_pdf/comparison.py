"""The data's iR-PDF beside those of its mocks: one global p-value, and each bin alone."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import chain, islice
from typing import TypedDict

import numpy as np

from irobust.arrays import Floats
from irobust.checks.base import Finding, Output
from irobust.checks.ir_pdf.binning import REFERENCE_MOCKS, choose_edges
from irobust.checks.ir_pdf.global_test import global_test, profile
from irobust.checks.ir_pdf.table import BinRow, add_pearson_bands, bin_table, strongest
from irobust.errors import InputError
from irobust.labels import capitalised
from irobust.mocks.significance import SIGMA_CONVENTION, describe_p, detects
from irobust.scanning.accuracy import Accuracy
from irobust.scanning.histogram import EdgeSpec, Histogram
from irobust.scanning.result import Scan


class GlobalResult(TypedDict):
    """The test of the whole iR-PDF."""

    #: The Mahalanobis distance of the data's quantiles, and how many mocks are as far out.
    statistic: float
    mocks_at_least: int
    #: How many partitions of the data and of each mock it used.
    partitions: int
    #: The quantile that deviates most, in words.
    driver: str


class Distribution(TypedDict):
    """The data's finite values of R, in brief."""

    mean: float
    median: float
    std: float
    min: float
    max: float
    #: Half the log determinant of the catalogue's Fisher matrix, which moves R as a whole.
    level: float


class Bins(TypedDict):
    """The iR-PDF bin by bin."""

    #: How a bin's σ is to be read.
    sigma_convention: str
    #: Positions in `bins`, the strongest first, for "fine", "coarse" and "overall".
    strongest: dict[str, list[int]]
    #: For each binning, how many values of the "data" and the "mocks" lie "below" and "above" it.
    outside_bins: dict[str, dict[str, dict[str, int]]]
    #: The fine bins, then the coarse ones.
    bins: list[BinRow]


class Comparison(Bins):
    """The iR-PDF against its mocks."""

    #: How many mocks there are, and how many partitions the data and each mock have.
    mocks: int
    partitions: int
    mock_partitions: int
    #: The p-value of the whole iR-PDF, the least that it can be, and both in words.
    global_p: float
    global_p_floor: float
    global_p_text: str
    global_test: GlobalResult
    robustness: Distribution
    #: How many partitions of the "data" and of the "mocks" have no finite R.
    non_finite: dict[str, int]
    #: How many of their subsets needed special handling; see `irobust.scanning.result.COUNTS`.
    counts: dict[str, Mapping[str, int]]


class IrPdf(Comparison):
    """The iR-PDF's keys, which stand at the top level of the summary."""

    #: The error of a sample of R against the slow calculation.
    accuracy: Accuracy


def judge(
    scan: Scan,
    mocks: Iterable[Histogram],
    accuracy: Accuracy,
    bins: dict[str, EdgeSpec] | None,
    seed: int,
) -> Output[IrPdf]:
    """Compare the data's scan with one histogram for each mock, which are read once."""
    result: IrPdf = {**compare(scan, mocks, bins, seed), "accuracy": accuracy}
    driver, undefined = result["global_test"]["driver"], result["non_finite"]
    count = undefined["data"] + undefined["mocks"]
    finding = Finding(
        headline=capitalised(driver)
        + ("." if detects(result["global_p"]) else ", not significantly."),
        p_value=result["global_p"],
        mocks=result["mocks"],
        notes=(f"R is not finite in {count:,} partitions of the data and the mocks.",)
        * (count > 0),
        unreliable="the accuracy check of R failed" if accuracy["passed"] is False else None,
    )
    return Output(result, finding)


def global_p(scan: Scan, mocks: Iterable[Histogram]) -> float:
    """Return the p-value of a scan that has as many partitions as each mock."""
    return global_test(profile(Histogram.of(scan)), np.array([*map(profile, mocks)])).p_value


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


def compare(
    scan: Scan, mocks: Iterable[Histogram], bins: Mapping[str, EdgeSpec] | None, seed: int
) -> Comparison:
    """Judge a scan against one histogram for each mock, which are read once."""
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
        "counts": {
            "data": dict(sorted(data.counts.items())),
            "mocks": dict(sorted(ensemble.counts.items())),
        },
        **_bins(data, ensemble, seed),
    }


def _bins(data: Histogram, ensemble: _Ensemble, seed: int) -> Bins:
    rows: list[BinRow] = []
    best, outside = {}, {}
    for binning, edges in ensemble.edges.items():
        start = len(rows)
        table = bin_table(data, np.array(ensemble.heights[binning]), edges, seed, binning=binning)
        rows += table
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


def _describe(scan: Scan) -> Distribution:
    values = scan.robustness[np.isfinite(scan.robustness)].astype(np.float64)
    return {
        "mean": values.mean(),
        "median": float(np.median(values)),
        "std": values.std(),
        "min": values.min(),
        "max": values.max(),
        "level": scan.level,
    }
