"""The `irobust` command on a small catalogue, as a process of its own."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from irobust.mocks.gaussian import simulate
from irobust.storage.spreadsheet import write_csv

SMALL = "--seed 4 --mocks 4 --partitions 600 --set check_sample=2 --set style.dpi=50"
SCANS_ONLY = (
    "--no-pinpoint",
    "--no-splits",
    "--no-impact",
    "--set",
    "noise.enabled=false",
    "--set",
    "outliers.enabled=false",
)
NUMBERS = ("n", "sigma_extra", "global_p", "global_test", "bins", "robustness", "accuracy")


class Command:
    """`irobust run` on one table, started from `folder`, with its results in "the results"."""

    def __init__(self, folder, table):
        self.folder = folder
        self.table = table
        self.out = folder / "the results"
        self.results = self.out / ".irobust" / "results" / "catalogue"
        self.program = [sys.executable, "-m", "irobust"]
        self.stages = SCANS_ONLY
        self.env = dict(os.environ)
        self._seen = set()
        folder.mkdir()

    def start(self, *options):
        run = ["run", self.table, "--out", self.out.name, *SMALL.split(), *self.stages]
        process = psutil.Popen(
            [*self.program, *run, *options],
            cwd=self.folder,
            env=self.env,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            # As at a terminal. Tests that run in the background inherit an ignored SIGINT.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self._seen.add(process)
        return process

    def finish(self, process, code=0):
        out, err = process.communicate(timeout=900)
        assert process.returncode == code, out + err
        assert "Traceback" not in err
        return out, err

    def run(self, *options, code=0):
        return self.finish(self.start(*options), code)

    def wait_for(self, condition, process=None):
        """Return the first true value of `condition()`; fail if `process` ends before."""
        deadline = time.monotonic() + 600
        while not (found := condition()):
            assert process is None or process.poll() is None, process.communicate()
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return found

    def family(self, process):
        """Return all that `process` has started, and remember it for `clean_up`."""
        children = process.children(recursive=True)
        self._seen.update(children)
        return children

    def kill_without_warning(self, process):
        """Kill the command and its Snakemake, so that neither can tidy up after the other."""
        (snakemake,) = process.children()
        process.suspend()
        snakemake.kill()
        process.kill()
        process.communicate()

    def clean_up(self):
        for process in self._seen:
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def numbers(self, folder=None):
        summary = json.loads(((folder or self.out) / "summary.json").read_text())
        return {key: summary[key] for key in NUMBERS}

    def chunks(self):
        return {path.name: path.stat().st_mtime_ns for path in self.results.glob("chunks/*")}

    def copy_unfinished(self, finished):
        """Take the work of a finished run, less the scan of the mocks and all that follows."""
        shutil.copytree(finished.out / ".irobust", self.out / ".irobust")
        later = ("scan.h5", "histograms.h5", "ir_pdf.*", "summary.json", "*.html")
        for pattern in ("chunks/mocks_*", *later):
            for path in self.results.glob(pattern):
                path.unlink()


@pytest.fixture(scope="session")
def table(tmp_path_factory):
    sne, path = simulate(80, 2), tmp_path_factory.mktemp("tables") / "my sne.csv"
    columns = {"name": sne.names, "z": sne.z, "mu": sne.mu, "sigma": sne.sigma}
    write_csv(path, columns | {"survey": sne.columns["survey"]})
    return path


@pytest.fixture
def command(tmp_path, table):
    command = Command(tmp_path / "a folder", table)
    yield command
    command.clean_up()


@pytest.fixture(scope="session")
def local_run(tmp_path_factory, table):
    """A finished run on this machine, with what it printed in `.printed`."""
    command = Command(tmp_path_factory.mktemp("local") / "a folder", table)
    command.printed = command.run()
    return command
