"""The check of the noise names what was put in, and seldom anything else."""

import numpy as np
import pytest
from scipy import stats

from irobust import Catalogue, fit, simulate
from irobust.checks.noise import check, measurement
from irobust.fitting.linear import LinearFit
from irobust.labels import Terms

BASE = fit(simulate(600, 1))
NONE = np.zeros(0, dtype=int)


def measure(best, outliers, shift, seed):
    linear = LinearFit.of(best).without(np.isin(np.arange(len(best.catalogue)), outliers))
    linear = linear if shift is None else linear.less(shift)
    return measurement.measure(linear, len(outliers), shift is not None, seed)


def finding(noise):
    return check.finding(noise, Terms())


def with_pulls(pulls, rows=slice(None), **changes):
    base = BASE.catalogue.select(np.arange(600)[rows])
    catalogue = base.replace(mu=BASE.prediction[rows] + base.sigma * pulls, **changes)
    return fit(catalogue, start=BASE.theta)


def normal(seed=1):
    return np.random.default_rng(seed).standard_normal(600)


def test_the_moments_are_those_of_the_pulls():
    best = with_pulls(np.random.default_rng(1).gamma(4, 0.5, 600) - 2)
    noise, pulls = measure(best, NONE, None, 1), best.residuals / best.catalogue.sigma
    assert noise["skewness"]["value"] == pytest.approx(stats.skew(pulls), abs=0.02)
    assert noise["kurtosis"]["value"] == pytest.approx(stats.kurtosis(pulls), abs=0.05)
    assert noise["chi2_reduced"]["value"] == pytest.approx(best.chi2_reduced, rel=0.005)
    band = stats.chi2.ppf([0.025, 0.975], 597) / 597
    assert noise["chi2_reduced"]["band"] == pytest.approx(band, abs=0.02)
    assert sum(noise["pulls"]["counts"]) == 600
    assert "skewed to the faint side" in str(finding(noise))


@pytest.mark.parametrize("outliers", [[], [3]])
@pytest.mark.parametrize("correlated", [False, True])
def test_chi2_per_degree_of_freedom_is_that_of_the_fit(outliers, correlated):
    few = simulate(12, 1)
    if correlated:
        few = few.replace(covariance=np.diag(few.sigma**2) + 0.01 * np.outer(few.z, few.z))
    model = {"name": "polynomial", "hubble_law": True}
    rest = fit(few.select(~np.isin(np.arange(12), outliers)), model)
    noise = measure(fit(few, model), outliers, None, 1)
    assert noise["chi2_reduced"]["value"] == pytest.approx(rest.chi2_reduced)


@pytest.mark.parametrize(
    ("pulls", "words"),
    [
        (np.random.default_rng(2).laplace(0, 0.5**0.5, 600), "heavy tails"),
        (1.25 * normal(), "too small on the whole"),
        (normal() * np.where(BASE.catalogue.columns["survey"] == "deep", 2, 1), "in deep"),
        (normal() * (0.6 + BASE.catalogue.z), "at redshift"),
    ],
)
def test_odd_noise_is_described(pulls, words):
    found = finding(measure(with_pulls(pulls), NONE, None, 1))
    assert found.cause == "errors"
    assert words in " ".join([found.clause, *found.details])


@pytest.mark.parametrize(
    ("first", "last", "label"), [(59000, 59099, "59080–59100"), (-100, -1, "−20 to −1")]
)
def test_the_groups_of_any_abscissa_can_be_told_apart(first, last, label):
    x = np.linspace(first, last, 100)
    values = normal()[:100] * np.where(x > last - 20, 4, 1)
    best = fit(Catalogue(x, values, np.ones(100)), {"name": "polynomial", "degree": 1})
    noise = measure(best, NONE, None, 1)
    assert len({group["label"] for group in noise["trends"][0]["groups"]}) == 5
    assert label in str(finding(noise))


def test_repeats_are_odd_only_where_the_covariance_does_not_state_them():
    name = np.arange(600) // 2
    pulls = 0.7**0.5 * normal()[name] + 0.3**0.5 * normal(2)
    noise = measure(with_pulls(pulls, name), NONE, None, 1)
    assert noise["repeats"]["value"] == pytest.approx(0.7, abs=0.1)
    assert "observations of one supernova agree better than stated" in finding(noise).clause
    sigma = BASE.catalogue.sigma[name]
    matrix = (0.7 * (name == name[:, None]) + 0.3 * np.eye(600)) * np.outer(sigma, sigma)
    stated = measure(with_pulls(pulls, name, covariance=matrix), NONE, None, 1)
    assert stated["repeats"]["value"] == pytest.approx(0, abs=0.2)


def test_outliers_and_a_known_subset_leave_no_trace():
    shift = 0.6 * (np.arange(600) % 5 == 0)
    pulls = normal() + shift / BASE.catalogue.sigma + 12 * (np.arange(600) == 3)
    best, clean = with_pulls(pulls), measure(with_pulls(normal()), np.array([3]), None, 1)
    assert finding(measure(best, NONE, None, 1)).cause == "errors"
    mended = measure(best, np.array([3]), shift, 1)
    assert mended["kurtosis"]["value"] == pytest.approx(clean["kurtosis"]["value"], abs=0.02)


def test_the_beams_probability_is_shown_and_explained():
    probability = np.where(np.arange(600) % 10, 1.0, 0.1)
    best = with_pulls(normal() * probability**0.5, columns={"prob_ia": probability})
    noise = measure(best, NONE, None, 1)
    assert [group["size"] for group in noise["trends"][-1]["groups"]] == [60, 540]
    assert "down-weighted on purpose" in finding(noise).details[0]


def test_clean_noise_has_five_per_cent_of_false_alarms():
    small, rng = fit(simulate(60, 1), "polynomial"), np.random.default_rng(3)
    draws = (small.prediction + small.catalogue.noise(rng) for _ in range(300))
    fits = (fit(small.catalogue.with_values(mu), "polynomial") for mu in draws)
    alarms = sum(measure(best, NONE, None, k)["p_value"] <= 0.05 for k, best in enumerate(fits))
    assert 4 <= alarms <= 28  # 99.9% of the binomial
