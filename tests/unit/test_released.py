"""What was released keeps working: its interface, its numbers and its stored results."""

import json
from pathlib import Path

import pytest
import released_program

from irobust.assessment import Assessment
from irobust.checks.pinpoint.membership import Membership
from irobust.report.page import render
from irobust.running.stages.mocks import load_mocks
from irobust.running.stages.outputs import load_arrays
from irobust.scanning.accuracy import TOLERANCE
from irobust.storage.catalogues import load_catalogue
from irobust.storage.documents import read_json
from irobust.storage.scans import load_histograms, load_scan

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.filterwarnings("ignore::irobust.errors.IrobustWarning")
def test_a_released_program_prints_what_it_did(capsys):
    released_program.main()
    now, then = json.loads(capsys.readouterr().out), read_json(FIXTURES / "released_program.json")
    for key, numbers in then["numbers"].items():
        # An exact R may come closer to the true integral, within the accuracy that was promised.
        tolerance = TOLERANCE if key in ("scan", "robustness", "splits") else 5e-3
        assert now["numbers"][key] == pytest.approx(numbers, abs=tolerance), key
    for key, names in then["names"].items():
        assert sorted(set(names) - set(now["names"][key])) == [], key


def test_a_released_folder_with_a_covariance_and_every_check_opens_whole():
    folder = FIXTURES / "format_1_checks"
    summary = read_json(folder / "summary.json")
    assert load_catalogue(folder / "catalogue.h5").digest() == summary["digest"]
    normalised, mocks = load_mocks(folder / "normalised.h5", folder / "mocks.h5")
    assert (normalised.error_scale, mocks.seed) == (summary["error_scale"], summary["seed"])
    assert load_scan(folder / "scan.h5").robustness.min() == summary["robustness"]["min"]
    assert len(list(load_histograms(folder / "histograms.h5"))) == summary["mocks"]
    membership = Membership(**load_arrays(folder / "pinpoint.h5"))
    assert membership.probability.sum() == pytest.approx(summary["pinpoint"]["expected_members"])
    assert str(Assessment(summary)).startswith(summary["verdict"]["sentence"])
    assert summary["pinpoint"]["statement"] in render(summary, {})
