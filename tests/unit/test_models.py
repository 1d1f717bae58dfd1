"""Other models, priors, and a systematic model that differs from the cosmological one."""

import math

import numpy as np
import pytest
from oracles import (
    brute_force,
    brute_force_robustness,
    gaussian_log_evidence,
    midpoints,
    random_masks,
)
from scipy.stats import norm

from irobust import Catalogue, FunctionModel, fit, robustness, scan, simulate
from irobust.errors import InputError
from irobust.models import get_model

CATALOGUE = simulate(80, 3)
MASKS = random_masks(80, [10, 25, 40, 68])
LINE = {"name": "polynomial", "degree": 1, "hubble_law": True}


def box(model, counts):
    """Points, the volume of their cells, and curves, on an even grid over a model's bounds."""
    axes, steps = zip(
        *(midpoints(*pair, count) for pair, count in zip(model.bounds, counts, strict=True)),
        strict=True,
    )
    theta = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    return theta, np.prod(steps), model.predict(theta, CATALOGUE.z)


def polynomial_evidence(mask, degree=2):
    part = CATALOGUE.select(mask)
    design = np.vander(part.z, degree + 1)
    normalisation = np.log(np.sqrt(2 * np.pi) * part.sigma).sum()
    return gaussian_log_evidence(design, part.mu, np.diag(part.sigma**2)) + normalisation


@pytest.mark.parametrize(("name", "counts"), [("flat_lcdm", [4000]), ("flat_wcdm", [150, 300])])
def test_flat_models_match_brute_force(name, counts):
    _, cell, curves = box(get_model(name, CATALOGUE), counts)
    expected = brute_force_robustness(curves, cell, CATALOGUE, MASKS)
    assert robustness(CATALOGUE, MASKS, model=name) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("method", ["exact", "fisher", "linear"])
def test_the_polynomials_evidence_is_analytic(method):
    parts = [polynomial_evidence(mask) + polynomial_evidence(~mask) for mask in MASKS]
    expected = polynomial_evidence(CATALOGUE.z > 0) - np.array(parts)
    assert robustness(CATALOGUE, MASKS, method, model="polynomial") == pytest.approx(expected)


def test_another_systematic_model_describes_d2_alone():
    _, cell, curves = box(get_model("flat_lcdm", CATALOGUE), [4000])
    total, *d1 = brute_force(curves, cell, CATALOGUE, [CATALOGUE.z > 0, *~MASKS])
    expected = total - d1 - np.array([polynomial_evidence(mask) for mask in MASKS])
    settings = {"model": "flat_lcdm", "systematic_model": "polynomial"}
    assert robustness(CATALOGUE, MASKS, **settings) == pytest.approx(expected, abs=0.005)
    assert set(scan(CATALOGUE, 2000, **settings).size) == set(range(10, 71))


def test_a_gaussian_prior_matches_numerical_integration():
    spec = {"name": "flat_wcdm", "prior": {"omega_m": [0.4, 0.03]}}
    theta, cell, curves = box(get_model(spec, CATALOGUE), [150, 300])
    prior = norm.logpdf(theta[:, 0], 0.4, 0.03)
    expected = brute_force_robustness(curves, cell, CATALOGUE, MASKS, log_prior=prior)
    assert robustness(CATALOGUE, MASKS, model=spec) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("form", ["analytic", "fisher"])
def test_the_general_evidence_formula_matches_numerical_integration(form):
    """The model is linear, so the formula is exact, with a prior that pulls against the data."""
    slope, step = midpoints(-8, 10, 20_000)
    curves = 5 * np.log10(CATALOGUE.z) + np.outer(slope, CATALOGUE.z)
    prior = norm.logpdf(slope, 0.5, 0.2)
    expected = brute_force_robustness(curves, step, CATALOGUE, MASKS, log_prior=prior)
    own = {
        "function": lambda z, lambda_1: 5 * np.log10(z) + lambda_1 * z,
        "bounds": {"lambda_1": [-8, 10]},
        "offset": True,
    }
    spec = (LINE if form == "analytic" else own) | {"prior": {"lambda_1": [0.5, 0.2]}}
    assert robustness(CATALOGUE, MASKS, "fisher", model=spec) == pytest.approx(expected, abs=1e-4)


def test_three_parameters_of_the_users_own_match_the_closed_form():
    x = np.linspace(-1, 1, 80)
    data = Catalogue(x, np.random.default_rng(1).normal(x, 0.1), np.full(80, 0.1))
    model = FunctionModel(lambda x, a, b, c: a + x * (b + c * x), dict.fromkeys("abc", (-5, 5)))
    expected = robustness(data, MASKS[1:3], model="polynomial")
    assert robustness(data, MASKS[1:3], model=model) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    "function", [lambda x, a: math.exp(a) * x, lambda x, a: np.exp(np.mean(a)) * x]
)
def test_a_function_written_for_single_numbers_is_called_with_them(function):
    theta, x = np.linspace(0, 1, 20)[:, None], np.arange(3.0)
    assert FunctionModel(function, {"a": (0, 1)}).predict(theta, x) == pytest.approx(
        np.exp(theta) * x
    )


def test_flat_w0wa_matches_brute_force():
    _, cell, curves = box(get_model("flat_w0wa", CATALOGUE), [40, 80, 40])
    expected = brute_force_robustness(curves, cell, CATALOGUE, MASKS[1:3])
    assert robustness(CATALOGUE, MASKS[1:3], model="flat_w0wa") == pytest.approx(expected, abs=0.02)


def test_a_users_distance_modulus_has_an_offset_and_uses_the_heliocentric_redshift():
    def mu(z, omega_m):
        return get_model("flat_lcdm", CATALOGUE).predict([omega_m], z)[0]

    moving = CATALOGUE.replace(z_helio=CATALOGUE.z + 0.01 * np.cos(np.arange(80)))
    spec = {"function": mu, "bounds": {"omega_m": [0, 1]}}
    own, built_in = fit(moving, spec | {"distance_modulus": True}), fit(moving, "flat_lcdm")
    assert own.model.supernovae
    assert (own.chi2, own.dof) == (pytest.approx(built_in.chi2), built_in.dof)
    assert abs(fit(moving, spec | {"offset": True}).chi2 - own.chi2) > 0.1
    assert not FunctionModel(mu, spec["bounds"], False, distance_modulus=True).offset


def test_symbols_are_the_usual_ones_and_a_users_name_stays_text():
    assert [each.text for each in get_model("flat_w0wa", CATALOGUE).symbols] == ["Ω_m", "w0", "wa"]
    (own,) = FunctionModel(lambda x, **_: x, {"<$b": (0, 1)}).symbols
    assert own == ("<$b", "&lt;$b", r"<\$b")


def test_a_model_file_is_loaded_and_reloaded_when_it_changes(tmp_path):
    file, x = tmp_path / "my model.py", np.linspace(1, 2, 20)
    data = Catalogue(x, 3 * x, np.ones(20))
    spec = {"function": f"{file}:line", "bounds": {"a": [0, 10]}}
    for factor in (1, 2):
        file.write_text(f"def line(x, a):\n    return {factor} * a * x\n")
        best = fit(data, spec)
        assert (best.parameters, best.dof) == (pytest.approx({"a": 3 / factor}, abs=1e-4), 19)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("lambdacdm", "no model 'lambdacdm'"),
        ({"name": "lcdm", "degree": 2}, "no option 'degree'"),
        ({"name": "lcdm", "prior": {"w": [-1, 1]}}, "names 'w'"),
        ({"name": "lcdm", "prior": {"omega_m": [0.3, 0]}}, "positive sigma"),
        ({"function": np.add, "bounds": {"a": [0, 1]}, "distance_modulus": "no"}, "true or false"),
        ("missing.py:f", "No model file"),
        ({"function": lambda x, a: x}, "needs bounds"),
        ({"function": lambda x, a: x, "bounds": {"a": [1, 0]}}, "must rise"),
        ({"function": lambda x, a: x, "bounds": {"b": [0, 1]}}, "failed at b="),
        ({"function": lambda x, a: x * np.nan, "bounds": {"a": [0, 1]}}, "no finite value"),
    ],
)
def test_a_bad_model_is_named(spec, message):
    with pytest.raises(InputError, match=message):
        fit(CATALOGUE, spec)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_the_fisher_form_does_not_depend_on_the_unit_of_y(unit):
    x, noise = np.linspace(0.1, 2, 60), np.random.default_rng(1).normal(0, 0.1, 60)
    masks = [np.arange(60) % k == 0 for k in (2, 3, 4)]

    def in_units_of(u):
        model = FunctionModel(lambda x, a, b: u * a * x**b, {"a": (0, 5), "b": (0, 3)})
        data = Catalogue(x, u * (2 * x**1.5 + noise), np.full(60, 0.1 * u))
        return robustness(data, masks, "fisher", model=model)

    assert in_units_of(unit) == pytest.approx(in_units_of(1.0), abs=1e-4)
