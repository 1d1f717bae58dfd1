"""What is said of a second population depends on the sign flips, and on the whole covariance."""

import numpy as np
import pytest
from scipy import special, stats

from irobust import pinpoint
from irobust.catalogue import Catalogue
from irobust.checks.base import SUBSET_ROWS, SUBSET_SHIFT
from irobust.checks.levels import Levels
from irobust.checks.pinpoint import check, kernels
from irobust.checks.pinpoint.decision import Decision
from irobust.checks.pinpoint.nulls import LEAST_SUBSET_P
from irobust.checks.pinpoint.objects import Objects
from irobust.checks.prepared import prepare
from irobust.checks.task import Task
from irobust.fitting import fit
from irobust.fitting.normalisation import normalise
from irobust.mocks.flips import FlipTest, most_flips
from irobust.mocks.gaussian import inject, simulate
from irobust.scanning.settings import ScanSettings

QUICK = {"draws": 1500}


@pytest.fixture(scope="module")
def clean():
    return simulate(200, seed=3)


@pytest.fixture(scope="module")
def shifted(clean):
    return inject(clean, seed=4, count=30, offset=0.9)


def run(catalogue, mocks=0, **levels):
    task = Task(prepare(catalogue, ScanSettings(), 1), QUICK, mocks, Levels(**levels))
    return task, check.run(task)


def test_the_kernel_is_the_gaussian_mixture():
    r1, r2 = np.random.default_rng(0).normal(0, [[[2]], [[9]]], (2, 3, 2500)).astype(np.float32)
    fraction, scale = np.array([1e-4, 0.1, 0.5]), np.array([0.5, 1.0, 3.0])
    member = np.empty_like(r1)
    found = kernels.gaussian_mixture(r1, r2, fraction, scale**2, member)
    one = np.log1p(-fraction)[:, None] + stats.norm.logpdf(r1, 0, scale[:, None])
    two = np.log(fraction)[:, None] + stats.norm.logpdf(r2, 0, scale[:, None])
    assert found == pytest.approx((np.logaddexp(one, two) + np.log(2 * np.pi) / 2).sum(1), abs=0.01)
    assert member == pytest.approx(special.expit(two - one), abs=1e-5)


def test_errors_that_are_too_small_accuse_nobody():
    catalogue = simulate(500, seed=1)
    result = pinpoint(catalogue.replace(sigma=0.75 * catalogue.sigma), **QUICK)
    assert result.finding == "none"
    assert result.probability.max() < 0.05


def test_heavy_tails_are_no_population_however_large_the_bayes_factor(clean):
    tails = np.zeros(200)
    tails[:8] = [5, -5, 7, -7, 9, -9, 12, -12]
    task, output = run(clean.with_values(clean.mu + tails * clean.sigma), mocks=19)
    result, finding = output.result, output.finding
    assert result["log_bayes_factor"] > 3
    assert finding.p_value == check.p_value(task) == 0.05
    assert (result["finding"], finding.cause, result["separation"]) == ("none", None, None)
    assert "no significant sign" in result["statement"]
    assert output.tables["suspects.csv"]["probability"].max() < 0.5
    assert SUBSET_ROWS not in output.arrays
    assert not output.arrays["found"]


def test_the_flips_keep_their_level_under_heavy_tails_and_a_far_outlier(clean):
    small = clean.select(np.arange(80))
    curve, rng, p_values = fit(small).prediction, np.random.default_rng(2), []
    for seed in range(160):
        noise = rng.standard_t(5, 80) + 200 * (np.arange(80) == seed % 80)
        drawn = small.with_values(curve + noise * small.sigma)
        p_values.append(check.flip_p(prepare(drawn, ScanSettings(), seed, "none"), 19))
    assert np.count_nonzero(np.array(p_values) <= 0.1) <= stats.binom.ppf(0.99, 160, 0.1)
    assert 0.35 < np.mean(p_values) < 0.7


def test_a_population_of_gross_outliers_is_kept_whole(clean):
    far = inject(clean, seed=1, count=12, offset=4.0)
    result = pinpoint(normalise(far), **QUICK)
    assert np.array_equal(result.suspect, far.columns["contaminated"])
    assert result.separation["offset"] == pytest.approx(4, abs=0.2)


def test_a_population_is_a_cause_with_its_rows_and_its_offset(shifted):
    _, output = run(shifted, flips=0.04)
    finding, truth = output.finding, shifted.columns["contaminated"]
    assert finding.cause == "subset"
    assert finding.flip_p == finding.flip_floor == pytest.approx(0.002 * 0.04 / 0.05)
    rows, separation = output.arrays[SUBSET_ROWS], output.result["separation"]
    assert np.count_nonzero(rows != truth) <= 5
    assert f"({rows.sum()} named in suspects.csv) follow another curve" in finding.clause
    assert "mag fainter at z" in finding.clause
    assert separation["offset"] == pytest.approx(0.9, abs=3 * separation["error"])
    assert separation["error"] < 0.07
    mended = fit(shifted.with_values(shifted.mu - output.arrays[SUBSET_SHIFT]))
    assert 0.01 < mended.p_value < 0.99


@pytest.mark.parametrize("count", [100, 96])
def test_two_equal_halves_keep_their_gap_and_leave_only_noise(clean, count):
    halves = inject(clean, seed=1, count=count, offset=1.5)
    _, output = run(halves)
    separation = output.result["separation"]
    assert abs(separation["offset"]) == pytest.approx(1.5, abs=0.1)
    assert separation["error"] < 0.05
    mended = fit(halves.with_values(halves.mu - output.arrays[SUBSET_SHIFT]))
    assert 0.01 < mended.p_value < 0.99
    assert output.tables["suspects.csv"]["probability"].max() < 0.8
    assert "Either population could be the main one" in " ".join(output.finding.details)


def test_a_population_that_only_the_flips_see_is_a_cause_without_suspects(clean):
    _, output = run(clean, flips=1.0)
    assert (output.result["finding"], output.finding.cause) == ("hint", "subset")
    assert output.finding.clause.endswith("though none can be named")
    assert "the Bayes factor is below 3" in output.result["statement"]
    assert not output.arrays[SUBSET_ROWS].any()


def test_an_outlier_does_not_take_the_place_of_the_population(shifted):
    truth = shifted.columns["contaminated"]
    stray = np.arange(200) == np.argmin(truth)
    result = pinpoint(normalise(shifted.with_values(shifted.mu + 12 * stray)), **QUICK)
    assert result.finding == "found"
    assert np.array_equal(result.left_out, stray)
    assert np.count_nonzero(result.suspect != truth) <= 5
    assert shifted.names[stray][0] in " ".join(result.notes)


@pytest.mark.parametrize(
    ("log_b", "p_value", "mocks", "flip_p", "finding"),
    [
        (9, 1 / 101, 100, 0.025, "found"),
        (9, None, 0, 0.025, "found"),
        (9, 1 / 21, 20, 0.025, "found"),
        (9, 3 / 101, 100, 0.025, "hint"),
        (1, 1 / 101, 100, 0.025, "hint"),
        (900, 1 / 101, 100, 0.026, "none"),
    ],
)
def test_only_a_population_that_passes_every_level_can_accuse(
    log_b, p_value, mocks, flip_p, finding
):
    decision = Decision(log_b, p_value, mocks, FlipTest(flip_p, 999), Levels(0.05 / 3, 0.025))
    assert decision.finding == finding
    assert (decision.belief >= 0.5) == (finding == "found")


def test_the_flips_can_reach_a_corrected_p_of_0_002():
    assert [most_flips(level, LEAST_SUBSET_P) for level in (0.05, 0.04, 0.025)] == [499, 624, 999]


def test_copies_of_rows_change_nothing(clean):
    once = pinpoint(clean, **QUICK)
    copied = pinpoint(clean.select(np.r_[0:200, 0:60, 0:60, 0:60]), **QUICK)
    assert copied.statistic == pytest.approx(once.statistic, abs=0.1)
    assert copied.finding == "none"
    assert copied.before["omega_m"].std() == pytest.approx(once.before["omega_m"].std(), rel=0.15)
    assert np.array_equal(copied.probability[:60], copied.probability[200:260])
    assert "correlation (1.00)" in " ".join(copied.notes)


def test_a_placeholder_name_does_not_hide_a_population(shifted):
    _, output = run(shifted.replace(names=["SN"] * 200))
    assert output.finding.flip_p == run(shifted)[1].finding.flip_p == 0.002


def test_a_few_supernovae_cannot_detect_and_say_so(shifted):
    rows = np.repeat(np.arange(5), 6)
    few = shifted.select(rows).with_values(shifted.mu[rows] + 0.01 * np.arange(30) % 0.07)
    _, output = run(few)
    assert output.finding.flip_floor == 1 / 16
    assert "too few supernovae" in output.finding.headline
    assert "cannot detect" in output.result["statement"]


def test_a_known_calibration_mode_is_no_population(clean):
    survey = np.arange(200) % 5 == 0
    matrix = np.diag(clean.sigma**2) + 0.25**2 * np.outer(survey, survey)
    catalogue = Catalogue(clean.z, clean.mu + 0.8 * survey, covariance=matrix)
    assert pinpoint(catalogue.replace(covariance=None), **QUICK).flip_p < 0.01
    result = pinpoint(catalogue, **QUICK)
    assert (result.finding, result.diagonal_only) == ("none", False)
    assert result.log_bayes_factor < 0


def with_modes_and_repeats(catalogue):
    rows = np.r_[0 : len(catalogue), 0:20]
    z, sigma = catalogue.z[rows], catalogue.sigma[rows]
    modes = np.array([0.3 * z**2, 0.08 * (np.arange(len(z)) % 3 == 0)])
    own = 0.7 * np.outer(sigma, sigma) * (rows == rows[:, None]) + 0.3 * np.diag(sigma**2)
    names = catalogue.names[rows]
    return Catalogue(z, catalogue.mu[rows], covariance=own + modes.T @ modes, names=names)


def test_objects_keep_all_that_a_covariance_says_of_a_shift_of_whole_supernovae(clean):
    catalogue = with_modes_and_repeats(clean).with_scaled_errors(1.3)
    residuals = catalogue.noise(np.random.default_rng(0))
    objects = Objects(catalogue, residuals)
    assert len(objects) == 200
    shift = objects.by_row(0.4 * (np.arange(200) % 7 == 0))
    whole = [np.sum(catalogue.whiten(r) ** 2) for r in (residuals, residuals - shift)]
    ours = [
        y @ objects.unshared(y) for y in objects.pulls(np.array([residuals, residuals - shift]))
    ]
    assert np.diff(ours) == pytest.approx(np.diff(whole), rel=0.005)


def test_with_a_covariance_the_parameters_have_its_errors(clean):
    catalogue = inject(with_modes_and_repeats(clean), seed=1, count=0, model="flat_lcdm")
    catalogue = normalise(catalogue, model="flat_lcdm")
    result, best = pinpoint(catalogue, model="flat_lcdm", **QUICK), fit(catalogue, "flat_lcdm")
    error = best.errors["omega_m"]
    assert error > 1.5 * fit(catalogue.replace(covariance=None), "flat_lcdm").errors["omega_m"]
    assert result.before["omega_m"].std() == pytest.approx(error, rel=0.15)
    without = fit(catalogue.select(np.arange(220) != 3), "flat_lcdm").chi2
    assert result.single_outlier_r[3] == pytest.approx((without - best.chi2) / 2, abs=0.01)
