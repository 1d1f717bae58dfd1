"""Pinpointing as a user meets it."""

import csv
import json

import numpy as np
import pytest

from irobust import pinpoint
from irobust.checks.base import Finding, Output
from irobust.checks.pinpoint.figures import draw_decontamination, draw_membership
from irobust.checks.pinpoint.membership import Membership
from irobust.checks.pinpoint.nulls import Mixture
from irobust.errors import InputError
from irobust.fitting import fit
from irobust.fitting.normalisation import normalise
from irobust.fitting.outliers import gross_outliers
from irobust.mocks.gaussian import Mocks, inject, simulate
from irobust.plots import style
from irobust.read.public import read_public
from irobust.running.stages.outputs import load_arrays, save_output
from irobust.storage.container import Provenance
from irobust.storage.spreadsheet import write_csv

QUICK = {"draws": 3000}
POLYNOMIAL = {"name": "polynomial", "degree": 2, "hubble_law": True}


@pytest.fixture(scope="module")
def clean():
    return simulate(200, seed=3)


@pytest.fixture(scope="module")
def shifted(clean):
    return inject(clean, seed=4, count=30, offset=0.9)


@pytest.fixture(scope="module")
def found(shifted):
    return pinpoint(shifted, seed=1, **QUICK)


def test_a_clean_catalogue_accuses_nobody(clean):
    result = pinpoint(normalise(clean), seed=1, mocks=9, **QUICK)
    summary = result.as_dict()
    assert summary["finding"] == "none"
    assert "no sign of a second population" in summary["statement"]
    assert summary["suspect_count"] == summary["outlier_count"] == 0
    assert result.probability.max() < 0.1
    before, after = summary["before"]["omega_m"], summary["decontaminated"]["omega_m"]
    assert after["mean"] == pytest.approx(before["mean"], abs=0.1 * before["sd"])


def test_a_shifted_population_is_found_and_removed(shifted, found):
    truth = shifted.columns["contaminated"]
    assert found.finding == "found"
    assert found.converged
    knowing_both_curves = shifted.mu - fit(shifted.select(~truth)).curve(shifted.z) > (
        0.45 + shifted.sigma**2 / 0.9 * np.log(170 / 30)
    )
    assert np.count_nonzero(found.suspect != knowing_both_curves) <= 3
    assert np.quantile(found.fraction, 0.025) < 0.15 < np.quantile(found.fraction, 0.975)
    for samples, rows in ((found.decontaminated, ~truth), (found.second, truth)):
        known = fit(shifted.select(rows))
        for name, value in (known.parameters | {"offset": known.offset}).items():
            assert samples[name].mean() == pytest.approx(value, abs=samples[name].std())
    assert np.median(found.residuals[truth]) == pytest.approx(0.9, abs=0.1)


def test_rows_that_drag_the_fit_with_them_are_found(clean):
    distant = clean.z > 0.9
    result = pinpoint(inject(clean, seed=2, rows=distant, offset=1.5), seed=1, **QUICK)
    assert np.array_equal(result.suspect, distant)


def test_screening_a_large_catalogue_finds_its_members():
    large = inject(simulate(6000, seed=1), seed=1, fraction=0.05, offset=0.6)
    data = Mixture(fit(large), None, 3.0)
    best = data.search.solutions(data.best.residuals)
    assert data.statistic == pytest.approx(best.scores[0], abs=0.1)
    assert data.statistic > 100
    assert best.membership[0].mean() == pytest.approx(0.05, abs=0.01)


def test_a_misplaced_decimal_point_is_an_outlier_and_no_population(clean):
    mu = clean.mu.copy()
    mu[17] *= 10
    result = pinpoint(clean.with_values(mu), seed=1, **QUICK)
    assert result.ranking[0] == 17
    assert np.flatnonzero(result.outlier).tolist() == [17]
    assert result.finding == "none"
    assert result.probability.max() < 0.5
    rest = fit(clean.select(np.arange(200) != 17))
    samples = result.main["omega_m"]
    assert samples.mean() == pytest.approx(rest.parameters["omega_m"], abs=0.5 * samples.std())


def test_the_gross_outliers_of_the_augmented_catalogue_come_first(shared_data, tmp_path):
    catalogue = normalise(read_public("union21_plus", shared_data))
    result, count = pinpoint(catalogue, seed=1, **QUICK), len(gross_outliers(fit(catalogue)).rows)
    write_csv(tmp_path / "suspects.csv", result.table())
    rows = list(csv.DictReader((tmp_path / "suspects.csv").read_text().splitlines()))
    assert len(rows) == 714
    assert {row["name"] for row in rows[:5]} == {"2003fa", "2006bk", "2005jx", "1999cl", "6968"}
    assert ["outlier" in row["flag"] for row in rows] == [True] * count + [False] * (714 - count)
    probabilities = [float(row["probability"]) for row in rows[count:]]
    assert probabilities == sorted(probabilities, reverse=True)


def test_single_outlier_r_is_half_the_gain_from_refitting(clean):
    small = clean.select(np.arange(25))
    result = pinpoint(small, model=POLYNOMIAL, draws=1000)
    without = [fit(small.select(np.arange(25) != row), POLYNOMIAL).chi2 for row in range(25)]
    expected = (np.array(without) - fit(small, POLYNOMIAL).chi2) / 2
    assert result.single_outlier_r == pytest.approx(expected, abs=1e-6)


def test_a_gaussian_prior_holds_the_main_population(clean):
    model = {"name": "flat_lcdm", "prior": {"omega_m": [0.4, 0.02]}}
    samples = pinpoint(clean, model=model, **QUICK).before["omega_m"]
    free = fit(clean, "flat_lcdm")
    weights = np.array([0.02, free.errors["omega_m"]]) ** -2
    expected = np.average([0.4, free.theta[0]], weights=weights)
    assert samples.mean() == pytest.approx(expected, abs=0.006)


def test_a_population_that_normalising_absorbs_is_still_detected():
    hidden = normalise(inject(simulate(300, seed=1), seed=1, count=75, offset=0.55))
    result = pinpoint(hidden, seed=1, mocks=19, draws=1000)
    assert result.statistic > 1.5 * result.mock_statistics.max()


def test_data_and_mocks_share_one_statistic(clean):
    normalised = normalise(clean)
    result = pinpoint(normalised, seed=5, mocks=3, draws=1000)
    mock = Mocks(normalised, 5).draw(2)
    assert pinpoint(mock, draws=1000).statistic == pytest.approx(
        result.mock_statistics[2], abs=0.05
    )
    assert result.p_value == (1 + np.sum(result.mock_statistics >= result.statistic)) / 4


def test_the_summary_is_strict_json_and_repeats(shifted, found):
    again = pinpoint(shifted, seed=1, **QUICK)
    assert json.dumps(found.as_dict(), allow_nan=False) == json.dumps(again.as_dict())
    assert found.p_value is None


@pytest.mark.parametrize(
    "bad", [{"draws": 10}, {"mocks": -1}, {"departure": 0}, {"departure": "wide"}, {"seed": -1}]
)
def test_a_bad_setting_is_named(clean, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        pinpoint(clean, **bad)


@pytest.mark.parametrize("model", ["lcdm", "flat_lcdm"])
def test_the_figures_show_what_was_stored(shifted, tmp_path, model):
    mu, names = shifted.mu.copy(), shifted.names.tolist()
    mu[5], names[5] = mu[5] - 4, r"$\bad{$ é"
    result = pinpoint(shifted.replace(mu=mu, names=names), model=model, draws=1000)
    output = Output({}, Finding(""), vars(result.membership()))
    save_output(tmp_path / "pinpoint.json", output, Provenance(1, {}, "digest"))
    arrays = load_arrays(tmp_path / "pinpoint.h5")
    stored = Membership(**{name: value for name, value in arrays.items() if name != "finding"})
    with style.context():
        figure = style.new_figure(2)
        left, right = figure.subplots(1, 2)
        draw_membership(left, stored)
        draw_decontamination(right, stored)
        style.save(figure, [tmp_path / "figure.png"])
    coloured = next(drawn for drawn in left.collections if drawn.colorbar)
    assert np.array_equal(coloured.get_array(), np.sort(result.probability))
    assert [text.get_text() for text in left.texts] == [r"\$\bad{\$ é"]
    low, high = right.get_xlim()
    assert low < result.decontaminated["omega_m"].mean() < high
