"""Templates in a fit and in the impact, against closed forms and whole refits."""

import math

import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM, Flatw0waCDM
from scipy.stats import chi2, norm
from test_impact import DATA, LINE, MASKS, releases  # noqa: F401

from irobust import FunctionModel, fit, impact, simulate
from irobust.catalogue.columns import Columns
from irobust.checks.account import Dependence
from irobust.checks.impact import templates
from irobust.checks.impact.comparison import Change
from irobust.dependence.templates import variable
from irobust.errors import InputError

SHAPES = {"near": MASKS["near"] * 1.0, "wave": np.sin(9 * DATA.z)}
MATTER = {"parameters": ["omega_m"], "mean": [0.3], "covariance": [[1e-4]]}
TWO_SIGMA = chi2.isf(2 * norm.sf(2), 2)


@pytest.mark.parametrize("data", [DATA, DATA.replace(covariance=None)], ids=["matrix", "diagonal"])
def test_a_linear_fit_is_generalised_least_squares(data):
    design = data.whiten(np.array([data.z, data.z**2, data.z**0, *SHAPES.values()])).T
    values, (least,), *_ = np.linalg.lstsq(design, data.whiten(data.mu - 5 * np.log10(data.z)))
    errors = np.linalg.inv(design.T @ design).diagonal() ** 0.5
    best = fit(data, LINE, templates=SHAPES)
    assert [*best.theta, best.offset] == pytest.approx(values[:3])
    assert list(best.errors.values()) == pytest.approx(errors[:2])
    assert np.array([*best.amplitudes.values()]) == pytest.approx(np.c_[values, errors][3:])
    assert (best.chi2, best.dof) == (pytest.approx(least), 115)
    assert np.square(data.whiten(best.residuals)).sum() == pytest.approx(least)


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ({"flat": np.ones(120)}, "'flat' has no amplitude of its own"),
        (SHAPES | {"again": 2 * SHAPES["near"]}, "'again' has no amplitude of its own"),
        ({"short": np.arange(5)}, "'short'"),
        (SHAPES["near"], "must map a label"),
    ],
)
def test_a_bad_template_is_named(shapes, message):
    with pytest.raises(InputError, match=message):
        fit(DATA, templates=shapes)


@pytest.mark.parametrize("name", ["des_sn5yr", "pantheon_plus"])
def test_the_reference_amplitudes(releases, reference, name):  # noqa: F811
    data = releases[name]
    for label, expected in reference("columns")[name].items():
        kind, _, column, *cut = label.split()
        values = variable(Columns(data), column).values
        shapes = {"it": values > float(cut[1]) if kind == "step" else np.nan_to_num(values)}
        shapes |= {"missing": np.isnan(values)} if np.isnan(values).any() else {}
        ours = fit(data, templates=shapes).amplitudes["it"]
        assert ours == pytest.approx(expected, abs=0.05 * expected[1]), label
    for case in (each for each in reference("dark_energy") if each["catalogue"] == name):
        bao, expected = "desi_dr2" if case["bao"] else None, case["low_z_step"]
        best = fit(data, case["model"], bao=bao, templates={"it": data.z <= 0.1})
        assert best.amplitudes["it"] == pytest.approx(expected, abs=0.02 * expected[1])


def test_the_impact_of_a_template_is_that_of_a_whole_refit():
    pair = np.array(list(SHAPES.values()))
    found = impact(DATA, {}, "flat_w0wa", constraint=MATTER, templates={"near": pair})
    fits = {
        m: fit(DATA, m, constraint=MATTER, templates=SHAPES) for m in ("flat_lcdm", "flat_w0wa")
    }
    ours = found.templates["near"]
    for model, best in fits.items():
        assert ours.amplitudes[model] == pytest.approx(best.amplitudes["near"], abs=1e-4)
    assert ours.delta_chi2 == pytest.approx(fits["flat_lcdm"].chi2 - best.chi2, abs=1e-3)
    assert ours.dof == best.dof


def test_the_fixed_size_is_the_least_that_leaves_two_sigma():
    plain = simulate(600, 3)
    noise = plain.mu - fit(plain).prediction
    data = plain.with_values(Flatw0waCDM(70, 0.3, w0=-0.7, wa=-1).distmod(plain.z).value + noise)
    shapes = {"step": (data.z <= 0.1) * 1.0, "fast": np.sin(300 * data.z)}
    shapes["fast"] -= fit(
        data.with_values(shapes["fast"]), {"name": "polynomial", "degree": 4}
    ).prediction

    def preference(shift):
        moved = data.with_values(data.mu - shift)
        first, second = (fit(moved, m, constraint=MATTER) for m in ("flat_lcdm", "flat_w0wa"))
        return first.chi2 - second.chi2

    found = impact(data, {}, "flat_w0wa", constraint=MATTER, templates=shapes)
    assert found.whole.delta_chi2 > TWO_SIGMA + 1
    size = found.templates["step"].size_for_two_sigma
    assert preference(size * shapes["step"]) == pytest.approx(TWO_SIGMA, abs=0.02)
    assert all(preference(f * size * shapes["step"]) > TWO_SIGMA for f in (-1, -0.5, 0.5, 0.9))
    assert math.isnan(found.templates["fast"].size_for_two_sigma)
    assert all(preference(a * shapes["fast"]) > TWO_SIGMA for a in (-1, -0.3, 0.3, 1))
    below = impact(plain, {}, "flat_w0wa", constraint=MATTER, templates=shapes)
    assert below.whole.sigma < 2
    assert below.templates["step"].size_for_two_sigma == 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_template_that_the_model_can_mimic_is_reported_as_that():
    found = impact(DATA, {}, LINE, templates={"z": DATA.z, "wave": SHAPES["wave"]}).templates
    assert (found["z"].mimicked_by, found["wave"].mimicked_by) == (["polynomial"], [])
    assert math.isnan(found["z"].amplitudes["polynomial"][0])
    assert fit(DATA, LINE, templates={"z": DATA.z}).amplitudes["z"][1] == math.inf


def test_all_the_findings_are_allowed_for_in_one_fit():
    shift, kept = 0.3 * MASKS["thirds"], ~MASKS["far"]
    found = impact(DATA, {}, findings=Change(~kept, [SHAPES["near"]], shift)).allowing
    rest = DATA.with_values(DATA.mu - shift).select(kept)
    best = fit(rest, templates={"near": SHAPES["near"][kept]})
    assert (found.chi2, found.dof) == (pytest.approx(best.chi2, abs=1e-3), best.dof)
    assert found.parameters == pytest.approx(best.parameters, abs=2e-3)


def test_a_parameter_on_its_bound_is_held():
    model = FunctionModel(lambda x, a, b: a * x + b, {"a": (0, 2.9), "b": (-5, 5)})
    data = DATA.replace(covariance=None)
    data = data.with_values(3.5 * data.z + data.noise(np.random.default_rng(1)))
    found = impact(data, {"far": MASKS["far"]}, model)
    best = fit(data, model, templates={"far": MASKS["far"]})
    assert found.whole.at_edge
    assert best.at_edge
    weights = data.sigma**-2 * MASKS["far"], data.sigma**-2 * ~MASKS["far"]
    means = [np.average(data.mu - 2.9 * data.z, weights=w) for w in weights]
    assert found["far"].step == pytest.approx(means[0] - means[1], abs=1e-3)
    assert found["far"].step_error == pytest.approx(sum(1 / w.sum() for w in weights) ** 0.5)
    assert np.abs(found.pulls.shifts[:, 0]).max() < 1e-12
    rest = fit(data.select(np.arange(120) != 7), model)
    assert found.pulls.shifts[7, 1] == pytest.approx(found.fit.theta[1] - rest.theta[1], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "expected"), [("des_sn5yr", (0.0152, 0.0157)), ("pantheon_plus", (0.0181, 0.0171))]
)
def test_the_errors_under_the_observed_scatter(releases, name, expected):  # noqa: F811
    found = impact(releases[name], {}, "flat_lcdm")
    assert found.scatter_errors["omega_m"] == pytest.approx(expected, abs=2e-4)


def test_the_offset_of_rows_without_a_value_is_no_part_of_a_columns_effect(releases):  # noqa: F811
    data = releases["des_sn5yr"]
    values = variable(Columns(data), "HOST_SBMAG_i").values
    missing = np.isnan(values)
    dependence = Dependence(
        "", "", np.array([values > 22.5], float), np.array([missing, ~missing], float)
    )
    shapes = {"column": templates.of_finding(fit(data), dependence).vectors, "missing": missing}
    found = impact(data, {}, bao="desi_dr2", templates=shapes)
    assert found.templates["missing"].delta_chi2 < 1
    mean = np.average(values[~missing] > 22.5, weights=data.sigma[~missing] ** -2)
    assert shapes["column"][0] == pytest.approx(np.where(missing, 0, (values > 22.5) - mean))
    assert found.templates["column"].delta_chi2 > 5


def test_a_dipole_is_quoted_along_its_own_direction():
    sky = np.random.default_rng(1).normal(size=(3, 120))
    data = DATA.with_values(fit(DATA).prediction + [-0.03, 0, 0.04] @ sky)
    shape = templates.of_finding(fit(data), Dependence("", "", sky, np.ones((1, 120)))).vectors
    found = impact(data, {}, templates={"dipole": shape}).templates["dipole"]
    assert found.amplitudes["lcdm"][0] == pytest.approx(0.05, abs=1e-4)


def test_the_usual_templates_recover_what_was_put_in():
    rng, plain = np.random.default_rng(1), simulate(300, 1)
    z, mass, colour = plain.z, rng.normal(10, 1, 300), rng.normal(0, 0.1, 300)
    truth = FlatLambdaCDM(70, 0.3)
    faults = {
        "drift with look-back time": 0.02 * truth.lookback_time(z).value,
        "mass step that changes with z": (0.02 * z - 0.05) * ((mass > 10) - 0.5),
        "β that changes with z": (0.02 * z + 0.4) * colour,
        "step at z ≤ 0.1": 0.02 * (z <= 0.1),
    }
    data = plain.replace(columns={"host_mass": mass, "colour": colour})
    shapes = {each.label: each.vectors for each in templates.usual(data)}
    assert set(shapes) == set(faults)
    for label, fault in faults.items():
        faulty = data.with_values(truth.distmod(z).value + fault)
        found = impact(faulty, {}, "flat_lcdm", constraint=MATTER, templates={label: shapes[label]})
        assert found.templates[label].amplitudes["flat_lcdm"][0] == pytest.approx(0.02, abs=1e-4)
    assert [each.label for each in templates.usual(plain.select(z > 0.1).replace(columns={}))] == [
        "drift with look-back time"
    ]


@pytest.mark.parametrize("unit", [1e-17, 1e43])
def test_a_template_takes_one_degree_of_freedom_in_any_unit(unit):
    found = impact(DATA, {}, LINE, templates={"wave": unit * SHAPES["wave"]})
    assert found.templates["wave"].dof == found.whole.dof - 1
