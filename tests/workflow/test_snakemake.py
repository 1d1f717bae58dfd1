"""The real workflow on a small catalogue: its numbers, what it reruns, and its faults."""

import json
import os
import re
import shutil
import signal

import h5py
import pytest
import yaml
from folders import CONFIG, Folder

from irobust import __version__, assess, read_catalogue
from irobust.mocks.gaussian import simulate
from irobust.running.configuration import ROOT
from irobust.storage.locking import claim
from irobust.storage.spreadsheet import write_csv

CHUNKS = ["data_0-700.h5", "mocks_0-2_partitions_0-300.h5", "mocks_2-5_partitions_0-300.h5"]
SCANS = {"scan_data", "scan_mocks", "check_accuracy"}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder, catalogue = Folder(tmp_path_factory.mktemp("first")), simulate(80, 1)
    folder.path.mkdir()
    columns = {"name": catalogue.names, "z": catalogue.z, "mu": catalogue.mu}
    write_csv(folder.path / "my {table}.csv", columns | {"sigma": catalogue.sigma})
    return folder, folder.run("summaries", cores=2)


@pytest.fixture
def finished(first_run, tmp_path):
    """A copy of the first run, with its dates and Snakemake's records."""
    folder = Folder(tmp_path)
    shutil.copytree(first_run[0].path, folder.path, symlinks=True)
    return folder


@pytest.fixture
def empty(tmp_path):
    folder = Folder(tmp_path)
    folder.path.mkdir()
    return folder


def assert_same_as_in_one_process(folder, config):
    counts = {key: config[key] for key in ("seed", "mocks", "partitions", "mock_partitions")}
    expected = assess(read_catalogue(folder.path / "my {table}.csv"), check_sample=2, **counts)
    summary = folder.summary()
    for key in ("bins", "global_test", "robustness", "counts", "accuracy", "sigma_extra", "mocks"):
        assert summary[key] == expected.as_dict()[key], key


def test_chunks_on_two_cores_give_the_numbers_of_one_process(first_run):
    folder, output = first_run
    assert sorted(folder.chunks()) == CHUNKS
    assert_same_as_in_one_process(folder, CONFIG)
    assert folder.summary()["verdict"]["sentence"] in " ".join(output.split())
    assert [path.name for path in folder.results.parent.glob("[!.]*")] == ["mine"]


def test_every_hdf5_file_says_where_it_came_from(first_run):
    paths = list(first_run[0].results.rglob("*.h5"))
    assert len(paths) == 6 + len(CHUNKS)
    for path in paths:
        with h5py.File(path) as file:
            header = dict(file.attrs)
        assert (header["format_version"], header["seed"]) == (1, 5)
        assert header["code_version"] == __version__
        assert json.loads(header["settings"])["model"] == "lcdm"
        assert re.fullmatch("[0-9a-f]{64}", header["input_digest"])


def test_raising_the_counts_computes_only_what_is_new(finished):
    before = finished.chunks()
    more = {"mocks": 7, "partitions": 1001, "mock_partitions": 333, "mocks_per_job": None}
    finished.run("summaries", config=CONFIG | more)
    after = finished.chunks()
    assert before.items() <= after.items()
    assert set(after) - set(before) == {
        "data_700-1001.h5",
        "mocks_0-5_partitions_300-333.h5",
        "mocks_5-7_partitions_0-333.h5",
    }
    assert_same_as_in_one_process(finished, CONFIG | more)


def test_bins_style_and_job_sizes_rerun_no_scan(finished):
    changes = {"bins": {"coarse": [-9, 0, 9]}, "style": {"font": "sans"}, "partitions_per_job": 50}
    jobs = finished.would_run(config=CONFIG | changes, cores=2)
    assert set(jobs) == {"ir_pdf", "summary", "figures", "ir_pdf_figures", "report_page", "all"}


def test_a_new_seed_reruns_every_scan(finished):
    jobs = finished.would_run("summaries", "--config", "seed=6")
    assert {rule: jobs[rule] for rule in SCANS} == dict.fromkeys(SCANS, 1) | {"scan_mocks": 2}


@pytest.mark.parametrize("records", ["kept", "lost"])
def test_a_catalogue_that_is_replaced_by_an_older_file_reruns_every_scan(finished, records):
    if records == "lost":
        shutil.rmtree(finished.path / ".snakemake" / "metadata")
        assert not finished.would_run("summaries")
    table = finished.path / "my {table}.csv"
    table.write_text(table.read_text() + "late,0.5,42.3,0.2\n")
    os.utime(table, (1e9, 1e9))
    assert set(finished.would_run("summaries")) >= SCANS | {"prepare", "summary"}


def test_an_edited_model_is_fitted_again(finished):
    model = {"function": "line.py:line", "bounds": {"slope": [0, 20]}, "offset": True}
    source = "import numpy as np\ndef line(z, slope):\n    return slope * np.log10(z)\n"
    (finished.path / "line.py").write_text(source)
    options = {"config": CONFIG | {"model": model}}
    finished.run("results/mine/catalogue.h5", **options)
    (finished.path / "line.py").write_text(source.replace("log10", "log"))
    os.utime(finished.path / "line.py", (1e9, 1e9))
    assert finished.would_run("results/mine/catalogue.h5", **options) == {"prepare": 1}


@pytest.mark.parametrize(("killed", "status"), [("job", 1), ("run", -signal.SIGKILL)])
def test_a_kill_in_mid_write_loses_nothing(first_run, finished, killed, status):
    finished.remove(f"chunks/{CHUNKS[-1]}")
    kept = finished.chunks()
    assert finished.with_fault(killed, CHUNKS[-1]).returncode == status
    (half_written,) = set(finished.chunks()) - set(kept)
    assert half_written.endswith(".partial")

    finished.run("summaries")
    assert sorted(finished.chunks()) == CHUNKS
    assert kept.items() <= finished.chunks().items()
    assert finished.summary() == first_run[0].summary()


def test_a_full_disk_leaves_nothing_that_passes_for_a_result(finished):
    finished.remove()
    before = set(finished.results.iterdir())
    broken = finished.with_fault("disk", "scan.h5")
    assert broken.returncode == 1
    assert "error: Could not write results/mine/scan.h5: No space left" in broken.stdout
    assert set(finished.results.iterdir()) == before


def test_a_truncated_chunk_is_named(finished):
    finished.remove()
    os.truncate(finished.results / "chunks" / CHUNKS[1], 3000)
    broken = finished.snakemake("summaries")
    assert broken.returncode == 1
    assert f"error: results/mine/chunks/{CHUNKS[1]} is cut short" in broken.stdout
    assert "Traceback" not in broken.stdout
    assert not (finished.results / "histograms.h5").exists()


def test_two_live_runs_never_share_a_folder(finished):
    finished.remove()
    with claim(finished.results.parent):
        refused = finished.snakemake("summaries")
    assert refused.returncode == 1
    assert "Another run is using" in refused.stdout
    assert not (finished.results / "scan.h5").exists()


def test_a_mistyped_key_is_named(empty):
    refused = empty.snakemake("--config", "mokcs=20")
    assert refused.returncode == 1
    assert "Unknown key 'mokcs'" in refused.stdout
    assert "Traceback" not in refused.stdout


def test_a_failed_run_ends_with_its_own_cause_and_no_older_one(empty):
    stale = empty.results / "logs" / "summary.log"
    stale.parent.mkdir(parents=True)
    stale.write_text("error: last week's\n")
    os.utime(stale, (0, 0))
    (empty.path / "my {table}.csv").write_text("z,mu,sigma\n0.1,38,0.1\n0.2,40,0.1\n")
    broken = empty.snakemake("summaries")
    assert broken.returncode == 1
    assert "too few rows: it has 2" in broken.stdout.rpartition("Error in rule prepare")[2]
    assert "last week's" not in broken.stdout


def test_the_default_run_retrieves_nothing(empty):
    jobs = empty.would_run(config={"results": "."})
    assert (jobs["report_page"], jobs["retrieve"]) == (2, 0)


def test_the_paper_takes_settings_from_the_command_line(empty):
    output = empty.run("paper", "--dry-run", "--config", "mocks=20", config={"mocks_per_job": 20})
    for name in ("union21", "union21_plus", "union21_eds"):
        assert f"results/{name}/chunks/mocks_0-20_partitions_0-50000.h5" in output
    assert "results/paper/claims.md" in output


def test_ten_thousand_mocks_are_few_jobs(empty):
    config = yaml.safe_load((ROOT / "config" / "many_mocks.yaml").read_text())
    assert 4 <= empty.would_run(config=config, cores=2)["scan_mocks"] <= 100


def test_another_workflow_can_import_this_one(first_run, empty):
    shutil.copy(first_run[0].path / "my {table}.csv", empty.path / "made.csv")
    (empty.path / "Snakefile").write_text(f"""
module irobust:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: config["irobust"]

use rule * from irobust as irobust_*

rule table:
    output: "table.csv"
    shell: "cp made.csv {{output}}"
""")
    own = {"datasets": {"mine": {"catalogue": "table.csv"}}, "mocks_per_job": None}
    options = {"snakefile": "Snakefile", "config": {"irobust": CONFIG | own, "x": 1}}
    empty.run("irobust_summaries", **options)
    assert not empty.would_run("irobust_summaries", **options)
    assert empty.summary()["bins"] == first_run[0].summary()["bins"]
