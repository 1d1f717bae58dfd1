"""How the checks' findings become a status, its causes and a sentence."""

from pathlib import Path

import numpy as np
import pytest

from irobust import assess, fit, read_catalogue, simulate
from irobust.assessment.fit_notes import fit_notes
from irobust.checks import check_named
from irobust.checks.base import Check, Finding
from irobust.checks.verdict import verdict

BLIND = Check("blind", "Blind", test="the blind search", flip_weight=3.0)
DIRECTED = Check("directed", "Directed", test="the directed search", flip_weight=1.0)
NOISE = Check("noise", "Noise")


def of_tests(**tests):
    findings = {name: Finding("", p, mocks) for name, (p, mocks) in tests.items()}
    return verdict([check_named(name) for name in tests], findings)


def test_the_p_value_is_corrected_for_the_number_of_tests():
    alone = {"ir_pdf": (3 / 101, 100)}
    assert of_tests(**alone)["status"] == "inconsistent"
    both = of_tests(**alone, splits=(0.5, 100))
    assert (both["status"], both["p_value"], both["notes"]) == ("consistent", 6 / 101, [])
    found = of_tests(**alone, pinpoint=(1 / 101, 100), splits=(None, 0))
    assert found["detected_by"] == ["pinpoint"]
    assert "p ≤ 0.02 with 100 mocks" in found["sentence"]


@pytest.mark.parametrize(("tests", "needed"), [(1, 19), (2, 39), (3, 59)])
def test_too_few_mocks_give_no_verdict(tests, needed):
    def at_floor(mocks):
        names = ["ir_pdf", "pinpoint", "splits"][:tests]
        return of_tests(**dict.fromkeys(names, (1 / (mocks + 1), mocks)))

    assert at_floor(needed)["status"] == "inconsistent"
    assert at_floor(needed - 1)["status"] == "inconclusive"
    assert f"takes {needed} or more" in at_floor(needed - 1)["sentence"]


@pytest.mark.parametrize("p_value", [1 / 21, 0.5])
def test_one_test_that_could_not_detect_withholds_a_pass_but_not_a_detection(p_value):
    tests = {"ir_pdf": (0.5, 59), "pinpoint": (p_value, 20), "splits": (0.5, 59)}
    found = of_tests(**tests)
    assert found["status"] == "inconclusive"
    assert "raise pinpoint.max_mocks" in found["sentence"]
    assert of_tests(**tests | {"splits": (1 / 60, 59)})["status"] == "inconsistent"


def test_an_unreliable_test_withholds_the_verdict():
    finding = Finding("", 0.01, 99, unreliable="the accuracy check of R failed")
    failed = verdict([BLIND], {"blind": finding})
    assert (failed["status"], failed["detected"], failed["causes"]) == ("inconclusive", False, [])
    assert "accuracy" in failed["sentence"]


def test_causes_are_named_in_order_and_only_for_an_inconsistent_catalogue():
    def judged(p_value):
        findings = {
            "noise": Finding("", cause="errors", clause="the errors are off", details=("Tails.",)),
            "blind": Finding("", p_value, 99, flip_p=0.3, exclusions=("None above 0.1.",)),
            "directed": Finding("", 0.5, 99, 0.001, 1e-4, cause="subset", clause="A is faint"),
        }
        return verdict([NOISE, BLIND, DIRECTED], findings)

    failed, passed = judged(0.01), judged(0.5)
    assert failed["causes"] == ["subset", "errors"]
    assert failed["subset_p"] == passed["subset_p"] == pytest.approx(0.004)
    assert failed["sentence"].endswith(
        ": A is faint (p = 0.004 against sign flips); and the errors are off."
    )
    assert "Tails." in failed["notes"]
    assert (passed["causes"], passed["notes"][1]) == ([], "None above 0.1.")
    assert passed["notes"][0].startswith("There is a hint that A is faint (p = 0.004 against")


def test_no_story_is_forced():
    found = verdict([BLIND], {"blind": Finding("", 0.01, 99, flip_p=0.3)})
    assert (found["causes"], found["subset_p"]) == (["unexplained"], pytest.approx(0.3))
    assert of_tests(ir_pdf=(0.01, 99))["subset_p"] is None


@pytest.mark.parametrize(("scale", "word"), [(0.8, "high"), (0.05, "high"), (1.3, "low")])
def test_an_improbable_chi2_is_mentioned(scale, word):
    catalogue = simulate(500, 1)
    assert not fit_notes(fit(catalogue))
    assert f"improbably {word}" in fit_notes(fit(catalogue.with_scaled_errors(scale)))[0]


def test_unconstrained_parameters_are_named():
    wide = simulate(200, 1)
    found = assess(wide.select(wide.z < 0.06), mocks=2, partitions=50, check_sample=0)
    assert "leave Ω_m and Ω_Λ unconstrained" in str(found)


def test_the_subset_that_accounts_for_the_data_is_the_one_described():
    """The five nearest are 1.5 mag too faint, and the smallest split in redshift has ten rows."""
    options = {"pinpoint": {"draws": 2000}, "splits": True, "impact": False, "check_sample": 0}
    five = read_catalogue(Path(__file__).parents[1] / "fixtures" / "nearby_outliers.csv")
    found = assess(five, 59, 100, method="linear", **options)
    assert found.splits["discrepant"]
    assert "follow another curve, 1.5" in found.verdict["sentence"]

    base = simulate(200, 1)
    south = np.arange(200) % 3 == 0
    survey = base.replace(mu=base.mu + 0.8 * south, columns={"survey": np.where(south, "S", "N")})
    found = assess(survey, 59, 100, method="linear", **options)
    assert found.pinpoint["finding"] == "found"
    assert "supernovae of survey" in found.verdict["sentence"]
