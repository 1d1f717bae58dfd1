"""A working directory in which the tests call Snakemake."""

import json
import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import yaml

from irobust.running.configuration import ROOT

CONFIG = {
    "seed": 5,
    "mocks": 5,
    "partitions": 700,
    "mock_partitions": 300,
    "mocks_per_job": 3,
    "check_sample": 2,
    "pinpoint": {"enabled": False},
    "splits": {"enabled": False},
    **{name: {"enabled": False} for name in ("outliers", "noise", "impact")},
    "datasets": {"mine": {"catalogue": "my {table}.csv"}},
}


class Folder:
    """A working directory outside the checkout, with a config and a catalogue."""

    def __init__(self, path):
        self.path = path / "a b {c}"
        self.results = self.path / "results" / "mine"

    def snakemake(self, *arguments, config=CONFIG, snakefile=ROOT / "Snakefile", cores=1, **env):
        (self.path / "settings.yaml").write_text(yaml.safe_dump(config))
        command = [sys.executable, "-m", "snakemake", *arguments, "--snakefile", snakefile]
        return subprocess.run(
            [*command, "--cores", str(cores), "--configfile", "settings.yaml"],
            cwd=self.path,
            env=os.environ | {"IROBUST_MIRROR": "off"} | env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            timeout=600,
        )

    def run(self, *arguments, **options):
        done = self.snakemake(*arguments, **options)
        assert done.returncode == 0, done.stdout
        return done.stdout

    def would_run(self, *arguments, **options):
        """Count the jobs of each rule in a dry run."""
        output = self.run(*arguments, "--dry-run", **options)
        return Counter(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE))

    def importing(self, config):
        """Write a workflow that imports ours, and return the options that run it."""
        module = (
            f"module irobust:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    config: config\n"
        )
        (self.path / "Snakefile").write_text(f"{module}\nuse rule * from irobust\n")
        return {"snakefile": "Snakefile", "config": config}

    def with_fault(self, fault, file):
        hooks = str(Path(__file__).with_name("faults"))
        path = os.pathsep.join(filter(None, [hooks, os.environ.get("PYTHONPATH")]))
        return self.snakemake("summaries", PYTHONPATH=path, FAULT=fault, FAULT_FILE=file)

    def chunks(self):
        return {path.name: path.stat().st_mtime_ns for path in self.results.glob("chunks/*")}

    def summary(self):
        return json.loads((self.results / "summary.json").read_text())

    def remove(self, *names):
        for name in (
            *names,
            "scan.h5",
            "histograms.h5",
            "ir_pdf.json",
            "ir_pdf.h5",
            "summary.json",
        ):
            (self.results / name).unlink()
