"""The workflow and `assess` agree, with every check on, a covariance and repeated names."""

import os
import shutil

import numpy as np
import pytest
from folders import Folder

from irobust import assess, inject, read_catalogue, simulate
from irobust.storage.spreadsheet import write_csv

COUNTS = {"seed": 3, "mocks": 59, "partitions": 400, "check_sample": 3, "keep_together": True}
CHECKS = {"pinpoint": {"draws": 1000}, "splits": {"steps": 3, "lists": {"mine": "names.txt"}}}
DATASET = {"catalogue": "table.csv", "covariance": "matrix.npy"}
STYLE = {"dpi": 50, "colour": "purple"}
CONFIG = COUNTS | CHECKS | {"style": STYLE, "datasets": {"mine": DATASET}}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Survey "b" is too faint, and one of its supernovae is a gross outlier too."""
    folder, base = Folder(tmp_path_factory.mktemp("whole")), simulate(120, 1)
    folder.path.mkdir()
    name = np.r_[np.arange(100), np.arange(20)]
    z, sigma = base.z[name], base.sigma[name]
    matrix = (0.4 * (name == name[:, None]) + 0.6 * np.eye(120)) * np.outer(sigma, sigma)
    matrix += 4e-4 * np.outer(z, z)
    clean = base.replace(z=z, mu=base.mu[name], covariance=matrix)
    mu = inject(clean, seed=2, rows=name % 2 == 0, offset=0.3).mu - 3.0 * (name == 51)
    columns = {"name": base.names[name], "z": z, "mu": mu, "survey": np.where(name % 2, "a", "b")}
    write_csv(folder.path / "table.csv", columns | {"sigma": np.sqrt(matrix.diagonal())})
    np.save(folder.path / "matrix.npy", matrix)
    (folder.path / "names.txt").write_text("\n".join(base.names[45:60]))
    folder.run(config=CONFIG, cores=2)
    return folder


def assert_close(one, other, where="summary"):
    if isinstance(one, dict):
        assert one.keys() == other.keys(), where
        for key in one:
            assert_close(one[key], other[key], f"{where}.{key}")
    elif isinstance(one, list):
        for k, pair in enumerate(zip(one, other, strict=True)):
            assert_close(*pair, f"{where}[{k}]")
    else:
        assert one == (pytest.approx(other, rel=1e-9) if isinstance(other, float) else other), where


def test_assess_gives_the_summary_and_the_report_of_the_workflow(run, monkeypatch, tmp_path):
    monkeypatch.chdir(run.path)
    catalogue = read_catalogue("table.csv", covariance="matrix.npy")
    found = assess(catalogue, name="mine", **COUNTS, **CHECKS)
    assert list(found.verdict["tests"]) == ["ir_pdf", "pinpoint", "splits"]
    assert found.verdict["causes"][:2] == ["subset", "outliers"]
    assert found.outliers["without"]["passes"] is False
    assert_close(found.as_dict(), run.summary())
    page = found.write_report(tmp_path / "report.html", **STYLE).read_text()
    lines = zip(
        page.splitlines(), (run.results / "report.html").read_text().splitlines(), strict=True
    )
    assert [ours[:200] for ours, theirs in lines if ours != theirs] == []


@pytest.mark.parametrize(("file", "first"), [("matrix.npy", "prepare"), ("names.txt", "splits")])
def test_an_input_that_is_replaced_by_an_older_file_counts_as_changed(run, tmp_path, file, first):
    folder = Folder(tmp_path)
    shutil.copytree(run.path, folder.path, symlinks=True)
    path = folder.path / file
    if file == "matrix.npy":
        np.save(path, 1.01 * np.load(path))
    else:
        path.write_text(path.read_text() + "\nsim1")
    os.utime(path, (1e9, 1e9))
    jobs = folder.would_run(config=CONFIG)
    assert {first, "summary", "report_page"} <= set(jobs)
    assert ("scan_mocks" in jobs) == (first == "prepare")
