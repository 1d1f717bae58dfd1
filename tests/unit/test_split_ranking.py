"""The p-values of directed splits, on robustness values drawn from known distributions."""

import numpy as np
import pytest
from scipy import stats

from irobust.checks.splits import ranking


def test_scores_compare_each_catalogue_with_the_others():
    robustness = np.random.default_rng(1).normal(size=(12, 3))
    scores = ranking.scores(robustness, np.full(3, 10**10))  # no skewness to take out
    for row in range(12):
        others = np.delete(robustness, row, axis=0)
        expected = (others.mean(axis=0) - robustness[row]) / others.std(axis=0, ddof=1)
        assert scores[row] == pytest.approx(expected, abs=1e-3)


def test_splits_of_any_level_and_freedom_share_one_scale():
    freedom = np.array([1, 3, 36])
    robustness = [4, -20, 90] - np.random.default_rng(2).chisquare(freedom, (100_000, 3)) / 2
    top = np.quantile(ranking.scores(robustness, freedom), 0.99, axis=0)
    assert top == pytest.approx(stats.norm.ppf(0.99), abs=0.06)


def test_a_step_of_either_sign_joins_that_scale():
    tails = np.array([0.1, 0.01, 0.001])
    scores = ranking.step_scores(np.array([1, -1, 1]) * stats.norm.isf(tails / 2))
    assert scores == pytest.approx(stats.norm.isf(tails), abs=0.06)


def test_a_split_that_never_varies_stands_out_nowhere():
    assert np.ptp(ranking.scores(np.full((5, 1), 2.0), np.array([3]))) == 0


def test_the_combined_test_treats_all_catalogues_alike():
    rng = np.random.default_rng(3)
    highest = rng.normal(size=(4, 50))
    order = rng.permutation(50)
    statistic = ranking.combine(list(highest))
    assert sorted(statistic) == list(range(50))  # no ties, so the floor stays at 1/50
    assert np.array_equal(ranking.combine(list(highest[:, order])), statistic[order])


def test_a_short_family_weighs_as_much_as_a_long_sweep():
    sweep = np.array([3.0, 3.1, 3.2, 3.3, 3.4])
    single = np.array([2.0, 0.0, -1.0, 0.5, -0.5])
    assert ranking.combine([sweep, single])[0] == 3
