"""Where the accuracy check fails, R is refined until it passes, for the data and mocks alike."""

from pathlib import Path

import numpy as np
import pytest
from engine_calls import passes_unrefined

from irobust import assess, normalise, read_catalogue, simulate
from irobust.checks.prepared import prepare
from irobust.errors import IrobustWarning
from irobust.running.stages import aggregate, scan
from irobust.running.stages.mocks import save_recipe
from irobust.running.stages.origins import origin
from irobust.scanning import accuracy
from irobust.scanning.evidence import dense, exact, fiducial, low_rank, slow, tiers
from irobust.scanning.evidence.grid import ridge_grid
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings
from irobust.storage.catalogues import save_catalogue
from irobust.storage.documents import read_json
from irobust.storage.scans import load_histograms, load_scan

CATALOGUE, MODEL = simulate(40, 3), {"model": "flat_lcdm"}
WAYS = [None, "finer grids", "dense grids", "slow integrator"]


def spoil(monkeypatch, count):
    """Make the first `count` ways to R far too coarse, and blind to their own errors."""
    monkeypatch.setattr(low_rank, "ERROR_LIMIT", np.inf)
    monkeypatch.setattr(exact, "_is_accurate", lambda *_: True)
    monkeypatch.setattr(tiers, "_SPACING", 4)
    if count > 1:
        monkeypatch.setitem(exact.SPACINGS, 1, (1.0, 0.5))
    if count > 2:
        monkeypatch.setattr(dense, "_DENSE_LIMIT", np.inf)
        monkeypatch.setattr(dense, "ridge_grid", lambda *first: ridge_grid(*first[:3], 4.0))


def assessed():
    bins = {"fine": [0, 2], "coarse": [-20, 0]}
    return assess(
        CATALOGUE, 3, 30, bins=bins, check_sample=12, noise=False, outliers=False, **MODEL
    )


@pytest.fixture(scope="module")
def right():
    return assessed()


def test_quasars_that_the_model_fits_badly_get_more_knots(monkeypatch):
    quasars = read_catalogue(Path(__file__).parents[1] / "fixtures/cases/quasars_accuracy.txt")
    quasars = normalise(quasars, **MODEL)
    assert passes_unrefined(Scanner(quasars, ScanSettings(**MODEL)), 3000)
    monkeypatch.setattr(fiducial, "_MAX_KNOT_ERROR", np.inf)
    with pytest.warns(IrobustWarning, match="only with the finer grids"):
        assert not passes_unrefined(Scanner(quasars, ScanSettings(**MODEL)), 3000)


@pytest.mark.parametrize("spoiled", [1, 2, 3])
def test_a_coarse_engine_is_refined_as_far_as_it_must_be(right, monkeypatch, spoiled):
    spoil(monkeypatch, spoiled)
    with pytest.warns(IrobustWarning, match=f"only with the {WAYS[spoiled]}"):
        found = assessed()
    report = found.accuracy
    assert (right.accuracy["refinement"], right.accuracy["failed"]) == (None, [])
    assert (report["passed"], report["refinement"], report["tolerance"]) == (
        True,
        WAYS[spoiled],
        0.03,
    )
    assert [each["refinement"] for each in report["failed"]] == WAYS[:spoiled]
    assert min(each["max_error"] for each in report["failed"]) > 0.03
    assert found.robustness == pytest.approx(right.robustness, abs=0.003)
    # The statistic rests on the quantiles of every mock.
    assert found.global_test["statistic"] == pytest.approx(right.global_test["statistic"], rel=0.02)
    if spoiled == 3:
        assert (found.counts["data"]["slow"], found.counts["mocks"]["slow"]) == (60, 180)


def test_the_check_still_fails_if_even_the_slow_integrator_is_wrong(monkeypatch):
    spoil(monkeypatch, 3)
    monkeypatch.setattr(slow, "_FIRST_SPACING", 6)
    monkeypatch.setattr(slow, "TOLERANCE", 1e9)
    report = accuracy.check(Scanner(CATALOGUE, ScanSettings(**MODEL)), 30, 1, 12)
    assert (report["passed"], report["refinement"]) == (False, None)
    assert [each["refinement"] for each in report["failed"]] == WAYS


def test_chunks_of_another_refinement_are_scanned_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spoil(monkeypatch, 2)
    prepared = prepare(CATALOGUE, ScanSettings(**MODEL), 1)
    made = origin(1, MODEL | {"normalisation": "linear"}, prepared.normalised.digest())
    files = {"normalised": "normalised.h5", "recipe": "mocks.h5", "accuracy": "accuracy.json"}
    save_catalogue(files["normalised"], prepared.normalised, made)
    save_recipe(files["recipe"], prepared.mocks, made)
    files["data"] = ["data_0-10.h5", "data_10-30.h5"]
    files["mocks"] = ["mocks_0-1_partitions_0-30.h5", "mocks_1-3_partitions_0-30.h5"]
    with pytest.warns(IrobustWarning, match="only with the dense grids"):
        for half, sample in enumerate([0, 12]):  # the first half is scanned without the check
            scan.check_accuracy(files["normalised"], files["accuracy"], MODEL, 30, 1, sample)
            for kind in ("data", "mocks"):
                scan.scan_chunk(files, files[kind][half], MODEL, 1)
    coarse = load_scan(files["data"][0]).robustness
    sizes = {"mocks": 3, "partitions": 30, "mock_partitions": 30}
    joined = {"scan": "scan.h5", "histograms": "histograms.h5"}
    aggregate.join(files, joined, settings=MODEL, normalisation="linear", seed=1, **sizes)
    aggregate.compare(files | joined, "ir_pdf.json", {"fine": [0, 2], "coarse": [-20, 0]}, True)
    assert np.abs(load_scan("scan.h5").robustness[:10] - coarse).max() > 0.03
    assert [each.counts["refined"] for each in load_histograms("histograms.h5")] == [60] * 3
    with pytest.warns(IrobustWarning, match="only with the dense grids"):
        expected = assessed()
    assert all(expected[key] == value for key, value in read_json("ir_pdf.json").items())
