import json
from types import SimpleNamespace

import numpy as np
import pytest

from irobust.checks.ir_pdf.comparison import judge
from irobust.errors import InputError
from irobust.scanning.histogram import Histogram
from irobust.storage.documents import plain

FEW_BINS = {"fine": [3, 3.75, 4], "coarse": [-20, -6, 8]}


def toy_scan(seed, partitions):
    rng = np.random.default_rng(seed)
    values = 5.5 - np.exp(0.1 * rng.normal()) * rng.gamma(1.5, size=partitions)
    return SimpleNamespace(robustness=values, level=0.0, counts={"slow": 2})


def toy_mocks(count, partitions=1000):
    return (Histogram.of(toy_scan(seed, partitions)) for seed in range(1, count + 1))


def build(scan, mocks, bins=FEW_BINS):
    return plain(judge(scan, mocks, {"passed": None}, bins, seed=1).result)


def test_is_strict_json_and_counts_every_value():
    scan = toy_scan(0, 3000)
    scan.robustness[[5, 2000]] = np.nan, -np.inf
    result = build(scan, toy_mocks(120), bins={"fine": [3, 3.75, 4]})
    assert json.loads(json.dumps(result, allow_nan=False)) == result
    assert (result["mocks"], result["partitions"], result["mock_partitions"]) == (120, 3000, 1000)
    assert result["counts"] == {"data": {"slow": 2}, "mocks": {"slow": 240}}
    assert result["non_finite"] == {"data": 2, "mocks": 0}
    judged = judge(scan, toy_mocks(5), {"passed": None}, FEW_BINS, seed=1)
    assert "not finite in 2" in judged.finding.notes[0]
    for binning, outside in result["outside_bins"].items():
        rows = [row for row in result["bins"] if row["binning"] == binning]
        assert sum(row["count"] for row in rows) + sum(outside["data"].values()) == 2998
        share = sum(row["mock_mean"] * (row["high"] - row["low"]) for row in rows)
        assert share + sum(outside["mocks"].values()) / 120_000 == pytest.approx(1)


def test_a_bin_agrees_with_the_raw_values():
    def height(values):
        return ((values > 3.75) & (values <= 4)).mean() / 0.25

    scan = toy_scan(0, 3000)
    data = height(scan.robustness)
    mocks = np.array([height(toy_scan(seed, 1000).robustness) for seed in range(1, 31)])
    row = build(scan, toy_mocks(30))["bins"][1]
    assert row["mocks_at_least"] == (mocks >= data).sum()
    assert row["sigma_gaussian"] == pytest.approx((data - mocks.mean()) / mocks.std(ddof=1))


def test_the_global_test_takes_only_the_first_partitions_and_no_bins():
    scan = toy_scan(0, 3000)
    before = build(scan, toy_mocks(30))
    scan.robustness[1000:] -= 50
    after = build(scan, toy_mocks(30), bins={"fine": [0, 1], "coarse": [0, 2]})
    assert after["global_test"] == before["global_test"]
    scan.robustness[500:] -= 50
    assert build(scan, toy_mocks(30))["global_p"] == 1 / 31


@pytest.mark.parametrize(
    ("mocks", "cause"),
    [
        ([], "at least one mock"),
        (toy_mocks(3, 2000), "the data only 1,000"),
        ([*toy_mocks(3), *toy_mocks(1, 500)], "Mock 3 has 500"),
    ],
)
def test_mocks_that_cannot_be_compared_are_refused(mocks, cause):
    with pytest.raises(InputError, match=cause):
        build(toy_scan(0, 1000), mocks)
