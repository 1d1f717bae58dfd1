"""What was released keeps working: its interface, its numbers and its stored results."""

import json
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

from irobust.assessment import Assessment
from irobust.report.page import render
from irobust.running.stages.findings import findings
from irobust.running.stages.mocks import load_mocks
from irobust.running.stages.outputs import load_outputs
from irobust.scanning.accuracy import TOLERANCE
from irobust.storage.catalogues import load_catalogue
from irobust.storage.documents import read_json
from irobust.storage.scans import load_histograms, load_scan

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.filterwarnings("ignore::irobust.errors.IrobustWarning")
@pytest.mark.parametrize("program", ["released_0_1", "released_0_2"])
def test_a_released_program_prints_what_it_did(capsys, program):
    import_module(program).main()
    now, then = json.loads(capsys.readouterr().out), read_json(FIXTURES / f"{program}.json")
    for key, numbers in then["numbers"].items():
        # An exact R may come closer to the true integral, within the accuracy that was promised.
        tolerance = TOLERANCE if key in ("scan", "robustness", "splits") else 5e-3
        assert now["numbers"][key] == pytest.approx(numbers, abs=tolerance), key
    for key, names in then["names"].items():
        assert sorted(set(names) - set(now["names"][key])) == [], key


@pytest.mark.parametrize("name", ["slurm.watch_jobs", "stages"])
def test_a_name_in_a_released_manual_is_still_there(name):
    assert resolve_name(f"irobust.{name}") is resolve_name(f"irobust.running.{name}")


@pytest.mark.parametrize("name", ["format_1_checks", "format_1_every_check"])
def test_a_released_folder_opens_whole(name):
    folder = FIXTURES / name
    summary = read_json(folder / "summary.json")
    (chunk,) = folder.glob("chunks/data_*")
    assert len(load_scan(chunk).robustness) == summary["partitions"]
    assert load_catalogue(folder / "catalogue.h5").digest() == summary["digest"]
    normalised, mocks = load_mocks(folder / "normalised.h5", folder / "mocks.h5")
    assert (normalised.error_scale, mocks.seed) == (summary["error_scale"], summary["seed"])
    assert load_scan(folder / "scan.h5").robustness.min() == summary["robustness"]["min"]
    assert len(list(load_histograms(folder / "histograms.h5"))) == summary["mocks"]
    outputs = load_outputs(
        path for path in folder.glob("*.json") if path.with_suffix(".h5").exists()
    )
    assert {name: output.result for name, output in outputs.items()}.items() <= summary.items()
    probability = outputs["pinpoint"].arrays["probability"]
    assert probability.sum() == pytest.approx(summary["pinpoint"]["expected_members"])
    printed = " ".join(findings([str(folder / "summary.json")]).split())
    assert summary["verdict"]["sentence"] in printed
    assert str(Assessment(summary)).startswith(summary["verdict"]["sentence"])
    assert summary["pinpoint"]["statement"] in render(summary, {})
