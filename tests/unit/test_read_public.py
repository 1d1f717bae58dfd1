"""The released catalogues, their traps, and their known fits."""

from pathlib import Path

import numpy as np
import pytest

from irobust.errors import InputError, IrobustWarning
from irobust.fitting import fit
from irobust.read import read_catalogue
from irobust.read.public import read_public

pytestmark = pytest.mark.filterwarnings("error::irobust.errors.IrobustWarning")

EXTRACT = Path(__file__).resolve().parents[2] / "resources" / "des_sn5yr.csv"


def assert_fits(catalogue, curved, flat=None):
    for model, expected in (("lcdm", curved), ("flat_lcdm", flat)):
        if expected:
            best = fit(catalogue, model)
            assert list(best.parameters.values()) == pytest.approx(expected[:-1], abs=2e-4)
            assert best.chi2 == pytest.approx(expected[-1], abs=0.01)


def test_the_shipped_extract():
    catalogue = read_catalogue(EXTRACT)
    assert (len(catalogue), round(catalogue.sigma.max())) == (1820, 468)
    assert_fits(catalogue, (0.2501, 0.4936, 1685.30), (0.3487, 1689.18))


def test_the_extract_is_the_released_table(shared_data):
    extract, released = read_catalogue(EXTRACT), read_catalogue(shared_data / "DES-Dovekie_HD.csv")
    assert extract.digest() == released.digest()
    for column in "survey", "prob_ia":
        np.testing.assert_array_equal(extract.columns[column], released.columns[column])
    assert (extract.columns["prob_ia"] < 0.5).sum() == 101


def test_des_with_its_packed_inverse(shared_data):
    catalogue = read_catalogue(
        shared_data / "DES-Dovekie_HD.csv", covariance=shared_data / "DES-Dovekie_STAT+SYS.npz"
    )
    assert_fits(catalogue, (0.2806, 0.5869, 1630.62), (0.3303, 1631.42))
    assert read_public("des_sn5yr", shared_data).digest() == catalogue.digest()


def test_pantheon_plus_with_its_matrix(shared_data):
    matrix = shared_data / "Pantheon+SH0ES_STAT+SYS.cov.gz"
    catalogue = read_catalogue(shared_data / "Pantheon+SH0ES.dat", covariance=matrix, z_min=0.01)
    assert (len(catalogue), len(set(catalogue.names))) == (1590, 1473)
    assert_fits(catalogue, (0.2954, 0.6130, 1402.41), (0.3316, 1402.92))
    assert read_public("pantheon_plus", shared_data).digest() == catalogue.digest()


def test_pantheon_plus_without_its_matrix_warns(shared_data):
    with pytest.warns(IrobustWarning) as caught:
        catalogue = read_catalogue(shared_data / "Pantheon+SH0ES.dat")
    causes = ("111 row(s) have z <= 0.01", "for plotting only", "repeat the name")
    assert all(cause in str(each.message) for cause, each in zip(causes, caught, strict=True))
    assert np.nanmin(catalogue.columns["host_mass"]) > 0


def test_pantheon_plus_in_another_order_than_its_matrix_is_refused(shared_data, tmp_path):
    header, *rows = (shared_data / "Pantheon+SH0ES.dat").read_text().splitlines()
    (tmp_path / "by_name.dat").write_text("\n".join([header, *sorted(rows), ""]))
    with pytest.raises(InputError, match="not in the table's order"):
        read_catalogue(
            tmp_path / "by_name.dat", covariance=shared_data / "Pantheon+SH0ES_STAT+SYS.cov.gz"
        )


def test_the_metadata_of_des_is_joined_and_is_no_table_for_the_matrix(shared_data):
    metadata = shared_data / "DES-Dovekie_Metadata.csv"
    with pytest.raises(InputError, match="not in the table's order"):
        read_catalogue(metadata, covariance=shared_data / "DES-Dovekie_STAT+SYS.npz")
    joined = read_public("des_sn5yr", shared_data, covariance=False, metadata=metadata)
    assert joined.digest() == read_catalogue(EXTRACT).digest()
    np.testing.assert_allclose(joined.columns["MUERR_RENORM"], joined.sigma, atol=1e-4)
    assert np.isnan(joined.columns["ra"]).sum() == 197
    assert joined.columns["host_mass"][joined.names == "2004ef"] == 10.825


def test_union3(shared_data):
    catalogue = read_public("union3", shared_data)
    assert_fits(catalogue, None, (0.3559, 23.96))
    assert "cannot see inside" in catalogue.source["notes"][0]


def test_union21(shared_data, union21):
    public = read_public("union21", shared_data)
    assert public.digest() == union21.digest()
    assert read_catalogue(shared_data / "SCPUnion2.1_mu_vs_z.txt").digest() == union21.digest()
    assert set(public.columns["survey"]) == {str(sample) for sample in range(1, 20)}
    assert_fits(public, (0.2791, 0.7250, 562.226))


def test_union21_plus(shared_data, union21):
    catalogue = read_public("union21_plus", shared_data)
    assert catalogue.columns["rejected"].tolist() == [False] * 580 + [True] * 134
    np.testing.assert_array_equal(catalogue.mu[:580], union21.mu)
    assert_fits(catalogue, (0.2912, 0.7107, 1221.10))


def test_the_latex_table(shared_data, union21):
    with pytest.warns(IrobustWarning, match="134 of|Dropped 39"):
        catalogue = read_catalogue(shared_data / "SCPUnion2.1_AllSNe.tex")
    assert "2002fx" in [row["name"] for row in catalogue.source["dropped"]]
    accepted = catalogue.select(~catalogue.columns["rejected"])
    assert accepted.names.tolist() == union21.names.tolist()
    np.testing.assert_allclose(accepted.mu, union21.mu, atol=0.0051)
    np.testing.assert_allclose(accepted.sigma, union21.sigma, atol=0.0051)


def test_jla_is_a_hubble_diagram_only_once_standardised(shared_data):
    with pytest.raises(InputError, match="--alpha and --beta"):
        read_catalogue(shared_data / "jla_lcparams.txt")
    catalogue = read_catalogue(shared_data / "jla_lcparams.txt", alpha=0.141, beta=3.101)
    assert len(catalogue) == 740
    assert fit(catalogue).chi2_reduced == pytest.approx(1, abs=0.1)


def test_des_brings_its_metadata_after_the_users_own(shared_data):
    own = {"CID": read_catalogue(EXTRACT).names, "logmass": np.full(1820, 9.0)}
    columns = {"stretch": "x1ERR"}
    des = read_public("des_sn5yr", shared_data, covariance=False, metadata=own, columns=columns)
    assert np.isnan(des.columns["ra"]).sum() == 197
    assert (des.columns["host_mass"] == 9).all()
    assert des.columns["stretch"][des.names == "2004ef"] == 7.66185e-02
    assert (
        "ra" not in read_public("des_sn5yr", shared_data, covariance=False, metadata=False).columns
    )


@pytest.mark.parametrize("edited", [False, True])
def test_des_is_read_without_its_metadata(shared_data, tmp_path, monkeypatch, edited):
    monkeypatch.setattr("irobust.read.retrieval.search_folders", list)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("IROBUST_DATA", str(tmp_path))
    monkeypatch.setenv("IROBUST_MIRROR", "off")
    (tmp_path / "DES-Dovekie_HD.csv").symlink_to(shared_data / "DES-Dovekie_HD.csv")
    if edited:
        text = (shared_data / "DES-Dovekie_Metadata.csv").read_text()
        (tmp_path / "DES-Dovekie_Metadata.csv").write_text(text.replace(" 10.82500 ", " 9.5 "))
    with pytest.warns(IrobustWarning, match="Host masses.* are missing.*Download https"):
        catalogue = read_public("des_sn5yr", covariance=False)
    assert (len(catalogue), "host_mass" in catalogue.columns) == (1820, False)


@pytest.mark.parametrize("matrix", ["covmat_sys.txt", np.eye(580)], ids=["file", "array"])
def test_a_release_does_not_ignore_a_matrix_of_the_users_own(tmp_path, matrix):
    with pytest.raises(InputError, match="covariance is True or False"):
        read_public("union21", tmp_path, covariance=matrix)
