"""Gross outliers, against refits by brute force, and the tests repeated without them."""

import numpy as np
import pytest

from irobust import assess, fit, inject, simulate
from irobust.fitting.outliers import gross_outliers

QUICK = {"mocks": 19, "partitions": 1000, "check_sample": 0, "method": "linear"}


def spoilt(catalogue, offsets):
    mu = catalogue.mu.copy()
    mu[list(offsets)] += list(offsets.values())
    return catalogue.with_values(mu)


@pytest.mark.parametrize("correlated", [False, True])
def test_offsets_and_pulls_are_those_of_a_fit_with_free_offsets(correlated):
    base = simulate(60, 1)
    matrix = np.diag(base.sigma**2) + correlated * 0.01 * np.exp(-abs(base.z - base.z[:, None]))
    base = inject(base.replace(covariance=matrix) if correlated else base, seed=1, count=0)
    model = {"name": "polynomial", "hubble_law": True}
    catalogue = spoilt(base, {7: 2.5, 30: -4.0})
    found = gross_outliers(fit(catalogue, model))
    assert found.rows.tolist() == [30, 7]

    design = np.column_stack([np.eye(60)[:, [30, 7]], np.vander(catalogue.z, 3)])
    precision, values = np.linalg.inv(matrix), catalogue.mu - 5 * np.log10(catalogue.z)
    covariance = np.linalg.inv(design.T @ precision @ design)
    solution = covariance @ design.T @ precision @ values
    left = values - design @ solution
    errors = np.sqrt(covariance.diagonal() * (left @ precision @ left) / 55)
    assert found.offsets[found.rows] == pytest.approx(solution[:2])
    assert found.pulls == pytest.approx((solution / errors)[:2])


@pytest.mark.parametrize(("rows", "count"), [(25, 3), (80, 5), (80, 8)])
def test_outliers_cannot_hide_each_other(rows, count):
    catalogue = spoilt(simulate(rows, 2), dict.fromkeys(range(count), 2.0))
    assert sorted(gross_outliers(fit(catalogue)).rows) == list(range(count))


def test_one_clean_catalogue_in_a_hundred_has_one_whatever_the_errors_scale():
    best, rng = fit(simulate(100, 1), "polynomial"), np.random.default_rng(1)
    draws = (best.prediction + 3 * best.catalogue.noise(rng) for _ in range(1000))
    fits = (fit(best.catalogue.with_values(mu), "polynomial") for mu in draws)
    assert 2 <= sum(len(gross_outliers(each).rows) > 0 for each in fits) <= 21  # 99.9% of binomial


def test_a_catalogue_without_scatter_has_none():
    best = fit(simulate(40, 1))
    assert not len(gross_outliers(fit(best.catalogue.with_values(best.prediction))).rows)


def test_the_repeated_test_is_that_of_a_run_without_them():
    catalogue = spoilt(simulate(150, 3), {4: 3.0, 90: -2.5})
    found = assess(catalogue, **QUICK)
    by_hand = assess(catalogue.select(~np.isin(np.arange(150), [4, 90])), **QUICK)
    assert {row["name"] for row in found.outliers["outliers"]} == {"sim5", "sim91"}
    assert found.outliers["without"]["tests"] == {"ir_pdf": by_hand.global_p}
    assert found.outliers["without"]["passes"] == (by_hand.verdict["status"] == "consistent")
    assert found.verdict["causes"] == ["outliers"]
    assert "sim5" in found.verdict["sentence"]
    assert "Without those outliers the catalogue passes" in str(found)


def test_an_outlier_inside_a_discrepant_survey_is_still_an_outlier():
    base = simulate(300, 1)
    south = np.arange(300) % 3 == 0
    catalogue = spoilt(base.with_values(base.mu + 0.25 * south), {3: 2.5})
    catalogue = catalogue.replace(columns={"survey": np.where(south, "south", "north")})
    found = assess(
        catalogue, **QUICK | {"mocks": 39}, splits={"lists": {"mine": ["sim4", "sim5", "sim6"]}}
    )
    assert found.verdict["causes"][:2] == ["subset", "outliers"]
    assert [row["in_subset"] for row in found.outliers["outliers"]] == [False]
    assert found.outliers["without"]["passes"] is False


@pytest.mark.parametrize(("count", "words"), [(20, ": 20 supernovae"), (24, ": at least 20")])
def test_the_verdict_says_when_there_are_more_than_are_named(count, words):
    catalogue = spoilt(simulate(200, 2), {5 * k: 3.0 * (-1) ** k for k in range(count)})
    found = assess(catalogue, **QUICK | {"mocks": 2})
    assert words in f": {found.verdict['answers'][0]['answer']}"
