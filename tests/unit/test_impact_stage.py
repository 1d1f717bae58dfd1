"""The impact as a stage: its subsets, its words, its tables and its figures."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

from irobust import assess, fit, impact, simulate
from irobust.checks.impact import contours, figures
from irobust.checks.impact.answer import answer
from irobust.checks.impact.comparison import Change
from irobust.checks.impact.wording import Wording
from irobust.errors import InputError
from irobust.plots import style

QUICK = {"mocks": 2, "partitions": 50, "method": "linear", "check_sample": 0, "outliers": False}
CMB = {"parameters": ["omega_m", "wa"], "mean": [0.3, 0], "covariance": [[1e-4, 0], [0, 1]]}
CLEAN = simulate(200, 5)
ODD = "<b>$x_"


def answer_of(result):
    return result.verdict["answers"][2]["answer"]


@pytest.fixture(scope="module")
def assessed():
    """The nearby rows are 0.3 mag too faint, and one distant row is a gross outlier."""
    survey = np.where(CLEAN.z <= 0.1, ODD, CLEAN.columns["survey"])
    mu = CLEAN.mu + 0.3 * (CLEAN.z <= 0.1) + 4 * (CLEAN.z == CLEAN.z.max())
    data = CLEAN.replace(mu=mu, columns={"survey": survey})
    return data, assess(data, splits={"steps": 3}, constraint=CMB, **QUICK)


def test_the_stage_drops_the_splits_and_the_outliers_with_the_errors_as_given(assessed):
    data, result = assessed
    stage = json.loads(json.dumps(result.impact, allow_nan=False))
    assert stage["model"] == "flat_w0wa"
    assert result.fit["model"] == "lcdm"
    assert result.fit["chi2"] == fit(data).chi2
    (outliers,) = (subset for subset in stage["subsets"] if subset["post_hoc"])
    rest = fit(data.select(data.z < data.z.max()), "flat_w0wa", constraint=CMB)
    assert (outliers["label"], outliers["p_value"]) == ("gross outliers", None)
    assert outliers["chi2"] == pytest.approx(rest.chi2, abs=1e-3)
    assert set(result.table("impact")["label"]) == {each["label"] for each in stage["subsets"]}
    assert len(result.table("pulls")["name"]) == 200
    assert "moves the fit more than expected (p" in " ".join(stage["sentences"])
    assert any("understate the scatter" in caveat for caveat in stage["caveats"])
    assert any("improves on flat ΛCDM" in note for note in result.verdict["notes"])


def test_the_report_shows_it_under_the_verdict_and_keeps_a_label_as_text(assessed, tmp_path):
    page = assessed[1].write_report(tmp_path / "report.html", dpi=50).read_text(encoding="utf-8")
    assert page.index("<h2 id=") == page.index('<h2 id="impact">')
    assert 'alt="The fit without each subset"' in page
    assert 'alt="With and without the most influential subset"' in page
    assert ODD not in page


def test_the_answer_says_what_the_findings_change(assessed):
    data, result = assessed
    stage, text = result.impact, answer_of(result)
    assert text.startswith("Yes: with the constraint, allowing for ")
    assert len(text.split()) <= 35
    near, kept = data.z <= 0.1, data.z < data.z.max()
    clean = fit(data.select(kept), "flat_w0wa", constraint=CMB, templates={"near": near[kept]})
    assert stage["allowing"]["parameters"] == pytest.approx(clean.parameters, abs=0.02)
    assert any(row["finding"] and not row["in_splits"] for row in stage["templates"])
    assert answer_of(assess(CLEAN, splits=True, **QUICK)).startswith("No: nothing was found")


@pytest.mark.parametrize(
    ("scale", "start"),
    [(0.5, "Yes: the observed scatter widens"), (1.3, "Slightly: the observed scatter narrows")],
)
def test_misstated_errors_are_answered_with_the_errors_under_the_scatter(scale, start):
    plain = simulate(600, 5)
    result = assess(plain.replace(sigma=scale * plain.sigma), impact=True, **QUICK)
    assert answer_of(result).startswith(start)
    for name, (stated, observed) in result.impact["scatter_errors"].items():
        assert stated == pytest.approx(result.impact["whole"]["errors"][name], rel=1e-3)
        assert observed == pytest.approx(fit(plain).errors[name], rel=0.15)


def test_a_column_that_the_user_names_is_a_template():
    dust = np.random.default_rng(2).random(200)
    data = CLEAN.replace(mu=CLEAN.mu + dust, columns={"dust": dust, "one": np.ones(200)})
    table = assess(data, impact={"templates": ["dust"]}, **QUICK).table("templates")
    row = list(table["label"]).index("slope in dust")
    expected = fit(data, templates={"dust": dust}).amplitudes["dust"]
    ours = table["amplitude_lcdm"][row], table["amplitude_error_lcdm"][row]
    assert ours == pytest.approx(expected, abs=1e-4)
    for column, message in (("mud", "'mud' is not a column"), ("one", "numbers that differ")):
        with pytest.raises(InputError, match=message):
            assess(data, impact={"templates": [column]}, **QUICK)


def test_assess_runs_it_only_when_asked_and_the_model_can_be_chosen():
    assert assess(CLEAN, **QUICK).impact is None
    stage = assess(CLEAN, impact={"model": "flat_wcdm"}, **QUICK).impact
    assert (stage["model"], stage["most_influential"]) == ("flat_wcdm", "z ≤ 0.1")
    with pytest.raises(InputError, match="polynomial cannot predict BAO"):
        assess(CLEAN, model="polynomial", bao="desi_dr2", **QUICK)


@pytest.mark.parametrize("variance", [1e-4, 100], ids=["narrow", "long and curved"])
def test_the_contours_are_the_profile_likelihood_of_the_rows_that_are_left(variance):
    near = CLEAN.z <= 0.1
    found = impact(CLEAN, {"near": near}, constraint=CMB | {"covariance": np.diag([variance, 1])})
    peaks = contours.restored(json.loads(json.dumps(contours.stored(found))), found.as_dict())
    assert [peak.without for peak in peaks] == [None, "near"]
    surface, rest = figures._tabulated(peaks[1], [1, 2, 0]), CLEAN.select(~near)
    model, matter = found.fit.model, np.linspace(0, 1, 1001)
    inside = np.argwhere(surface.delta < 12)
    assert len(inside) > 100
    for node in map(tuple, inside[:: len(inside) // 10]):
        theta = np.column_stack(np.broadcast_arrays(matter, surface.x[node], surface.y[node]))
        misses = rest.mu - model.predict(theta, rest.z)
        misses -= np.average(misses, axis=1, weights=rest.sigma**-2)[:, None]
        chi2 = np.square(misses / rest.sigma).sum(axis=1) + found.fit.outside.chi2(theta)
        assert surface.delta[node] == pytest.approx(chi2.min() - found["near"].chi2, abs=0.05)
    with style.context():
        ax = Figure().add_subplot()
        figures.draw_peaks(ax, peaks, model.parameters)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$w_0$", "$w_a$")


def test_the_chi2_of_outside_data_is_not_blamed_on_the_catalogues_errors():
    far = {"parameters": ["w"], "mean": [-0.8], "covariance": [[1e-4]]}  # LCDM has w = -1
    caveats = assess(CLEAN, constraint=far, **QUICK).impact["caveats"]
    assert caveats == ["The outside data fit poorly, with χ²/dof = 400.0/1."]


def test_a_fit_that_the_findings_move_onto_a_bound_says_so():
    found = impact(CLEAN, {}, "flat_wcdm", findings=Change(shift=CLEAN.z))
    assert not found.whole.at_edge
    assert Wording(found, {}).sentences(["it"], False)[1].endswith("on the edge of the domain.")


def test_the_splits_do_not_stand_in_for_a_polynomial_of_another_degree():
    line = {"name": "polynomial", "hubble_law": True}
    for own, expected in ((None, True), (line | {"degree": 4}, False)):
        result = assess(CLEAN, model=line, splits={"steps": 3}, impact={"model": own}, **QUICK)
        assert result.impact["steps_in_splits"] is expected


@pytest.mark.parametrize("seed", [14, 20, 21])
def test_unconstrained_parameters_move_by_their_chi2_and_not_by_their_errors(seed):
    """At these seeds the fit slides far along its valley, for a gain in chi2 of less than 1."""
    base = simulate(1000, seed)
    base = base.select((base.z > 0.3) & (base.z < 0.4))
    step = 1.0 * (np.arange(len(base)) % 4 == 1)
    data = base.with_values(base.mu + 0.3 * step)
    before, after = fit(data), fit(data, templates={"step": step})
    held = np.column_stack([step, step**0]) / data.sigma[:, None]
    distance = np.sqrt(np.linalg.lstsq(held, before.residuals / data.sigma)[1][0] - after.chi2)
    assert before.unconstrained
    found = impact(data, {}, findings=Change(free=[step]))
    expected = f"Slightly: allowing for it moves the fit by {distance:.2f}σ."
    assert answer(found, ["it"], misstated=False) == expected
