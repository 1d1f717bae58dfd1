"""Files come back as they were written, or are refused by name."""

import json
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from irobust.atomic import atomic
from irobust.catalogue import Catalogue
from irobust.errors import StorageError
from irobust.scanning.chunks import Span
from irobust.scanning.histogram import Histogram
from irobust.scanning.result import Scan
from irobust.storage import container, scans
from irobust.storage.catalogues import load_catalogue, save_catalogue
from irobust.storage.container import Provenance
from irobust.storage.documents import read_json, write_json

ORIGIN = Provenance(3, {"method": "exact"}, "abc")
VERSION_1 = Path(__file__).parents[1] / "fixtures" / "format_1"


def fields(histogram):
    counts = {name: value for name, value in histogram.counts.items() if value}
    arrays = histogram.index.tolist(), histogram.count.tolist()
    return *arrays, histogram.non_finite, histogram.level, counts


@pytest.mark.parametrize("correlated", [False, True])
def test_a_catalogue_survives_whole(tmp_path, correlated):
    errors = {"covariance": 0.01 * np.eye(3) + 0.002} if correlated else {"sigma": [0.1, 0.2, 0.3]}
    columns = {"a/b": [1.5, np.nan, 2], "survey": ["", "", ""], "ü": [True, False, True]}
    catalogue = Catalogue(
        [0.1, 0.2, 0.3],
        [38, 40, 41],
        names=["6696", "α <b>", ""],
        z_helio=[0.11, 0.21, 0.31],
        columns=columns,
        source={"notes": ["é" * 100_000]},
        sigma_extra=-0.01,
        error_scale=1.5,
        **errors,
    )
    save_catalogue(tmp_path / "c.h5", catalogue, ORIGIN)
    back = load_catalogue(tmp_path / "c.h5")
    assert back.digest() == catalogue.digest()
    assert (back.source, back.sigma_extra, back.error_scale) == (catalogue.source, -0.01, 1.5)
    np.testing.assert_equal(back.columns, catalogue.columns)


def test_histograms_survive_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(scans, "BLOCK", 3)
    rng = np.random.default_rng(1)
    written = [
        Histogram.of_values(np.append(rng.normal(0, 1e3, 5 * i), np.nan), i / 7, {f"n{i % 5}": i})
        for i in range(8)
    ]
    scans.save_histograms(tmp_path / "h.h5", iter(written), ORIGIN)
    for rows, expected in ((None, written), (Span(2, 7), written[2:7])):
        read = scans.load_histograms(tmp_path / "h.h5", ORIGIN, rows)
        assert list(map(fields, read)) == list(map(fields, expected))


def test_json_is_strict(tmp_path):
    write_json(tmp_path / "a.json", {"x": np.array([1, np.nan]), "y": (np.float32("inf"), 2)})
    assert json.loads((tmp_path / "a.json").read_text()) == {"x": [1, None], "y": [None, 2]}
    (tmp_path / "a.json").write_text('{"x": [1,')
    with pytest.raises(StorageError, match="a.json is damaged"):
        read_json(tmp_path / "a.json")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "a[1].txt"
    path.write_text("old")
    (tmp_path / ".a[1].txt.0123abcd.partial").write_text("from a killed job")
    with pytest.raises(KeyboardInterrupt), atomic(path) as partial:
        partial.write_text("ne")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(path.name, "old")]


def test_a_write_that_the_kernel_cuts_short_leaves_nothing(tmp_path):
    code = """
import resource, numpy as np
from irobust.scanning.result import Scan
from irobust.storage import scans
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
scan = Scan(np.zeros(10_000), np.zeros(10_000, int), {}, 0.0)
scans.save_scan("scan.h5", scan, scans.Provenance(1, {}, ""))
"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert "StorageError: Could not write scan.h5: File too large" in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_no_flipped_byte_changes_a_scan_unnoticed(tmp_path):
    rng, path = np.random.default_rng(2), tmp_path / "scan.h5"
    scan = Scan(rng.normal(size=400), rng.integers(10, 99, 400), {"slow": 2}, 4.5)
    scans.save_scan(path, scan, ORIGIN)
    image, refused = path.read_bytes(), 0
    for place in range(0, len(image), 41):
        path.write_bytes(image[:place] + bytes([image[place] ^ 1]) + image[place + 1 :])
        try:
            back = scans.load_scan(path, ORIGIN)
        except StorageError:
            refused += 1
        else:
            np.testing.assert_equal(vars(back), vars(scan))
    assert refused > 400 * 8 / 41


def test_format_version_1_still_opens():
    summary = read_json(VERSION_1 / "summary.json")
    catalogue, normalised = (
        load_catalogue(VERSION_1 / f"{n}.h5") for n in ("catalogue", "normalised")
    )
    scan = scans.load_scan(VERSION_1 / "scan.h5")
    mocks = list(scans.load_histograms(VERSION_1 / "histograms.h5"))
    assert (len(catalogue), len(mocks), scan.size.size) == (40, 4, 200)
    assert set(catalogue.columns["survey"]) == {"nearby", "wide", "deep"}
    np.testing.assert_allclose(normalised.sigma - catalogue.sigma, summary["sigma_extra"])
    assert scan.robustness.mean() == pytest.approx(summary["robustness"]["mean"], abs=1e-5)
    for row in summary["bins"]:
        edges = [row["low"], row["high"]]
        assert ((edges[0] < scan.robustness) & (scan.robustness <= edges[1])).sum() == row["count"]
        assert np.mean([mock.heights(edges) for mock in mocks]) == pytest.approx(row["mock_mean"])
    for path in VERSION_1.glob("*.h5"):
        with h5py.File(path) as file:
            assert (file.attrs["format_version"], container.provenance(file).seed) == (1, 1)
