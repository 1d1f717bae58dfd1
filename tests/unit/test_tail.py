"""The comparison with many mocks that the benchmark of the Pearson tail makes."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from irobust.errors import InputError
from irobust.plots import style

BENCHMARK = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "extrapolation.py"))
check_tail, draw_tail = BENCHMARK["check_tail"], BENCHMARK["draw_tail"]
TRUTH = stats.gamma(6)


@pytest.fixture(scope="module")
def check():
    mocks = TRUTH.rvs(20_000, random_state=np.random.default_rng(0))
    return check_tail(TRUTH.isf(0.005), mocks, set_size=4000)


def test_large_sets_of_a_pearson_member_predict_its_tail(check):
    result = check.as_dict()
    assert result["sets"] == 5
    assert result["p_excess"] == pytest.approx(0.005, abs=0.0015)
    assert result["sigma_pearson"]["median"] == pytest.approx(2.58, abs=0.1)
    assert [tail["tail"] for tail in result["tails"]] == pytest.approx([0.05, 0.01, 0.001])
    for tail in result["tails"]:
        sigma = stats.norm.isf(tail["tail"])
        assert tail["sigma_empirical"] == pytest.approx(sigma)
        assert tail["sigma_pearson"]["median"] == pytest.approx(sigma, abs=0.15)
        assert tail["sigma_gaussian"] > sigma + 0.1


def test_a_rare_second_mode_shows_as_a_failed_prediction():
    rng = np.random.default_rng(1)
    mocks = rng.uniform(size=1000)
    mocks[:20] += 5
    tail = check_tail(0.5, mocks).as_dict()["tails"][-1]
    assert tail["sigma_pearson"]["share_outside_support"] >= 0.9


def test_a_bin_without_variance_has_no_prediction():
    result = check_tail(1.0, np.zeros(300)).as_dict()
    assert (result["p_excess"], result["sigma_pearson"], result["tails"]) == (1 / 301, None, [])


def test_too_few_mocks_are_refused():
    with pytest.raises(InputError, match="two or more sets"):
        check_tail(1.0, np.arange(150.0))


def test_the_figure_draws_the_empirical_tail(check):
    ax = style.new_figure().subplots()
    draw_tail(ax, check)
    x, share = ax.lines[0].get_data()
    np.testing.assert_allclose(share, TRUTH.sf(x), atol=0.015)
    assert ax.lines[-1].get_xdata()[0] == check.height
