"""No verdict outlives what it came from: a model's data and modules, or an older release."""

import hashlib
import json
import os
import shutil
from pathlib import Path

import pytest
import yaml
from folders import CONFIG, Folder

from irobust import assess, read_catalogue
from irobust.storage.documents import read_json

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"
RELEASED = ["format_1_checks", "format_1_every_check"]
MODEL = """
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
from constants import CURVATURE


def curve(z, slope):
    return slope * np.log10(z) + TILT * z


def bent(z, slope):
    return slope * np.log10(z) + CURVATURE * z**2


TILT = float(Path(__file__).with_name("tilt.txt").read_text())
"""


def replace(path, text):
    """Give a file new content, and a date before that of any result."""
    path.write_text(text)
    os.utime(path, (1e9 + len(text), 1e9 + len(text)))


def write_model(folder):
    replace(folder / "model.py", MODEL)
    replace(folder / "tilt.txt", "1")
    replace(folder / "constants.py", "CURVATURE = 0.5")


def spec(function):
    return {"function": function, "bounds": {"slope": [0, 20]}, "offset": True}


def test_the_command_follows_a_file_that_the_model_reads(command):
    write_model(command.folder)
    options = ("--model", "model.py:curve", "--bound", "slope=0,20", "--free-offset")
    command.run(*options)
    assert read_json(command.out / "summary.json")["chi2_reduced"] < 2
    assert "up to date" in command.run(*options)[1]

    replace(command.folder / "tilt.txt", "8")
    _, err = command.run(*options)
    chi2_reduced = read_json(command.out / "summary.json")["chi2_reduced"]
    assert chi2_reduced > 10
    assert f"chi2/dof = {chi2_reduced:.3f}" in err


@pytest.mark.parametrize("imported", [False, True], ids=["alone", "imported"])
def test_no_chunk_outlives_a_module_that_the_systematic_model_imports(tmp_path, table, imported):
    """The catalogue and its fit stay as they were, and the next run asks for only some chunks."""
    folder = Folder(tmp_path)
    folder.path.mkdir()
    write_model(folder.path)
    models = {"model": spec("model.py:curve"), "systematic_model": spec("model.py:bent")}
    config = CONFIG | models | {"datasets": {"mine": {"catalogue": str(table)}}}
    options = folder.importing(config) if imported else {"config": config}
    target = "results/mine/histograms.h5"
    folder.run(target, **options)
    assert not folder.would_run(target, **options)

    replace(folder.path / "constants.py", "CURVATURE = -0.75")
    folder.run("results/mine/chunks/data_0-700.h5", **options)
    assert list(folder.chunks()) == ["data_0-700.h5"]
    jobs = folder.would_run("results/mine/summary.json", **options)
    assert "prepare" not in jobs
    assert {"scan_mocks", "aggregate"} <= set(jobs)


def test_a_models_data_count_whichever_targets_lead_to_its_dataset(tmp_path, table):
    folder = Folder(tmp_path)
    folder.path.mkdir()
    write_model(folder.path)
    own = {"catalogue": str(table), "model": spec("model.py:curve")}
    config = CONFIG | {"datasets": {"mine": own}}
    folder.run("results/mine/catalogue.h5", config=config)
    replace(folder.path / "tilt.txt", "8")
    for targets, expected in ((["summaries", "paper"], True), (["paper"], False)):
        plan = folder.run(*targets, "--dry-run", config=config)
        assert ("output: results/mine/catalogue.h5" in plan) == expected


def test_force_computes_everything_again(command, local_run):
    shutil.copytree(local_run.out, command.out)
    before = {path: path.stat().st_mtime_ns for path in command.results.rglob("*.*")}
    _, err = command.run("--force")
    assert "up to date" not in err
    assert len(before) > 20
    assert [path for path, date in before.items() if path.stat().st_mtime_ns == date] == []
    assert command.numbers() == local_run.numbers()


@pytest.mark.parametrize("name", RELEASED)
def test_snakemake_runs_over_a_released_folder(tmp_path, name):
    folder = Folder(tmp_path)
    shutil.copytree(FIXTURES, folder.path)
    config = yaml.safe_load((FIXTURES / f"{name}.yaml").read_text())
    folder.run("summaries", config=config)
    then, now = (read_json(root / name / "summary.json") for root in (FIXTURES, folder.path))
    assert then.keys() <= now.keys()
    for file in (FIXTURES / name).rglob("*.h5"):
        assert (folder.path / file.relative_to(FIXTURES)).stat().st_mtime > file.stat().st_mtime
    for key in ("n", "chi2_reduced", "sigma_extra", "error_scale"):
        assert now[key] == pytest.approx(then[key], rel=1e-5), key
    assert now["robustness"] == pytest.approx(then["robustness"], abs=0.05)
    assert not folder.would_run("summaries", config=config)


@pytest.mark.parametrize("name", RELEASED)
def test_the_command_replaces_a_releases_results_and_reuses_none(command, table, name):
    shutil.copytree(FIXTURES / name, command.results)
    ledger = {}
    for file in ("summary.json", "suspects.csv"):
        shutil.copy(command.results / file, command.out)
        ledger[file] = [hashlib.sha256((command.out / file).read_bytes()).hexdigest()]
    (command.out / ".irobust" / "published.json").write_text(json.dumps(ledger))
    command.run()
    expected = assess(read_catalogue(table), mocks=4, partitions=600, seed=4, check_sample=2)
    assert command.numbers() == {key: expected.as_dict()[key] for key in command.numbers()}
    assert not (command.out / "suspects.csv").exists()


def test_a_comparison_with_the_users_model_is_never_taken_for_up_to_date(tmp_path, table):
    folder = Folder(tmp_path)
    folder.path.mkdir()
    write_model(folder.path)
    config = CONFIG | {"datasets": {side: {"catalogue": str(table)} for side in "ab"}}
    model = spec("model.py:curve") | {"distance_modulus": True}
    config["comparisons"] = {"pair": {"a": "a", "b": "b", "model": model}}
    folder.run("compare", config=config)
    assert "comparison" in folder.would_run("compare", config=config)
    assert "comparison" not in folder.would_run("summaries", config=config)

    options = folder.importing(config)
    with (folder.path / "Snakefile").open("a") as file:
        file.write("\nrule article:\n    input: 'results/comparisons/pair/summary.json'\n")
    assert "comparison" in folder.would_run("article", **options)
