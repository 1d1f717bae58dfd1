"""The CSV writer keeps text inert and numbers exact."""

import csv

import numpy as np
import pytest

from irobust.storage.spreadsheet import cell, write_csv


@pytest.mark.parametrize("name", ["=1+1", "+1", "-2+3", "@SUM(A1)", " =1", "\t=1", "＝1"])
def test_a_formula_is_marked_as_text(name):
    assert cell(np.str_(name)).startswith("'")
    assert cell(name).replace("'", "") == name


def test_a_formula_after_another_separator_is_marked_too():
    assert cell("a;=1") == "a;'=1"


def test_values_read_back(tmp_path):
    names, values = ["SN-1", 'a,"b"\nc', "Åre"], np.array([-0.1 - 0.2, -1e-30, np.nan])
    write_csv(tmp_path / "a.csv", {"name": names, "=R": values, "n": np.array([-1, 0, 2**60])})
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["name"] for row in rows] == names
    np.testing.assert_array_equal([float(row["'=R"] or "nan") for row in rows], values)
    assert [int(row["n"]) for row in rows] == [-1, 0, 2**60]


def test_a_failed_write_keeps_the_old_file(tmp_path):
    write_csv(tmp_path / "a.csv", {"x": [1 / 3], "ok": [np.True_]}, digits=3)
    with pytest.raises(ValueError, match="shorter"):
        write_csv(tmp_path / "a.csv", {"x": [1, 2], "y": [1]})
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"x,ok\r\n0.333,true\r\n"]
