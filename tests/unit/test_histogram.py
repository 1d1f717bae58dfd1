from itertools import pairwise

import numpy as np
import pytest

from irobust.errors import InputError
from irobust.scanning.histogram import Histogram, heights, parse_edges
from irobust.scanning.settings import partitions_per_mock


@pytest.mark.parametrize("seed", range(5))
def test_rebinning_equals_counting_the_values(seed):
    rng = np.random.default_rng(seed)
    values = rng.standard_cauchy(3000) * 10.0 ** rng.integers(-2, 3)
    edges = np.unique(rng.integers(-3000, 3000, 12)) / 100
    histogram = Histogram.of_values(values)
    expected = [((values > a) & (values <= b)).sum() for a, b in pairwise(edges)]
    assert histogram.rebin(edges).tolist() == expected
    assert histogram.outside(edges) == ((values <= edges[0]).sum(), (values > edges[-1]).sum())
    np.testing.assert_allclose(histogram.heights(edges), expected / np.diff(edges) / 3000)


def test_a_value_on_an_edge_is_in_the_bin_below():
    numbers = np.arange(-5000, 5000)
    assert (Histogram.of_values(numbers / 100).index == numbers).all()
    assert (Histogram.of_values(np.nextafter(numbers / 100, np.inf)).index == numbers + 1).all()


def test_no_value_goes_uncounted():
    histogram = Histogram.of_values(np.array([-1e300, -4e7, 0.5, 1e300, np.nan, np.inf, -np.inf]))
    assert (histogram.partitions, histogram.non_finite) == (7, 3)
    assert histogram.outside([0, 1]) == (2, 1)


def test_chunks_add_up_to_the_whole():
    values = np.append(np.random.default_rng(0).normal(size=999), np.nan)
    whole = Histogram.of_values(values)
    first = Histogram.of_values(values[:300], 2.5, {"slow": 1, "at_edge": 0})
    total = first + Histogram.of_values(values[300:], 2.5, {"slow": 2, "at_edge": 0})
    assert (total.index == whole.index).all()
    assert (total.count == whole.count).all()
    assert (total.non_finite, total.level, total.counts) == (1, 2.5, {"slow": 3, "at_edge": 0})
    with pytest.raises(InputError, match="same catalogue"):
        first + Histogram.of_values(values, 2.6)


def test_quantiles_are_good_to_a_fine_bin():
    values = np.random.default_rng(1).gamma(2, size=5000)
    probabilities = [0, 0.001, 0.3, 0.9, 1]
    expected = np.quantile(values, probabilities, method="inverted_cdf")
    found = Histogram.of_values(values).quantiles(probabilities)
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_heights_stream():
    stream = (Histogram.of_values(np.array([0.1, value])) for value in (0.2, 0.7, 9))
    assert heights(stream, [0, 0.5, 1]).tolist() == [[2, 0], [1, 1], [1, 0]]


def test_edges_from_a_range_or_a_list():
    assert parse_edges({"low": -0.1, "high": 0.2, "width": 0.1}).tolist() == [-0.1, 0, 0.1, 0.2]
    assert parse_edges([-20, 0.1 + 0.2]).tolist() == [-20, 0.3]


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ([0, 0.125], "0.125 is not"),
        ({"low": 0, "high": 1, "width": 0.005}, "multiples of 0.01"),
        ({"low": 0, "high": 1, "width": 0.3}, "do not fill"),
        ({"low": 0, "high": 1, "width": 0}, "do not fill"),
        ({"low": 0, "high": 1e12, "width": 0.01}, "at most"),
        ({"low": 0, "hihg": 1, "width": 1}, "hihg"),
        ([1, 1], "increasing"),
        ([1], "two or more"),
        (5, "two or more"),
        ([-np.inf, 0], "finite"),
        (["a", 0], "numbers"),
    ],
)
def test_bad_edges_name_their_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        parse_edges(spec)


def test_mocks_never_get_more_partitions_than_the_data():
    assert (
        partitions_per_mock(1000)
        == partitions_per_mock(1000, 5000)
        == partitions_per_mock(9000, 1000)
    )
