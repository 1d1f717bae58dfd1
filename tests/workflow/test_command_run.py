"""`irobust run` on this machine: what it shows, and what happens when it is stopped."""

import json
import shutil
import signal
import sys
from contextlib import suppress

import psutil
import pytest

from irobust import assess, read_catalogue


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def scanning(command, local_run):
    """A run that is in the middle of its last scan, and that scan's process."""
    command.copy_unfinished(local_run)
    run = command.start()

    def scan():
        for child in command.family(run):
            with suppress(psutil.NoSuchProcess):
                # A forked job bears its rule's name, and a fresh one its script's.
                script = child.cmdline()[1:2] or [""]
                if child.name() == "scan_mocks" or script[0].endswith(".scan.py"):
                    return child
        return None

    return run, command.wait_for(scan, run)


def test_a_run_shows_progress_and_ends_with_the_verdict_and_the_report(local_run):
    out, err = local_run.printed
    verdict = json.loads((local_run.out / "summary.json").read_text())["verdict"]["sentence"]
    assert verdict in " ".join(out.split())
    assert out.rstrip().endswith("the results/report.html")
    assert "Column for mu: mu" in err
    assert " s left" in err
    assert "100%" in err
    assert "jobid" not in out + err


def test_a_run_gives_the_numbers_of_the_library(local_run, table):
    expected = assess(read_catalogue(table), mocks=4, partitions=600, seed=4, check_sample=2)
    found = local_run.numbers()
    assert found == {key: expected.as_dict()[key] for key in found}


def test_a_repeated_run_computes_nothing_and_keeps_the_users_files(command, local_run):
    shutil.copytree(local_run.out, command.out)
    (command.out / "figures" / "mine.png").write_text("mine")
    (command.out / "report.html").unlink()
    out, err = command.run("--cores", "1")
    assert "up to date" in err
    assert out == local_run.printed[0]
    assert (command.out / "report.html").read_text() == (local_run.out / "report.html").read_text()
    assert (command.out / "figures" / "mine.png").read_text() == "mine"


def test_ctrl_c_ends_every_job(command, scanning):
    run, scan = scanning
    run.send_signal(signal.SIGINT)
    _, err = command.finish(run, code=130)
    assert "Repeat the command" in err
    assert not is_alive(scan)
    assert not (command.out / "summary.json").exists()


def test_the_jobs_end_when_the_command_is_killed(command, scanning):
    run, _ = scanning
    family = command.family(run)
    run.kill()
    command.wait_for(lambda: not any(map(is_alive, family)))
    assert not (command.results / "histograms.h5").exists()


def test_a_live_run_keeps_its_folder_and_a_dead_one_loses_it(command, scanning, local_run):
    run, scan = scanning
    scan.suspend()
    finished = command.chunks()
    _, err = command.run(code=1)
    assert "Another run is using the results" in err
    assert is_alive(scan)

    command.kill_without_warning(run)
    assert is_alive(scan)

    command.run()
    assert not is_alive(scan)
    assert command.numbers() == local_run.numbers()
    assert finished
    assert finished.items() <= command.chunks().items()


def test_a_killed_job_is_named(command, scanning):
    run, scan = scanning
    scan.kill()
    _, err = command.finish(run, code=1)
    assert "The step 'scan_mocks' failed" in err
    assert "probably killed" in err


@pytest.mark.skipif(sys.platform != "linux", reason="only there are jobs forked")
def test_jobs_start_afresh_once_the_process_that_forks_them_has_died(command, scanning, local_run):
    run, scan = scanning
    scan.parent().kill()
    command.finish(run)
    assert command.numbers() == local_run.numbers()


def test_a_failed_job_shows_its_cause_and_leaves_the_earlier_results(command, local_run):
    shutil.copytree(local_run.out, command.out)
    (chunk,) = command.results.glob("chunks/data_*")
    chunk.write_bytes(chunk.read_bytes()[:500])
    out, err = command.run("--quiet", code=1)
    assert out == ""
    assert err.startswith("irobust: error: The step 'aggregate' failed.")
    assert chunk.name in err
    assert "are an earlier run's" in err
    assert command.numbers() == local_run.numbers()


def test_a_users_model_reaches_the_jobs_and_their_words_reach_the_user(command):
    (command.folder / "my model.py").write_text(
        "import pathlib, warnings\n"
        "warnings.warn('said everywhere')\n"
        "if pathlib.Path.cwd().name == '.irobust':\n"
        "    warnings.warn('said in a job')\n"
        "    raise RuntimeError('no such grid')\n"
        "def line(x, a, b):\n"
        "    return a + b * x\n"
    )
    bounds = ("--bound", "a=0,90", "--bound", "b=-50,50")
    _, err = command.run("--model", "my model.py:line", *bounds, code=1)
    assert err.count("said everywhere") == err.count("said in a job") == 1
    assert "my model.py failed to load: RuntimeError: no such grid" in err
