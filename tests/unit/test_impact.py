"""What dropping a subset does, against refits of the rows that are left."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.stats import binomtest, chi2, norm

from irobust import Catalogue, FunctionModel, fit, impact, simulate
from irobust.errors import InputError
from irobust.fitting import precision
from irobust.read.retrieval import load_catalogue

LINE = {"name": "polynomial", "hubble_law": True}
MATTER = {"parameters": ["omega_m"], "mean": [0.3], "covariance": [[4e-4]]}


def correlated(rows, seed):
    """Three systematics, and pairs of rows that share their noise."""
    plain, rng = simulate(rows, seed), np.random.default_rng(seed)
    modes = 0.04 * np.array([np.cos(4 * plain.z), plain.z < 0.2, rng.normal(size=rows)])
    pairs = np.kron(np.eye(rows // 2), [[1, 0.6], [0.6, 1]]) * np.outer(plain.sigma, plain.sigma)
    data = plain.replace(covariance=pairs + modes.T @ modes)
    return data.with_values(fit(plain).prediction + data.noise(rng))


DATA = correlated(120, 4)
MASKS = {
    "near": DATA.z < 0.2,
    "far": DATA.z > 0.7,
    "thirds": np.arange(120) % 3 == 0,
    "one": np.arange(120) == 7,
}


def kinked(z, slope, bend):
    return 5 * np.log10(z) + slope * z + bend * np.abs(z - 0.4)


@pytest.fixture(scope="module")
def releases(shared_data):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IROBUST_DATA", str(shared_data))
        patch.setenv("IROBUST_MIRROR", "off")
        yield {name: load_catalogue(name) for name in ("des_sn5yr", "pantheon_plus")}


@pytest.mark.parametrize("case", range(6))
def test_every_reference_value_of_des_and_pantheon_plus(releases, reference, case):
    expected = reference("dark_energy")[case]
    data, bao = releases[expected["catalogue"]], "desi_dr2" if expected["bao"] else None
    found = impact(data, {"near": data.z <= 0.1}, expected["model"], bao)
    near = found["near"]
    for ours, key in ((found.fit, "all"), (found.whole, "all"), (near, "without_low_z")):
        assert ours.chi2 == pytest.approx(expected[key]["chi2"], abs=0.02)
        for name, value in ours.parameters.items():
            best, error = expected[key][name]
            assert (value, ours.errors[name]) == pytest.approx((best, error), abs=0.02 * error)
    assert (found.whole.n, near.n) == (expected["all"]["n"], expected["without_low_z"]["n"])
    step = expected["low_z_step"]
    assert [near.step, near.step_error] == pytest.approx(step, abs=0.02 * step[1])
    if bao:
        constant, evolving = reference("dark_energy")[case // 3 * 3 + 1 :][:2]
        for ours, key in ((found.whole, "all"), (near, "without_low_z")):
            delta = constant[key]["chi2"] - evolving[key]["chi2"]
            assert ours.delta_chi2 == pytest.approx(delta, abs=0.02)
            assert 2 * norm.sf(ours.sigma) == pytest.approx(chi2.sf(ours.delta_chi2, 2))


def test_dropping_every_row_leaves_the_published_fit_of_desi_alone(releases):
    alone = impact(DATA, {"all": DATA.z > 0}, "flat_lcdm", "desi_dr2")["all"]
    assert alone.parameters["omega_m"] == pytest.approx(0.2975, abs=1e-4)
    assert alone.errors["omega_m"] == pytest.approx(0.0086, abs=1e-4)
    assert (alone.chi2, alone.dof) == (pytest.approx(10.27, abs=0.01), 11)
    assert alone.delta_chi2 == pytest.approx(4.7, abs=0.05)
    assert math.isnan(alone.step)


@pytest.mark.parametrize(
    ("model", "constraint"),
    [
        ("lcdm", None),
        ("flat_w0wa", MATTER),
        (LINE, None),
        (FunctionModel(kinked, {"slope": (-5, 5), "bend": (-5, 5)}, distance_modulus=True), None),
    ],
    ids=["lcdm", "constrained", "linear", "not smooth"],
)
@pytest.mark.parametrize("data", [DATA.with_scaled_errors(0.7), DATA.replace(covariance=None)])
def test_each_fit_is_that_of_the_rows_that_are_left(data, model, constraint):
    found = impact(data, MASKS, model, constraint=constraint)
    for label, mask in MASKS.items():
        rest, ours = fit(data.select(~mask), model, constraint=constraint), found[label]
        assert (ours.chi2, ours.dof) == (pytest.approx(rest.chi2, abs=1e-3), rest.dof)
        miss = list(ours.parameters.values()) - rest.theta
        assert abs(miss @ rest.fisher @ miss) < 0.005**2
        assert ours.at_edge == rest.at_edge
        if constraint:
            constant = fit(data.select(~mask), "flat_lcdm", constraint=constraint)
            assert ours.delta_chi2 == pytest.approx(constant.chi2 - rest.chi2, abs=1e-3)


def test_a_step_is_a_free_offset_in_a_fit_of_all_rows():
    fainter = DATA.with_values(DATA.mu + 0.5 * MASKS["near"])
    found = impact(fainter, MASKS)
    for label, mask in MASKS.items():

        def misses(x, mask=mask):
            curve = found.fit.model.predict(x[:2], DATA.z)[0] + x[2] + x[3] * mask
            return DATA.whiten(fainter.mu - curve)

        best = least_squares(misses, [0.3, 0.7, found.fit.offset, 0], xtol=1e-12, ftol=1e-12)
        error = np.linalg.inv(best.jac.T @ best.jac)[3, 3] ** 0.5
        ours = found[label].step, found[label].step_error
        assert ours == pytest.approx((best.x[3], error), abs=0.005 * error)
    assert found["near"].more_than_expected
    assert found["near"].step > 0.3


def test_a_large_covariance_is_solved_by_iteration_to_the_same_answer(monkeypatch):
    data = DATA.with_scaled_errors(1.3)
    dense = impact(data, MASKS)
    monkeypatch.setattr(precision, "MOST_DENSE", 0)
    iterated = impact(data, MASKS)
    for label in MASKS:
        for key in ("chi2", "parameters", "step", "movement", "expected_movement", "p_value"):
            expected = pytest.approx(getattr(dense[label], key), abs=1e-4)
            assert getattr(iterated[label], key) == expected
    assert iterated.pulls.pulls == pytest.approx(dense.pulls.pulls)


@pytest.mark.parametrize(
    ("model", "constraint", "tolerance"),
    [(LINE, None, 1e-6), ("flat_lcdm", MATTER, 0.005)],
    ids=["linear", "first order"],
)
def test_leave_one_out_pulls_match_refits(model, constraint, tolerance):
    data = correlated(60, 1)
    found = impact(data, {}, model, constraint=constraint)
    whole = found.fit
    rests = [fit(data.select(np.arange(60) != i), model, constraint=constraint) for i in range(60)]
    shifts = whole.theta - np.array([rest.theta for rest in rests])
    errors = np.sqrt(whole.covariance.diagonal())
    assert found.pulls.pulls == pytest.approx(shifts / errors, abs=tolerance)
    assert found.pulls.shifts / errors == pytest.approx(found.pulls.pulls)
    lengths = np.sqrt(np.einsum("np,pq,nq->n", shifts, whole.fisher, shifts))
    table = found.pulls.table()
    assert table["influence"] == pytest.approx(lengths[table["row"] - 1], abs=tolerance)
    assert (np.diff(table["influence"]) <= 0).all()
    assert list(table["name"]) == list(data.names[table["row"] - 1])
    assert (table["index"] == table["row"] - 1).all()


def test_in_a_linear_model_the_movement_and_its_law_are_exact():
    found = impact(DATA, MASKS, LINE)
    whole = found.fit
    for label, mask in MASKS.items():
        rest = fit(DATA.select(~mask), LINE)
        shift, excess = rest.theta - whole.theta, rest.covariance - whole.covariance
        assert found[label].movement == pytest.approx((shift @ rest.fisher @ shift) ** 0.5)
        assert found[label].expected_movement ** 2 == pytest.approx(np.trace(excess @ rest.fisher))
        spread = list(found[label].expected_shifts.values())
        assert spread == pytest.approx(excess.diagonal() ** 0.5)
    one = found["one"]  # one row moves the fit along one line
    assert one.p_local == pytest.approx(2 * norm.sf(abs(one.step) / one.step_error), abs=0.01)


def test_the_correction_counts_a_repeated_subset_once():
    alone = impact(DATA, {"a": MASKS["near"]})["a"]
    repeated = impact(DATA, dict.fromkeys("abcdef", MASKS["near"]))["a"]
    among_others = impact(DATA, MASKS)["near"]
    assert alone.p_value == alone.p_local
    assert repeated.p_value == pytest.approx(alone.p_value, abs=0.015)
    assert among_others.p_value > alone.p_value + 0.05


def test_clean_data_move_more_than_expected_as_often_as_the_p_value_says():
    """The benchmark does this at 5% for DES with BAO. A level of 30% takes fewer mocks."""
    rng, curve = np.random.default_rng(1), fit(DATA, LINE).prediction
    nested = {f"{cut:g}": DATA.z < cut for cut in np.quantile(DATA.z, [0.1, 0.15, 0.2, 0.3, 0.4])}
    mocks = (DATA.with_values(curve + DATA.noise(rng)) for _ in range(100))
    alarms = sum(impact(mock, MASKS | nested, LINE).p_value <= 0.3 for mock in mocks)
    assert binomtest(alarms, 100, 0.3).pvalue > 0.01


def test_a_subset_picked_for_its_residuals_is_not_tested():
    worst = np.argsort(impact(DATA, {}).pulls.pulls[:, 0])[-15:]
    assert impact(DATA, MASKS | {"worst": worst})["worst"].more_than_expected
    found = impact(DATA, MASKS | {"worst": worst}, post_hoc=["worst"])
    assert found["worst"].movement > 1
    assert not found["worst"].more_than_expected
    assert found.p_value == impact(DATA, MASKS).p_value


@pytest.mark.parametrize("model", ["lcdm", "flat_wcdm", "flat_w0wa"])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_small_narrow_catalogue_with_an_outlier_gets_an_answer(model):
    rng = np.random.default_rng(3)
    z = np.sort(rng.uniform(0.02, 0.05, 25))
    mu = 5 * np.log10(z) + rng.normal(0, 0.15, 25) + 3 * (np.arange(25) == 22)
    data, row = Catalogue(z, mu, np.full(25, 0.15)), np.arange(25)
    masks = {"outlier": row == 22, "half": row < 12, "most": row > 1, "all": row >= 0}
    found = impact(data, masks, model)
    assert found.whole.at_edge
    assert found.pulls.table()["row"][0] == 23
    assert found["outlier"].step == pytest.approx(3, abs=0.5)
    for label in ("outlier", "half"):
        rest = fit(data.select(~masks[label]), model)
        assert found[label].chi2 == pytest.approx(rest.chi2, abs=0.02)
    assert found["most"].problem == "It leaves 2 rows, too few to fit."
    assert math.isnan(found["all"].chi2)
    assert json.loads(json.dumps(found.as_dict(), allow_nan=False))["subsets"][3]["chi2"] is None


@pytest.mark.parametrize(
    ("subsets", "message"),
    [
        ({"none": DATA.z < 0}, "'none' has no rows"),
        ({"short": np.ones(5, dtype=bool)}, "'short' cannot be used"),
        (MASKS["near"], "map a label to a mask"),
    ],
)
def test_a_bad_subset_is_named(subsets, message):
    with pytest.raises(InputError, match=message):
        impact(DATA, subsets)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_the_refits_of_a_polynomial_do_not_depend_on_the_unit_of_x(unit):
    x, y = np.linspace(1, 5, 60), np.random.default_rng(0).normal(size=60)
    data = Catalogue(unit * x, y, np.ones(60))
    found = impact(data, {"low": x < 2}, {"name": "polynomial", "degree": 4})
    assert found["low"].chi2 == pytest.approx(np.polyfit(x[x >= 2], y[x >= 2], 4, full=True)[1][0])
