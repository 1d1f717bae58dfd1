"""The data's iR-PDF beside those of its mocks: one global p-value, and each bin alone."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import chain, islice
from typing import TypedDict

import numpy as np

from irobust.arrays import Floats
from irobust.checks.base import Finding, Output
from irobust.checks.ir_pdf.global_test import GlobalTest, global_test, profile
from irobust.checks.ir_pdf.table import (
    REFERENCE_MOCKS,
    BinRow,
    add_pearson_bands,
    bin_table,
    choose_edges,
    strongest,
)
from irobust.errors import InputError
from irobust.labels import capitalised
from irobust.mocks.significance import SIGMA_CONVENTION, describe_p, detects
from irobust.scanning.accuracy import Accuracy
from irobust.scanning.histogram import EdgeSpec, Histogram
from irobust.scanning.result import Scan


class Distribution(TypedDict):
    """The data's finite values of R, in brief."""

    mean: float
    median: float
    std: float
    min: float
    max: float
    #: Half the log determinant of the catalogue's Fisher matrix, which moves R as a whole.
    level: float


class IrPdf(TypedDict):
    """The data's distribution of R against those of its mocks, at the top level of the summary."""

    #: How many mocks there are, and how many partitions the data and each mock have.
    mocks: int
    partitions: int
    mock_partitions: int
    #: The p-value of the whole iR-PDF, the least that it can be, and both in words.
    global_p: float
    global_p_floor: float
    global_p_text: str
    #: The test behind that p-value, and the data's values of R in brief.
    global_test: GlobalTest
    robustness: Distribution
    #: How many partitions of the "data" and of the "mocks" have no finite R.
    non_finite: dict[str, int]
    #: How many sides were "refined", "slow", "unconverged", "at_edge" or "not_positive".
    counts: dict[str, Mapping[str, int]]
    #: How a bin's σ is to be read.
    sigma_convention: str
    #: Positions in `bins`, the strongest first, for "fine", "coarse" and "overall".
    strongest: dict[str, list[int]]
    #: For each binning, how many values of the "data" and the "mocks" lie "below" and "above" it.
    outside_bins: dict[str, dict[str, dict[str, int]]]
    #: The fine bins, then the coarse ones.
    bins: list[BinRow]
    #: The error of a sample of R against the slow calculation, and the refinement that it needed.
    accuracy: Accuracy


def judge(
    scan: Scan,
    mocks: Iterable[Histogram],
    accuracy: Accuracy,
    bins: Mapping[str, EdgeSpec] | None,
    seed: int,
) -> Output[IrPdf]:
    """Compare the data's scan with one histogram for each mock, which are read once."""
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
    binnings = choose_edges(bins, data, first)
    # About a kilobyte is kept of each mock as it streams past.
    heights: dict[str, list[Floats]] = {name: [] for name in binnings}
    beyond = {name: np.zeros(2, dtype=np.int64) for name in binnings}
    profiles, counts, non_finite = [], Counter[str](), 0
    for count, mock in enumerate(chain(first, remaining), start=1):
        if mock.partitions != partitions:
            raise InputError(
                f"Mock {count - 1} has {mock.partitions:,} partitions, but mock 0 has "
                f"{partitions:,}. All mocks need the same number."
            )
        for name, edges in binnings.items():
            heights[name].append(mock.heights(edges))
            beyond[name] += mock.outside(edges)
        profiles.append(profile(mock))
        counts.update(mock.counts)
        non_finite += mock.non_finite
    like_a_mock = Histogram.of_values(scan.robustness[:partitions], scan.level)
    test = global_test(like_a_mock, profiles)

    rows: list[BinRow] = []
    best, outside = {}, {}
    for binning, edges in binnings.items():
        start = len(rows)
        rows += bin_table(data, np.array(heights[binning]), edges, seed, binning=binning)
        best[binning] = strongest(rows, range(start, len(rows)))
        sides = {"data": data.outside(edges), "mocks": beyond[binning].tolist()}
        outside[binning] = {key: {"below": a, "above": b} for key, (a, b) in sides.items()}
    add_pearson_bands(rows)
    result: IrPdf = {
        "mocks": count,
        "partitions": data.partitions,
        "mock_partitions": partitions,
        "global_p": test["p_value"],
        "global_p_floor": 1 / (count + 1),
        "global_p_text": describe_p(test["p_value"], count),
        "global_test": test,
        "robustness": _describe(scan),
        "non_finite": {"data": data.non_finite, "mocks": non_finite},
        "counts": {
            "data": dict(sorted(data.counts.items())),
            "mocks": dict(sorted(counts.items())),
        },
        "sigma_convention": SIGMA_CONVENTION,
        "strongest": best | {"overall": strongest(rows, range(len(rows)))},
        "outside_bins": outside,
        "bins": rows,
        "accuracy": accuracy,
    }
    undefined = data.non_finite + non_finite
    note = f"R is not finite in {undefined:,} partitions of the data and the mocks."
    ending = "." if detects(test["p_value"]) else ", not significantly."
    finding = Finding(
        headline=capitalised(test["driver"]) + ending,
        p_value=test["p_value"],
        mocks=count,
        notes=(note,) if undefined else (),
        unreliable="the accuracy check of R failed" if accuracy["passed"] is False else None,
    )
    return Output(result, finding)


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
