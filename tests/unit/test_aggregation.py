"""Chunks are joined exactly, and one that does not belong is named and never merged."""

import dataclasses
from pathlib import Path

import h5py
import numpy as np
import pytest

from irobust.checks import CHECKS
from irobust.errors import NumericalError, StorageError
from irobust.mocks.gaussian import Mocks, simulate
from irobust.running.configuration import resolve
from irobust.running.stages import aggregate, mocks, summary
from irobust.running.stages.origins import origin
from irobust.scanning.chunks import DATA_NAME, MOCKS_NAME, Chunk
from irobust.scanning.histogram import Histogram
from irobust.scanning.result import Scan
from irobust.storage import scans
from irobust.storage.catalogues import save_catalogue
from irobust.storage.documents import read_json, write_json

CATALOGUE = simulate(30, 1)
SETTINGS = {"model": "lcdm", "min_size": 10}
DATA, MOCKS = np.split(np.random.default_rng(0).normal(3, 1, (8, 50)), [1])
DATA_CHUNKS = [Chunk.parse("20-50"), Chunk.parse("0-20")]
MOCK_CHUNKS = [
    Chunk.parse(partitions, rows)
    for rows, partitions in [("0-3", "0-30"), ("3-7", "0-10"), ("3-7", "10-30"), ("0-7", "30-50")]
]


INPUTS = {name: f"{name}.h5" for name in ("normalised", "scan", "histograms")} | {
    "catalogue": "normalised.h5",
    "accuracy": "accuracy.json",
    "recipe": "mocks.h5",
}


def write_data(chunk, **changes):
    made = origin(1, SETTINGS, CATALOGUE.digest(), **chunk.ranges())
    values = DATA[0, slice(*chunk.partitions)]
    scan = Scan(values, np.arange(*chunk.partitions), {"slow": 1}, 2.0)
    scans.save_scan(chunk.name(DATA_NAME), scan, dataclasses.replace(made, **changes))
    return chunk.name(DATA_NAME)


def write_mocks(chunk, **changes):
    made = origin(1, SETTINGS, CATALOGUE.digest(), normalisation="linear", **chunk.ranges())
    histograms = [
        Histogram.of_values(MOCKS[index, slice(*chunk.partitions)], index, {"slow": 1})
        for index in range(*chunk.mocks)
    ]
    scans.save_histograms(chunk.name(MOCKS_NAME), histograms, dataclasses.replace(made, **changes))
    return chunk.name(MOCKS_NAME)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(scans, "BLOCK", 2)
    save_catalogue("normalised.h5", CATALOGUE, origin(1, {}, ""))
    write_json("accuracy.json", {"passed": True})
    return list(map(write_data, DATA_CHUNKS)), list(map(write_mocks, MOCK_CHUNKS))


def join(files):
    aggregate.join(
        INPUTS | {"data": files[0], "mocks": files[1]},
        {name: INPUTS[name] for name in ("scan", "histograms")},
        settings=SETTINGS,
        normalisation="linear",
        seed=1,
        mocks=7,
        partitions=50,
        mock_partitions=50,
    )


def assert_refused(files, message):
    with pytest.raises(StorageError, match=message):
        join(files)
    assert not Path("scan.h5").exists()
    assert not Path("histograms.h5").exists()


def test_uneven_chunks_join_to_the_whole(files):
    join(files)
    scan = scans.load_scan("scan.h5")
    np.testing.assert_equal([scan.robustness, scan.size], [DATA[0], np.arange(50)])
    assert scan.counts == {"slow": 2}
    edges = np.arange(-2, 9) / 1
    histograms = list(scans.load_histograms("histograms.h5"))
    for values, histogram in zip(MOCKS, histograms, strict=True):
        np.testing.assert_equal(histogram.rebin(edges), np.histogram(values, edges)[0])
    assert [each.level for each in histograms] == list(range(7))
    assert [each.counts["slow"] for each in histograms] == [2, 2, 2, 3, 3, 3, 3]


@pytest.mark.parametrize("which", [0, 1], ids=["data", "mocks"])
class TestStrangers:
    @pytest.mark.parametrize("share", [0, 0.5, 0.999])
    def test_truncated(self, files, which, share):
        path = Path(files[which][-1])
        path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
        assert_refused(files, f"{path} is cut short or damaged")

    @pytest.mark.parametrize(
        ("changes", "message"),
        [
            ({"seed": 2}, r"seed 2 \(not 1\)"),
            ({"input_digest": simulate(30, 2).digest()}, "another catalogue"),
            ({"settings": SETTINGS | {"min_size": 5}}, r"min_size 5 \(not 10\)"),
            ({"code_version": "0.0.1"}, "irobust '0.0.1'"),
        ],
    )
    def test_from_another_run(self, files, which, changes, message):
        name = (write_data, write_mocks)[which]((DATA_CHUNKS, MOCK_CHUNKS)[which][-1], **changes)
        assert_refused(files, f"{name} belongs to another run.*{message}")

    def test_newer_format(self, files, which):
        with h5py.File(files[which][-1], "r+") as file:
            file.attrs["format_version"] = 2
        assert_refused(files, f"{files[which][-1]} has format version 2")

    def test_copy_of_its_neighbour(self, files, which):
        Path(files[which][-1]).write_bytes(Path(files[which][0]).read_bytes())
        assert_refused(files, f"{files[which][-1]} belongs to another run.*partitions")

    def test_another_kind_of_file(self, files, which):
        Path(files[which][-1]).write_bytes(Path("normalised.h5").read_bytes())
        assert_refused(files, f"{files[which][-1]} is a catalogue file")

    def test_missing(self, files, which):
        assert_refused(files, f"{files[which].pop()} is missing")

    def test_overlapping(self, files, which):
        files[which].append((write_data, write_mocks)[which](Chunk.parse("5-8")))
        assert_refused(files, f"{files[which][-1]} overlaps")


def test_a_models_text_is_part_of_a_chunks_provenance(tmp_path):
    model = tmp_path / "model.py"
    settings = {"systematic_model": {"function": f"{model}:line"}}
    model.write_text("slope = 1")
    before = origin(1, settings, "")
    model.write_text("slope = 2")
    assert "model_digest" in before.differences(origin(1, settings, ""))[0]


def write_recipe():
    made = origin(4, {"model": "lcdm", "normalisation": "scale"}, CATALOGUE.digest())
    mocks.save_recipe("mocks.h5", Mocks(CATALOGUE, 4, "lcdm", "scale"), made)


def test_a_job_that_would_draw_other_mocks_stops(files):
    write_recipe()
    assert mocks.load_mocks("normalised.h5", "mocks.h5")[1].seed == 4
    with h5py.File("mocks.h5", "r+") as file:
        file["first"][7] += 0.01
    with pytest.raises(StorageError, match="not those of mocks.h5"):
        mocks.load_mocks("normalised.h5", "mocks.h5")


def test_a_failed_accuracy_check_stops_the_summary_unless_accepted(files):
    join(files)
    check = {"sample": 5, "median_error": 0.1, "max_error": 0.5, "tolerance": 0.03, "passed": False}
    write_json("accuracy.json", check)
    write_recipe()
    off = {check.name: {"enabled": False} for check in CHECKS[1:]}
    settings = resolve({**off, "datasets": {"a": {"simulate": 30}}}).datasets["a"]
    with pytest.raises(NumericalError, match="accuracy check failed: R is up to 0.5 "):
        aggregate.compare(INPUTS, "ir_pdf.json", {}, require_accuracy=True)
    assert not Path("ir_pdf.json").exists()
    aggregate.compare(INPUTS, "ir_pdf.json", {}, require_accuracy=False)
    summary.run(INPUTS | {"checks": ["ir_pdf.json"]}, "summary.json", settings)
    assert "accura" in str(read_json("summary.json")["verdict"])
