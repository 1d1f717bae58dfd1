"""Every catalogue reaches a verdict, which names what was put in and nothing else.

tests/benchmarks/verdicts.py tries many more.
"""

import json
from pathlib import Path

import pytest
from awkward import FAULTS, awkward_catalogue, faulty_catalogue, misnamed

from irobust import assess, read_catalogue

pytestmark = pytest.mark.filterwarnings("ignore::irobust.errors.IrobustWarning")


def verdict_of(catalogue, **settings):
    checks = {"pinpoint": {"draws": 1000, "max_mocks": 3}, "splits": {"max_mocks": 3}}
    result = assess(catalogue, 5, 200, check_sample=12, **checks, **settings)
    json.dumps(result.as_dict(), allow_nan=False)
    assert result.accuracy["passed"]
    assert 0 < result.global_p <= 1
    # With so few mocks, only the linear ones can detect, and nothing can pass.
    detected = result.splits["combined_p"] is not None and result.splits["combined_p"] <= 0.05 / 3
    assert result.verdict["status"] == ("inconsistent" if detected else "inconclusive")
    return result


@pytest.mark.parametrize("seed", range(len(FAULTS)))
def test_the_verdict_names_the_faults_that_were_put_in(seed):
    assert misnamed(*faulty_catalogue(seed)) == []


@pytest.mark.parametrize("seed", range(6))
def test_a_random_catalogue(seed):
    model = ("lcdm", "lcdm", "flat_wcdm", "lcdm", "flat_lcdm", "lcdm")[seed]
    verdict_of(awkward_catalogue(seed, most_rows=60), model=model)


def test_outliers_that_push_the_fit_into_a_corner():
    path = Path(__file__).parents[1] / "fixtures" / "nearby_outliers.csv"
    result = verdict_of(read_catalogue(path))
    assert result.fit["at_edge"]
    assert result.fit["unconstrained"] == ["omega_m", "omega_lambda"]
