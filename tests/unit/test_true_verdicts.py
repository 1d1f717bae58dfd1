"""Each statement of the verdict is true, on awkward input."""

import re
from pathlib import Path

import numpy as np
import pytest
from awkward import faulty_catalogue

from irobust import Catalogue, FunctionModel, assess, read_catalogue, simulate
from irobust.read.retrieval import load_catalogue

pytestmark = pytest.mark.filterwarnings("ignore::irobust.errors.IrobustWarning")
CASES = Path(__file__).parents[1] / "fixtures" / "cases"
QUICK = {"partitions": 100, "check_sample": 0, "method": "linear", "impact": False}
EVERY = QUICK | {"pinpoint": {"draws": 1500}, "splits": True}


@pytest.fixture(scope="module")
def pantheon(shared_data):
    return load_catalogue("pantheon_plus")


def four_surveys(n, seed):
    return simulate(n, seed).replace(columns={"survey": np.array(list("ABCD"))[np.arange(n) % 4]})


def test_a_supernova_with_two_rows_is_one_outlier(pantheon):
    spoilt = pantheon.with_values(pantheon.mu + 1.5 * (pantheon.names == "1999dq"))
    found = assess(spoilt, 2, **QUICK | {"pinpoint": {"draws": 1000}, "impact": True})
    (outlier,) = found.outliers["outliers"]
    assert (outlier["name"], len(outlier["rows"])) == ("1999dq", 2)
    suspects = found.table("suspects")
    assert set(suspects["name"][suspects["flag"] != ""]) == {"1999dq"}
    assert found.noise["outliers_removed"] == found.pinpoint["outlier_count"] == 1
    assert "1 supernova lies" in found.verdict["answers"][0]["answer"]


def test_keep_together_does_not_dilute_a_survey(pantheon):
    spoilt = pantheon.with_values(pantheon.mu - 0.08 * (pantheon.columns["survey"] == "5"))
    options = QUICK | {"splits": {"search": False, "hemispheres": False}}
    for together in (False, True):
        subsets = assess(spoilt, 2, keep_together=together, **options).splits["subsets"]
        (csp,) = (subset for subset in subsets if subset["label"] == "CSP")
        assert csp["step"] == pytest.approx(-0.073, abs=0.001)
        assert csp["excluded"] > 0.08


@pytest.mark.parametrize("together", [False, True])
def test_a_placeholder_name_hides_nothing(together):
    found = assess(read_catalogue(CASES / "one_name.txt"), 59, keep_together=together, **EVERY)
    assert "survey 2 are 0.346 ± 0.040 mag fainter" in found.verdict["sentence"]
    assert (found.verdict["causes"], found.verdict["depends_on"]) == (["subset"], ["survey"])


def test_a_test_that_cannot_detect_does_not_say_no():
    rows = np.repeat(np.arange(5), 6)
    base = simulate(5, 1).select(rows)
    found = assess(base.with_values(base.mu + np.arange(30) % 6 * 0.05), 59, **EVERY)
    assert "cannot be found" in found.verdict["answers"][0]["answer"]
    assert "no significant sign that a subset" not in str(found)
    assert "not looked for" in assess(simulate(50, 1), 19, **QUICK).verdict["answers"][0]["answer"]


@pytest.mark.parametrize("offset", [0.16, 0.09])
def test_a_survey_and_a_population_each_get_their_own_claim(offset):
    """The smaller offset is hidden by the population's scatter until that is taken out."""
    base = four_surveys(600, 1)
    members = np.random.default_rng(1).random(600) < 0.12
    shift = offset * (base.columns["survey"] == "B") + 0.9 * members
    found = assess(base.with_values(base.mu + shift), 59, **EVERY | {"impact": True})
    verdict = found.verdict
    assert (verdict["causes"], verdict["depends_on"]) == (["subset"], ["survey"])
    value, error = re.search(
        r"survey B are (\S+) ± (\S+) mag fainter", verdict["sentence"]
    ).groups()
    assert float(value) == pytest.approx(offset, abs=3 * float(error))
    assert re.search(r"follow another curve, 0\.[89][^;]*\(p ≤ 0.002 against", verdict["sentence"])
    assert found.noise["chi2_reduced"]["value"] == pytest.approx(1, abs=0.15)
    assert verdict["answers"][1]["answer"].startswith(("Yes", "Roughly"))


def test_the_errors_are_never_both_too_large_and_too_small():
    text = str(assess(read_catalogue(CASES / "large_and_small.txt"), 59, **EVERY))
    assert "too large" in text
    assert "too small" not in text
    assert "rows 61, 36, 11 and 86" in text


def test_the_noise_is_that_of_the_fit_on_its_bound():
    x = np.linspace(1, 10, 100)
    catalogue = Catalogue(
        x, 3 * x + np.random.default_rng(1).normal(0, 0.4, 100), np.full(100, 0.4)
    )
    model = FunctionModel(lambda x, a: a * x, {"a": (0, 2.9)})
    found = assess(catalogue, 59, model=model, **EVERY | {"method": None, "pinpoint": False})
    assert found.noise["chi2_reduced"]["value"] == pytest.approx(found.chi2_reduced, rel=0.02)
    assert found.chi2_reduced > 2.5
    assert "subset" not in found.verdict["causes"]
    assert "held at a bound" in found.verdict["answers"][1]["answer"]
    assert "errors are too small" not in str(found)


def test_every_part_counts_the_same_outliers():
    """Some members of the offset survey are far from the plain fit, and are no outliers."""
    base = simulate(400, 2)
    survey = np.where(np.arange(400) % 25 == 0, "far", "rest")
    shift = 1.2 * (survey == "far") + 2.0 * np.isin(np.arange(400), [3, 7]) * (-1) ** np.arange(400)
    catalogue = base.replace(mu=base.mu + shift, columns={"survey": survey})
    found = assess(catalogue, 59, **EVERY | {"impact": True})
    assert "2 supernovae lie" in found.verdict["sentence"]
    assert len(found.outliers["outliers"]) > 2
    suspects, pulls, impact = (found.table(name) for name in ("suspects", "pulls", "impact"))
    assert sorted(suspects["index"][np.char.endswith(suspects["flag"], "outlier")]) == [3, 7]
    assert dict(zip(impact["label"], impact["size"], strict=True))["gross outliers"] == 2
    assert found.noise["outliers_removed"] == 2
    names = [dict(zip(table["index"], table["name"], strict=True)) for table in (suspects, pulls)]
    assert names[0] == names[1]


def test_halved_errors_are_the_second_answer():
    found = assess(simulate(300, 3).with_scaled_errors(0.5), 59, **EVERY | {"impact": True})
    first, second, third = (each["answer"] for each in found.verdict["answers"])
    assert found.verdict["status"] == "consistent"
    assert first.startswith("No")
    assert second.startswith("No: the errors are too small on the whole")
    assert len(f"{first} {second} {third}".split()) < 90
    assert str(found).startswith("Do some supernovae lie on another curve? No")


def test_a_slope_that_a_population_blurred_into_a_step_is_claimed_once():
    catalogue, faults, _, _ = faulty_catalogue(25)
    assert faults == ("colour", "population")
    found = assess(catalogue, 59, **EVERY)
    assert found.splits["dependences"][0]["shape"] == "step"
    answer = found.verdict["answers"][0]["answer"]
    value, error = map(float, re.search(r"β is too small by (\S+) ± (\S+)", answer).groups())
    assert value == pytest.approx(1.5, abs=3 * error)
    assert "with colour" not in answer
    assert found.verdict["causes"] == ["subset"]


def test_a_few_gross_outliers_on_one_side_are_one_cause():
    base, rows = simulate(200, 1), np.random.default_rng(1).choice(200, 5, replace=False)
    found = assess(base.with_values(base.mu + 1.5 * np.isin(np.arange(200), rows)), 59, **EVERY)
    assert found.pinpoint["finding"] == "found"
    assert found.verdict["causes"] == ["outliers"]
    assert found.verdict["answers"][0]["answer"].startswith("Only outliers: 5 supernovae lie")
