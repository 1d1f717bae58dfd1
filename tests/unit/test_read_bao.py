"""BAO measurements in Cobaya's Gaussian format."""

import numpy as np
import pytest

from irobust.errors import InputError
from irobust.read.bao import read_bao
from irobust.read.releases import files_of
from irobust.read.retrieval import load_bao

MEAN = "# [z] [value at z] [quantity]\n0.3 8.0 DV_over_rs\n2.3 8.6 DH_over_rs\n2.3 39 DM_over_rs\n"
COVARIANCE = "0.006 0 0\n0 0.01 -0.02\n0 -0.02 0.28\n"


@pytest.fixture
def read(tmp_path):
    def with_files(mean=MEAN, covariance=COVARIANCE):
        (tmp_path / "mean.txt").write_text(mean)
        (tmp_path / "cov.txt").write_text(covariance)
        return read_bao(tmp_path / "mean.txt", tmp_path / "cov.txt")

    return with_files


@pytest.mark.parametrize(
    "mean", [MEAN, MEAN[2:].replace(" ", ","), MEAN.replace(" ", ", "), MEAN.replace("_rs", "_rd")]
)
def test_each_row_says_what_it_measures(read, mean):
    bao = read(mean)
    assert (bao.z.tolist(), bao.value.tolist()) == ([0.3, 2.3, 2.3], [8, 8.6, 39])
    assert bao.quantity == ("DV_over_rs", "DH_over_rs", "DM_over_rs")
    assert bao.covariance[2, 1] == -0.02


@pytest.mark.parametrize(
    "row", ['"0.3","8.0","DV_over_rs"', "0,3;8,0;DV_over_rs;", "0.3,8.0,,DV_over_rs # BGS"]
)
def test_a_row_as_a_spreadsheet_saves_it(read, row):
    bao = read(f"{row}\n,,\n", "0.006\n")
    assert (bao.z.tolist(), bao.value.tolist()) == ([0.3], [8])


def test_a_single_measurement(read):
    assert read("0.3 8.0 DV_over_rs\n", "0.006\n").covariance.tolist() == [[0.006]]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"mean": MEAN.replace("DM_over_rs", "f_sigma8")}, "mean.txt: line 4 measures 'f_sigma8'"),
        ({"mean": MEAN.replace("8.6", "nan")}, "line 3 should hold"),
        ({"mean": COVARIANCE}, "line 1 should hold"),
        ({"mean": ",8.0,0.1,DV_over_rs"}, "line 1 should hold"),
        ({"mean": "0.3;;0.1;DV_over_rs"}, "line 1 should hold"),
        ({"mean": MEAN.replace("0.3", "#DIV/0!")}, "line 2 should hold"),
        ({"mean": "0.3,8.0,D V over rs\n" + MEAN}, "line 1 should hold"),
        ({"mean": "# nothing\n"}, "no measurement"),
        ({"covariance": "0.1 0\n0 0.1\n"}, "cov.txt: it is 2 x 2, but mean.txt has 3"),
        ({"covariance": COVARIANCE.replace("0.28", "0.001")}, "not positive definite"),
        ({"covariance": "166.7 0 0\n0 116.7 8.3\n0 8.3 4.2\n"}, "not its inverse"),
    ],
)
def test_a_fault_is_named(read, files, cause):
    with pytest.raises(InputError, match=cause):
        read(**files)


def test_desi_dr2(shared_data, monkeypatch):
    monkeypatch.setenv("IROBUST_DATA", str(shared_data))
    monkeypatch.setenv("IROBUST_MIRROR", "off")
    bao = load_bao("desi_dr2")
    mean, covariance = (shared_data / name for name in files_of("desi_dr2"))
    np.testing.assert_array_equal(bao.value, np.loadtxt(mean, usecols=1))
    np.testing.assert_allclose(bao.covariance, np.loadtxt(covariance))
    assert bao.quantity[-2:] == ("DH_over_rs", "DM_over_rs")
