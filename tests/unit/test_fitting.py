import numpy as np
import pytest
from oracles import curved_moduli, marginal_terms
from scipy.optimize import minimize

from irobust import Catalogue, FunctionModel, fit, inject, normalise, simulate
from irobust.errors import InputError
from irobust.mocks.gaussian import Mocks
from irobust.read.public import read_public

EDS = {"omega_m": 1, "omega_lambda": 0}


@pytest.fixture(scope="module")
def catalogue():
    return simulate(200, 1)


def test_union21(union21):
    best = fit(union21)
    assert (best.chi2, best.dof) == (pytest.approx(562.226, abs=5e-4), 577)
    assert best.theta == pytest.approx([0.2791, 0.7250], abs=5e-5)
    assert normalise(union21).sigma_extra == pytest.approx(-0.0024, abs=5e-5)


def test_union21_with_the_rejected_supernovae(shared_data):
    plus = read_public("union21_plus", shared_data)
    assert fit(plus).chi2_reduced == pytest.approx(1.717, abs=5e-4)
    assert normalise(plus).sigma_extra == pytest.approx(0.0698, abs=5e-5)
    assert normalise(plus, "quadrature").sigma_extra == pytest.approx(0.189, abs=5e-4)


def test_the_fit_and_its_hessian_match_scipy(catalogue):
    def cost(theta):
        curve = curved_moduli(theta[0], theta[1:], catalogue.z)[0]
        return -marginal_terms(catalogue.mu - curve, catalogue.sigma)

    best = fit(catalogue)
    found = minimize(cost, [0.3, 0.7], method="Nelder-Mead", options={"xatol": 1e-6})
    assert best.theta == pytest.approx(found.x, abs=1e-4)
    for step in 1e-3 * np.array([[1, 0], [0, 1], [1, 1]]):
        second = cost(found.x + step) + cost(found.x - step) - 2 * found.fun
        assert step @ best.fisher @ step == pytest.approx(second, rel=1e-3)


def test_the_polynomial_fit_is_least_squares(catalogue):
    expected = np.polyfit(catalogue.z, catalogue.mu, 3, w=1 / catalogue.sigma)[::-1]
    best = fit(catalogue, {"name": "polynomial", "degree": 3})
    assert [best.offset, *best.theta] == pytest.approx(expected)
    assert best.dof == 196


def test_a_fit_at_the_edge_is_flagged_and_has_no_errors():
    x = np.linspace(-1, 1, 30)
    model = FunctionModel(lambda x, a, b: a * x + b, {"a": (0, 1), "b": (-1, 1)})
    best = fit(Catalogue(x, 2 * x + 0.25, np.full(30, 0.1)), model)
    assert best.at_edge
    assert best.theta == pytest.approx([1, 0.25], abs=1e-4)
    assert best.as_dict()["errors"] == {"a": None, "b": None}


def test_the_heliocentric_redshift_sets_the_factor_in_front(catalogue):
    moved = catalogue.replace(z_helio=catalogue.z + 0.01 * np.cos(np.arange(200)))
    moved = moved.with_values(catalogue.mu + 5 * np.log10((1 + moved.z_helio) / (1 + moved.z)))
    assert fit(moved).chi2 == pytest.approx(fit(catalogue).chi2)


@pytest.mark.parametrize(
    ("z", "message"),
    [([0.1] * 5, "a single redshift"), ([0.1, 0.2, 0.3], "more rows"), ([0, 1, 2, 3], "row 1")],
)
def test_a_catalogue_that_cannot_be_fitted_is_refused(z, message):
    with pytest.raises(InputError, match=message):
        fit(Catalogue(z, np.arange(len(z)), np.ones(len(z))))


@pytest.mark.parametrize("scale", [0.6, 1.15])
def test_each_normalisation_reaches_one_in_its_own_way(catalogue, scale):
    raw = catalogue.replace(sigma=catalogue.sigma * scale)
    linear, squared, scaled = (normalise(raw, mode) for mode in ("linear", "quadrature", "scale"))
    assert [fit(c).chi2_reduced for c in (linear, squared, scaled)] == pytest.approx([1, 1, 1])
    assert np.sign(linear.sigma_extra) == np.sign(squared.sigma_extra) == np.sign(1 - scale)
    assert linear.sigma == pytest.approx(raw.sigma + linear.sigma_extra)
    extra = squared.sigma_extra
    assert squared.sigma**2 == pytest.approx(raw.sigma**2 + extra * abs(extra))
    assert scaled.sigma == pytest.approx(raw.sigma * scaled.error_scale)
    assert np.array_equal(normalise(raw, "none").sigma, raw.sigma)


def test_a_covariance_is_normalised_by_one_factor(catalogue):
    matrix = np.diag(catalogue.sigma**2) / 2 + 0.01 * np.outer(catalogue.z, catalogue.z)
    normalised = normalise(catalogue.replace(covariance=matrix))
    assert normalised.covariance == pytest.approx(matrix * normalised.error_scale**2)
    assert fit(normalised).chi2_reduced == pytest.approx(1)


def test_normalising_is_refused_if_an_error_would_vanish(catalogue):
    with pytest.raises(InputError, match="stays positive"):
        normalise(catalogue.replace(sigma=np.r_[0.05, np.full(199, 2.0)]))


def test_mocks_scatter_about_the_fit_with_the_normalised_errors(catalogue):
    normalised = normalise(catalogue.replace(sigma=catalogue.sigma / 2))
    mocks = Mocks(normalised, seed=3)
    drawn = [mocks.draw(index) for index in range(20)]
    pulls = np.array([(mock.mu - mocks.fiducial.prediction) / normalised.sigma for mock in drawn])
    assert (pulls.mean(), pulls.std()) == pytest.approx((0, 1), abs=0.05)
    assert fit(drawn[7]).chi2_reduced == pytest.approx(1)
    assert Mocks(normalised, seed=3).draw(7).digest() == drawn[7].digest()
    assert Mocks(normalised, seed=4).draw(7).digest() != drawn[7].digest()


def test_an_injection_moves_only_the_rows_that_it_marks(catalogue):
    clean = inject(catalogue, seed=2, count=50)
    mixed = inject(catalogue, seed=2, fraction=0.25, parameters=EDS, offset=0.1)
    marked, best, z = mixed.columns["contaminated"], fit(catalogue), catalogue.z
    einstein_de_sitter = 5 * np.log10(2 * (1 + z - np.sqrt(1 + z))) + best.offset
    assert marked.sum() == 50
    expected = marked * (einstein_de_sitter + 0.1 - best.prediction)
    assert mixed.mu - clean.mu == pytest.approx(expected, abs=1e-6)
    kept = inject(catalogue, seed=2, rows=[3], offset=1, redraw=False)
    assert np.flatnonzero(kept.mu != catalogue.mu).tolist() == [3]


def test_rows_given_as_zeros_and_ones_are_a_mask(catalogue):
    mask = catalogue.z < 0.3
    mixed = inject(catalogue, seed=2, rows=mask.astype(int), offset=1, redraw=False)
    assert np.array_equal(mixed.columns["contaminated"], mask)
    assert mixed.mu - catalogue.mu == pytest.approx(mask.astype(float))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one"),
        ({"count": 201}, "201 rows of 200"),
        ({"count": 2.5}, "whole number"),
        ({"fraction": -0.001}, "from 0 to 1"),
        ({"rows": [200]}, "not among the 200 rows: index 200"),
        ({"rows": [True, False]}, "not among the 200 rows"),
        ({"count": 5, "offset": np.nan}, "offset must be finite"),
        ({"count": 5, "parameters": {"w": -1}}, "names 'w'"),
        ({"count": 5, "parameters": {"omega_lambda": 9}}, "outside the model's domain"),
    ],
)
def test_a_bad_injection_is_named(catalogue, options, message):
    with pytest.raises(InputError, match=message):
        inject(catalogue, seed=1, **options)
