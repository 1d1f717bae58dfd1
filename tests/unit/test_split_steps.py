"""The steps of directed splits, their test against sign flips, and what they tell the verdict."""

import itertools
import json
import re

import numpy as np
import pytest
from scipy import optimize, stats

from irobust.catalogue import Catalogue
from irobust.checks.account import Account
from irobust.checks.levels import Levels
from irobust.checks.prepared import prepare
from irobust.checks.splits import check
from irobust.checks.splits.analysis import LEAST_P, Analysis, directed_splits
from irobust.checks.task import Task
from irobust.dependence.measurement import estimates
from irobust.fitting import fit
from irobust.mocks.flips import most_flips
from irobust.mocks.gaussian import simulate
from irobust.scanning.settings import ScanSettings

NOTHING = {"values": [], "thresholds": [], "groups": [], "hemispheres": False}
SURVEYS = np.array(["a", "b", "c", "d"])


def sample(seed, n=240, **columns):
    """Clean supernovae of four surveys, each of which covers all redshifts."""
    return simulate(n, seed).replace(columns={"survey": SURVEYS[np.arange(n) % 4], **columns})


def moved(catalogue, **steps):
    shift = sum(step * (catalogue.columns["survey"] == name) for name, step in steps.items())
    return catalogue.with_values(catalogue.mu + shift)


def task_of(catalogue, seed=1, mocks=0, flips=0.025, normalisation="linear", scan=None, **options):
    settings = ScanSettings(**{"method": "linear", **(scan or {})})
    prepared = prepare(catalogue, settings, seed, normalisation)
    return Task(prepared, options, mocks, Levels(0.05 / 3, flips))


def by_label(result):
    return {subset["label"]: subset for subset in result["subsets"]}


def least_squares(catalogue, *columns):
    """The last column's coefficient and error, beside the model's, by generalised least squares."""
    best = fit(catalogue, "polynomial")
    slopes = best.model.jacobian(best.theta, catalogue.z)
    design = np.column_stack([np.ones(len(catalogue)), slopes, *columns])
    covariance = (
        np.diag(catalogue.sigma**2) if catalogue.correlation is None else catalogue.covariance
    )
    weighted = np.linalg.solve(covariance, design)
    errors = np.linalg.inv(design.T @ weighted)
    return pytest.approx([(errors @ weighted.T @ best.residuals)[-1], errors[-1, -1] ** 0.5], 1e-5)


@pytest.mark.parametrize("correlated", [False, True])
def test_steps_and_slopes_are_those_of_least_squares(correlated):
    mass = np.where(np.arange(240) < 30, np.nan, np.random.default_rng(1).normal(10.3, 1, 240))
    catalogue = moved(sample(1, host_mass=mass), b=0.1)
    z, survey = catalogue.z, catalogue.columns["survey"] == "b"
    if correlated:
        shared = 0.05**2 * (np.exp(-np.abs(z[:, None] - z) / 0.2) + np.outer(survey, survey))
        catalogue = catalogue.replace(covariance=np.diag(catalogue.sigma**2) + shared)
    result = directed_splits(catalogue, mocks=0, normalisation="none", model="polynomial", steps=2)
    subsets = by_label(result)

    def step(entry):
        return [entry["step"], entry["step_error"]]

    b = subsets["survey = b"]
    assert step(b) == least_squares(catalogue, survey)
    assert [b["slope"], b["slope_error"]] == least_squares(catalogue, survey, survey * z)
    assert step(subsets["host_mass ≤ 10"]) == least_squares(catalogue, np.isnan(mass), mass <= 10)
    # A split's step is that of the side that its label names, and so is a subset's.
    last = result["families"][1]["splits"][-1]
    assert step(last) == least_squares(catalogue, z <= last["threshold"])
    above = subsets[last["label"].replace("≤", ">")]
    assert step(above) == least_squares(catalogue, z > last["threshold"])


def test_a_large_step_is_that_of_the_full_fit():
    clean = simulate(600, 14)
    nearby = clean.z <= 0.1
    catalogue = clean.with_values(clean.mu + 0.6 * nearby)
    task = task_of(catalogue, normalisation="none", values=[])
    result = check.run(task).result
    full = optimize.minimize_scalar(
        lambda step: fit(catalogue.with_values(catalogue.mu - step * nearby)).chi2, (0.5, 0.7)
    ).x
    (found,) = result["discrepant"]
    subset = result["subsets"][found["subset"]]
    first_order = estimates(task.prepared.fit, Analysis(task).directed[found["subset"]])[0].value
    assert subset["label"] == "z ≤ 0.1"
    assert abs(subset["step"] - full) < 0.02 * subset["step_error"] < abs(first_order - full) / 10


def test_the_p_value_is_that_of_every_possible_flip():
    rng = np.random.default_rng(2)
    names = np.repeat(np.arange(12), 2).astype(str)
    z = np.repeat(rng.uniform(0.1, 1, 12), 2)
    mask = np.arange(24) < 10
    mu = 40 + z + np.repeat(rng.normal(0, 0.1, 12), 2) + rng.normal(0, 0.02, 24) + 0.15 * mask
    catalogue = Catalogue(z, mu, np.full(24, 0.1), names=names)
    scan = {"model": {"name": "polynomial", "degree": 1}}
    options = NOTHING | {"lists": {"five": names[mask]}}

    def left_by(design):
        return np.eye(24) - design @ np.linalg.pinv(design)

    best = fit(catalogue, scan["model"])
    design = np.column_stack([np.ones(24), best.model.jacobian(best.theta, z)])
    e, free = best.residuals, np.diag(left_by(design))
    signs, data, flips = np.array(list(itertools.product([1, -1], repeat=12))), [], []
    slope = left_by(np.column_stack([design, mask])) @ (mask * z)
    vectors = [left_by(design) @ mask, slope]
    sums = [(x * e / np.sqrt(free) / np.linalg.norm(x)).reshape(12, 2).sum(axis=1) for x in vectors]
    typical = np.median(np.linalg.norm(sums, axis=1))
    for x, a, handicap in zip(vectors, sums, (0, 0.3), strict=True):
        t = np.abs(np.r_[x @ e / np.linalg.norm(x), signs @ a]) / np.linalg.norm(a)
        score = t + np.sum(a**4) / np.sum(a**2) ** 2 * (t**3 - 3 * t) / 12
        score = score * np.clip(np.linalg.norm(a) / typical, 1, 1.5) ** 0.5 - handicap
        data.append(score[0])
        flips.append(score[1:])
    exact = np.mean(np.max(flips, axis=0) >= max(data))
    found = [
        check.flip_p_value(task_of(catalogue, seed, scan=scan, **options)) for seed in range(30)
    ]
    assert 0.005 < exact < 0.5
    assert np.median(found) == pytest.approx(exact, rel=0.15)


def test_odd_noise_gives_uniform_p_values_and_intervals_that_cover():
    """Heavy tails, a survey whose errors are too small by half, and rows that repeat."""
    base = sample(3, n=120)
    scan = {"model": "polynomial"}
    rows = np.repeat(np.arange(120), np.where(base.columns["survey"] == "a", 3, 1))
    base = base.with_values(fit(base, "polynomial").prediction).select(rows)
    size = base.sigma * (1 + (base.columns["survey"] == "b"))
    p, missed = [], []
    for seed in range(250):
        noise = np.random.default_rng(seed).standard_t(5, 120)[rows] * size
        analysis = Analysis(task_of(base.with_values(base.mu + noise), seed, scan=scan, steps=3))
        search = analysis.flip_test(199)
        p.append(search.ranking.p_value)
        missed.append([(e := search.measured.estimate(t)).low * e.high > 0 for t in (0, 2)])
    assert stats.binomtest(int(np.sum(np.array(p) <= 0.05)), 250, 0.05, "greater").pvalue > 0.001
    assert 0.4 < np.mean(p) < 0.62
    assert np.mean(missed, axis=0).max() < 0.095


@pytest.mark.parametrize(("step", "word"), [(0.25, "fainter"), (-0.25, "brighter")])
def test_a_shifted_survey_is_named_with_its_magnitudes(step, word):
    catalogue = moved(sample(4), c=step)
    task = task_of(catalogue, mocks=9)
    output = check.run(task)
    found, result = output.finding, output.result
    pattern = rf"the 60 supernovae of survey c are (\S+) ± (\S+) mag {word} than the rest"
    value, error = map(float, re.fullmatch(pattern, found.clause).groups())
    assert value == pytest.approx(abs(step), abs=3 * error)
    assert (found.cause, found.flip_p, found.flip_floor) == ("subset", 1 / 20_000, 1 / 20_000)
    assert found.flip_p == check.flip_p_value(task)
    assert check.flip_p_value(task, 99) == 0.01
    (dependence,) = Account(task.prepared, [output.arrays]).dependences
    assert np.array_equal(dependence.mask, catalogue.columns["survey"] == "c")
    assert by_label(result)["survey = c"]["step"] == result["dependences"][0]["value"]
    assert len(result["discrepant"]) == 1
    assert json.loads(json.dumps(result, allow_nan=False)) == result


def test_a_distant_subset_is_named_by_its_own_side():
    clean = sample(5, n=600)
    cut = np.sort(clean.z)[449]
    catalogue = clean.with_values(clean.mu + 0.4 * (clean.z > cut))
    clause = check.run(task_of(catalogue, steps=3)).finding.clause
    assert re.fullmatch(r"the 150 supernovae with z > \S+ are .* mag fainter than the rest", clause)


def test_a_survey_with_another_slope_but_no_step_is_found():
    clean = sample(6)
    rows = clean.columns["survey"] == "a"
    centre = np.average(clean.z[rows], weights=clean.sigma[rows] ** -2.0)
    catalogue = clean.with_values(clean.mu - 0.7 * rows * (clean.z - centre))
    output = check.run(task := task_of(catalogue))
    assert output.finding.clause.startswith("the 60 supernovae of survey a grow brighter")
    assert Account(task.prepared, [output.arrays]).fit.chi2 <= fit(clean).chi2


def test_a_few_rows_far_off_are_named_and_not_the_many_that_they_displace():
    clean = simulate(600, 9)
    rows = np.argsort(clean.z)[:150:15]
    survey = clean.columns["survey"].copy()
    survey[rows] = "few"
    catalogue = moved(clean.replace(columns={"survey": survey}), few=2.0)
    result = check.run(task_of(catalogue)).result
    assert [result["subsets"][d["subset"]]["label"] for d in result["discrepant"]] == [
        "survey = few"
    ]


def test_a_second_discrepant_survey_is_mentioned():
    found = check.run(task_of(moved(sample(8, n=400), a=0.3, d=-0.2))).finding
    assert [re.search(r"of survey (.)", claim["clause"])[1] for claim in found.claims] == ["a", "d"]


def test_one_gross_outlier_is_no_subset():
    clean = sample(9)
    output = check.run(task_of(clean.with_values(clean.mu + 5.0 * (np.arange(240) == 3)), mocks=9))
    assert (output.finding.cause, output.finding.clause) == (None, "")
    assert output.arrays["dependences"] == []


def test_the_cause_follows_the_level_exactly():
    catalogue = sample(10)
    p = check.flip_p_value(task_of(catalogue))
    assert 0.002 < p < 1
    causes = [check.run(task_of(catalogue, flips=f * p)).finding.cause for f in (1, 0.99)]
    assert causes == ["subset", None]


def test_there_are_flips_enough_for_the_verdict():
    assert [most_flips(level, LEAST_P) for level in (0.05, 0.025, 0.05 / 3, 0.01)] == [
        9999,
        19999,
        29999,
        49999,
    ]


def test_a_pass_says_what_it_rules_out():
    output = check.run(task_of(sample(11)))
    (sentences,), subsets = output.finding.exclusions, by_label(output.result)
    assert output.result["flips"] < 1000
    assert output.finding.headline.startswith("Nothing significant")
    for name in SURVEYS:
        subset = subsets[f"survey = {name}"]
        limit = float(re.search(rf"(\S+) mag for survey {name}", sentences)[1])
        assert limit == pytest.approx(subset["excluded"], rel=0.05)
        assert subset["excluded"] >= abs(subset["step"]) + 1.959 * subset["step_error"]
    at_usual = float(re.search(r"\((\S+) mag at z = 0.1\)", sentences)[1])
    assert at_usual == pytest.approx(subsets["z ≤ 0.1"]["excluded"], rel=0.1)


def test_a_step_that_the_model_can_mimic_has_no_value():
    z = np.repeat([0.05, 0.4, 0.9], 20)
    noise = np.random.default_rng(12).normal(0, 0.1, 60)
    catalogue = Catalogue(z, 5 * np.log10(z * (1 + 0.7 * z)) + noise, np.full(60, 0.1))
    output = check.run(task_of(catalogue, mocks=3))
    assert [subset["step"] for subset in output.result["subsets"]] == [None, None]
    assert (output.finding.flip_p, output.finding.exclusions) == (None, ())
    json.dumps(output.result, allow_nan=False)


def test_the_steps_join_the_test_against_gaussian_mocks():
    """A step of about 3σ is, as one of three degrees of freedom, less significant in R."""
    catalogue = moved(sample(13), a=0.07)
    options = NOTHING | {"lists": {"a": catalogue.names[::4]}}
    result = directed_splits(catalogue, mocks=19, method="linear", **options)
    (split,) = result["families"][0]["splits"]
    by_step = stats.norm.isf(2 * stats.norm.sf(abs(split["step"] / split["step_error"])))
    assert split["score"] == pytest.approx(by_step, abs=0.1)
