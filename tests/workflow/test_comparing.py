"""The target `compare` gives the numbers of `irobust.compare`, and follows its inputs."""

import json
import os
import subprocess
import sys

import numpy as np
import yaml
from folders import Folder

from irobust import compare, read_catalogue
from irobust.running.configuration import ROOT
from irobust.storage.spreadsheet import write_csv


def test_a_release_and_its_metadata_are_found_in_the_data_folders(tmp_path, shared_data):
    folder = Folder(tmp_path)
    folder.path.mkdir()
    (tmp_path / "data").symlink_to(shared_data)
    des = {"public": "des_sn5yr", "covariance": False, "z_max": 0.2}
    config = {"data_folders": ["~/data"], "style": {"dpi": 50}, "datasets": {"des": des}}
    config["comparisons"] = {"pair": {"a": "des", "b": "des"}}
    targets = "compare", "results/des/catalogue.h5"
    output = folder.run(*targets, config=config, HOME=str(tmp_path), IROBUST_DATA="")
    assert "no intact copy" not in output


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
