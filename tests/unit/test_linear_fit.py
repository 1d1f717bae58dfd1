"""The linearised fit against generalised least squares, written out."""

import numpy as np
import pytest

from irobust import Catalogue, FunctionModel, fit, simulate
from irobust.fitting.linear import LinearFit, is_held_back


@pytest.fixture(params=[False, True], ids=["independent", "correlated"])
def case(request):
    """Forty supernovae, of which ten have two rows and five have three."""
    rows = np.repeat(np.arange(40), [3] * 5 + [2] * 10 + [1] * 25)
    base, rng = simulate(40, 1).select(rows), np.random.default_rng(1)
    shared = 0.6 * (rows == rows[:, None]) + 0.2 * np.exp(-abs(base.z - base.z[:, None]))
    matrix = (np.eye(60) + request.param * shared) * np.outer(base.sigma, base.sigma)
    base = base.replace(covariance=matrix) if request.param else base
    catalogue = base.with_values(base.z + base.noise(rng))
    return LinearFit.of(fit(catalogue, "polynomial")), matrix, rng


def solved(linear, matrix, extra=(), kept=slice(None)):
    """Return the amplitudes of 1, z, z² and `extra`, their covariance, and χ²."""
    data = linear.catalogue
    design, values = np.column_stack([np.vander(data.z, 3, True), *extra])[kept], data.mu[kept]
    precision = np.linalg.inv(matrix[kept][:, kept])
    covariance = np.linalg.inv(design.T @ precision @ design)
    solution = covariance @ design.T @ precision @ values
    left = values - design @ solution
    return solution, covariance, left @ precision @ left


def test_amplitudes_with_others_free(case):
    linear, matrix, rng = case
    vectors = rng.standard_normal((3, 60))
    solution, covariance, chi2 = solved(linear, matrix, vectors)
    found = linear.freeing(vectors[:1]).amplitudes(vectors[1:])
    assert found.values == pytest.approx(solution[4:])
    assert found.covariance == pytest.approx(covariance[4:, 4:])
    assert (linear.freeing(vectors).chi2, linear.freeing(vectors).dof) == (pytest.approx(chi2), 54)
    standardised = linear.standardise(vectors)
    (direction,), (error,) = linear.each(standardised[2:], standardised[:2])
    assert direction @ linear.values * error == pytest.approx(solution[5])


def test_a_vector_that_the_fit_can_mimic_has_no_error(case):
    linear, _, rng = case
    found = linear.amplitudes(np.array([2 - linear.catalogue.z, rng.standard_normal(60)]))
    assert np.isnan(found.errors).tolist() == [True, False]


def test_leaving_out_is_fitting_the_rest(case):
    linear, matrix, _ = case
    label, left_out = linear.catalogue.supernovae.label, linear.left_out()
    for supernova in range(40):
        own = label == supernova
        chi2 = solved(linear, matrix, kept=~own)[2]
        assert linear.chi2 - left_out.gain[supernova] == pytest.approx(chi2)
        assert linear.without(own).chi2 == pytest.approx(chi2)
        assert left_out.freedom[supernova] == own.sum()
        offsets = solved(linear, matrix, np.eye(60)[own])[0][3:]
        assert left_out.offsets[own] == pytest.approx(offsets)


def test_the_errors_under_the_observed_scatter_follow_it(case):
    linear, matrix, rng = case
    data, variances = linear.catalogue, []
    for _ in range(200):
        noisy = fit(data.with_values(2 * data.noise(rng)), "polynomial")
        stated, observed = LinearFit.of(noisy).parameter_errors()
        variances.append(observed**2)
    assert stated == pytest.approx(np.sqrt(solved(linear, matrix)[1].diagonal()[1:]))
    assert np.mean(variances, axis=0) ** 0.5 == pytest.approx(2 * stated, rel=0.15)


def test_a_parameter_on_a_bound_is_held():
    x = np.linspace(1, 10, 80)
    catalogue = Catalogue(x, 3 * x + np.random.default_rng(1).normal(0, 0.4, 80), np.full(80, 0.4))
    best = fit(catalogue, FunctionModel(lambda x, a, b: a * x + b, {"a": (0, 2.9), "b": (-5, 5)}))
    left = catalogue.mu - 2.9 * x
    assert LinearFit.of(best).chi2 == pytest.approx(80 * left.var() / 0.16, rel=1e-3)
    free = np.polyfit(x, catalogue.mu, 1, full=True)[1][0] / 0.16
    assert LinearFit.of(best, bounded=False).chi2 == pytest.approx(free)
    assert is_held_back(best)
