from types import SimpleNamespace

import numpy as np
import pytest

from irobust.checks.ir_pdf.global_test import global_test, profile
from irobust.checks.ir_pdf.table import add_pearson_bands, bin_table, default_edges, strongest
from irobust.mocks.significance import describe_p, rank_p
from irobust.scanning.histogram import Histogram


def toy(rng, top=5.5, scale=1.0, partitions=2000, level=0.0):
    """An iR-PDF in the frequentist limit's shape, whose width varies from mock to mock."""
    width = scale * np.exp(0.1 * rng.normal())
    return Histogram.of_values(top + level - width * rng.gamma(1.5, size=partitions), level)


def one_bin(count, mock_counts):
    data = Histogram.of_values(np.where(np.arange(1000) < count, 0.5, 9.0))
    heights = np.array(mock_counts)[:, None] / 1000
    rows = bin_table(data, heights, [0, 1])
    add_pearson_bands(rows)
    return SimpleNamespace(**rows[0])


def test_a_bin_of_normal_mocks():
    counts = np.random.default_rng(0).normal(300, 20, 20_000).round()
    row = one_bin(250, counts)
    assert (row.status, row.count, row.height) == ("ok", 250, 0.25)
    assert (row.mocks_at_least, row.mocks_at_most) == ((counts >= 250).sum(), (counts <= 250).sum())
    assert row.sigma_gaussian == pytest.approx(-2.5, abs=0.05)
    assert row.sigma_pearson == pytest.approx(-2.5, abs=0.05)
    assert 2.4 < row.sigma_lower_95 < -row.sigma_pearson
    for band in (row.band_gaussian, row.band_pearson):
        np.testing.assert_allclose(band, [0.24, 0.26, 0.28, 0.32, 0.34, 0.36], atol=0.002)


@pytest.mark.parametrize(
    ("count", "mocks", "status"),
    [
        (5, [0] * 30, "no_variance"),
        (5, [100] * 30, "no_variance"),
        (5, [7], "no_variance"),
        (5, [0] * 29 + [1], "no_template"),
        (900, range(100, 200), "above_support"),
        (5, range(100, 200), "below_support"),
    ],
)
def test_an_undefined_sigma_is_a_status_and_not_a_number(count, mocks, status):
    row = one_bin(count, mocks)
    assert (row.status, row.sigma_pearson, row.sigma_lower_95) == (status, None, None)
    assert (row.sigma_gaussian is None) == (status == "no_variance")


def test_the_strongest_bins_are_the_furthest_out():
    mocks = np.random.default_rng(1).normal(0.2, 0.02, (100, 5))
    mocks[:, 4] = 0
    values = np.repeat([0.5, 1.5, 2.5, 3.5, 4.5], [200, 160, 300, 205, 135])
    rows = bin_table(Histogram.of_values(values), mocks, np.arange(6), resamples=0)
    assert strongest(rows, range(5)) == [2, 1]
    assert strongest(rows + rows, range(10)) == [7, 6]


@pytest.mark.parametrize("top", [5.5, 9, 14, 22])
def test_default_bins_hold_the_papers(top):
    rng = np.random.default_rng(2)
    edges = default_edges(toy(rng, top), [toy(rng, top) for _ in range(5)])
    assert edges["coarse"][:3].tolist() == [-20, -6, -4]
    assert edges["fine"][edges["fine"] >= 3.75][:2].tolist() == [3.75, 4]


@pytest.mark.parametrize(
    ("top", "scale"), [(5.5, 1), (0, 1), (5, 3), (40, 1), (-300, 1), (10, 100), (1e6, 1e4)]
)
def test_default_bins_follow_the_scale_of_r(top, scale):
    rng = np.random.default_rng(3)
    data, mocks = toy(rng, top, scale), [toy(rng, top, scale) for _ in range(5)]
    edges = default_edges(data, mocks)
    assert 15 <= np.count_nonzero(data.rebin(edges["fine"])) < len(edges["fine"]) <= 101
    assert data.rebin(edges["fine"]).sum() >= 0.98 * data.partitions
    assert 3 <= len(edges["coarse"]) <= 22
    assert all(each.outside(edges["coarse"]) == (0, 0) for each in (data, *mocks))


@pytest.mark.parametrize("mocks", [1, 5, 20])
def test_each_rank_is_taken_once_when_data_and_mocks_swap_places(mocks):
    rng = np.random.default_rng(4)
    scans = [toy(rng) for _ in range(mocks + 1)]
    p = [global_test(a, [profile(b) for b in scans if b is not a])["p_value"] for a in scans]
    ranks = np.sort(p) * (mocks + 1)
    # One mock and the data are each other's mirror image, and tie.
    np.testing.assert_allclose(ranks, [2, 2] if mocks == 1 else np.arange(1, mocks + 2))


@pytest.mark.parametrize("scale", [0.5, 2.0])
def test_the_global_test_sees_a_shape_through_scattered_levels(scale):
    rng = np.random.default_rng(5)
    mocks = np.array([profile(toy(rng, level=3 * rng.normal())) for _ in range(99)])
    assert global_test(toy(rng, scale=scale), mocks)["p_value"] == 0.01


def test_p_values_and_their_floor():
    assert rank_p(2.0, np.array([1.0, 2.0, 3.0])) == 0.75
    assert rank_p(np.nan, np.array([1.0, 2.0, 3.0])) == 1
    assert describe_p(1 / 101, 100) == "p ≤ 0.0099 with 100 mocks"
    assert describe_p(2 / 101, 100) == "p = 0.02 with 100 mocks"
