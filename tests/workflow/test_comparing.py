"""The target `compare` gives the numbers of `irobust.compare`, and follows its inputs."""

import json
import os
import subprocess
import sys

import numpy as np
import yaml

from irobust import compare, read_catalogue
from irobust.running.configuration import ROOT
from irobust.storage.spreadsheet import write_csv


def test_the_workflow_compares_as_python_does(tmp_path, table):
    old, new, aliases = read_catalogue(table), tmp_path / "new.csv", tmp_path / "aliases.txt"
    mu = old.mu + np.random.default_rng(0).normal(0, 0.03, len(old)) + 0.1 * old.z
    write_csv(new, {"name": ["renamed", *old.names[1:]], "z": old.z, "mu": mu, "sigma": old.sigma})
    config = {
        "style": {"dpi": 50},
        "datasets": {"new": {"catalogue": new.name}, "old": {"catalogue": str(table)}},
        "comparisons": {"versions": {"a": "new", "b": "old", "aliases": aliases.name, "seed": 3}},
    }
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "snakemake", "compare", "-s", ROOT / "Snakefile", "-c1"]
    for text, pairs in (("", len(old) - 1), (f"renamed {old.names[0]}", len(old))):
        aliases.write_text(f"# new, old\n{text}")
        os.utime(aliases, (1e9, 1e9))  # older than the results
        subprocess.run([*command, "--configfile", "config.yaml"], cwd=tmp_path, check=True)
        summary = json.loads((tmp_path / "results/comparisons/versions/summary.json").read_text())
        assert summary["pairs"] == pairs
    titles = ("new", "old")
    assert (
        summary == compare(read_catalogue(new), old, aliases=aliases, seed=3, titles=titles).summary
    )
    assert not (tmp_path / "results" / "old").exists()
