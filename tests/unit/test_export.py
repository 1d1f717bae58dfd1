"""An exported catalogue gives our chi-squared in the real Cobaya, and reads back unchanged."""

import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from cobaya import Theory, get_model
from cobaya.likelihoods.sn.desy5 import DESy5
from cobaya.yaml import yaml_load

from irobust import Catalogue, export_catalogue, fit, read_catalogue
from irobust.catalogue.columns import Columns
from irobust.cli import main
from irobust.errors import InputError, StorageError
from irobust.read.public import read_public

pytestmark = pytest.mark.filterwarnings("error:(?!.*repeat the name):irobust.errors.IrobustWarning")

N = 40
RNG = np.random.default_rng(4)
Z = np.geomspace(0.005, 1.2, N)  # Cobaya's Pantheon+ would cut the first few
Z_HELIO = Z + RNG.uniform(-0.002, 0.01, N)
SIGMA, MODES = RNG.uniform(0.1, 0.2, N), RNG.normal(0, 0.05, (N, 3))
TOTAL = MODES @ MODES.T + np.diag(SIGMA**2)
MU = FlatLambdaCDM(70, 0.3).distmod(Z).value + RNG.multivariate_normal(np.zeros(N), TOTAL)
AWKWARD = [
    "a,b",
    'q"',
    "two\nlines",
    "=1+1",
    "-x",
    "#1",
    "Åre",
    "5%41",
    "SN b",
    "007",
    "nan",
    "Total",
]
NAMES = [*(f"sn{i // 2}" for i in range(N - len(AWKWARD))), *AWKWARD]


class Distances(Theory):
    params = {"omega_m": None}  # noqa: RUF012

    def get_angular_diameter_distance(self, z):
        cosmology = FlatLambdaCDM(70, self.provider.get_param("omega_m"))
        return cosmology.angular_diameter_distance(z).value


def cobayas_chi2(info, omega_m):
    model = get_model(info | {"theory": {"d": Distances}, "params": {"omega_m": {"prior": [0, 1]}}})
    return -2 * model.loglike({"omega_m": omega_m}, return_derived=False)


def assert_same_columns(back, ours):
    """Cobaya needs a zHEL, which is one more column where the catalogue had none."""
    assert back.columns.keys() - ours.columns.keys() == (
        {"zHEL"} if ours.z_helio is None else set()
    )
    for label in ours.columns:
        np.testing.assert_equal(Columns(back).categories(label), Columns(ours).categories(label))


@pytest.fixture(autouse=True)
def without_cobayas_own_data(monkeypatch):
    monkeypatch.setattr(DESy5, "install_options", {})


def test_the_command_hands_a_cut_to_cobaya(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = np.c_[np.arange(N), Z, Z_HELIO, MU, SIGMA]
    np.savetxt("sne.txt", table, header="CID zHD zHEL MU MUERR", fmt="%.17g")
    np.savetxt("sys.txt", MODES @ MODES.T)
    (tmp_path / "names.txt").write_text("7\n20\n")
    line = ["export", "sne.txt", "--covariance", "sys.txt", "--z-max", "1"]
    assert main([*line, "--exclude-file", "names.txt", "--out", "my: #1"]) == 0
    printed = capsys.readouterr().out
    kept = (Z <= 1) & ~np.isin(np.arange(N), [7, 20])
    best = fit(Catalogue(Z, MU, covariance=TOTAL, z_helio=Z_HELIO).select(kept), "flat_lcdm")
    chi2 = cobayas_chi2(yaml_load(printed), best.parameters["omega_m"])
    assert chi2 == pytest.approx(best.chi2, abs=1e-4)
    assert f"chi2 = {chi2:.2f} for {kept.sum()} supernovae" in printed


@pytest.mark.parametrize("z_helio", [None, Z_HELIO], ids=["CMB frame", "heliocentric"])
@pytest.mark.parametrize(
    "errors",
    [{"sigma": SIGMA}, {"covariance": TOTAL}, {"covariance": 50 * TOTAL}],
    ids=["independent", "correlated", "like an inverse"],
)
def test_any_catalogue_reaches_cobaya_and_comes_back(tmp_path, errors, z_helio):
    columns = {
        "survey": np.resize(["CfA, 3", "", "10"], N),
        "host_mass": np.resize([9.5, np.nan], N),
        "MUERR_RENORM": 2 * SIGMA,  # these three would be preferred or ambiguous, by their names
        "zHD": 2 * Z,
        "c": SIGMA,
        "=is, odd": np.arange(N) % 2 == 1,
    }
    ours = Catalogue(Z, MU, **errors, names=NAMES, z_helio=z_helio, columns=columns)
    dataset = export_catalogue(ours, tmp_path / "out")
    back, best = read_catalogue(dataset), fit(ours, "flat_lcdm")
    assert back.digest() == ours.digest()
    assert_same_columns(back, ours)
    info = {"likelihood": {"sn.desy5": {"dataset_file": str(dataset)}}}
    assert cobayas_chi2(info, best.parameters["omega_m"]) == pytest.approx(best.chi2, abs=1e-4)
    assert "=" not in dataset.with_suffix(".csv").read_text()


@pytest.mark.parametrize("public", ["des_sn5yr", "pantheon_plus", "union21_plus", "union3"])
def test_a_public_catalogue_comes_back(shared_data, tmp_path, public):
    whole = read_public(public, shared_data)
    ours = whole.select(np.arange(0, len(whole), 1 + len(whole) // 100))
    back = read_catalogue(export_catalogue(ours, tmp_path))
    assert (back.digest(), back.source["binned"]) == (ours.digest(), public == "union3")
    assert_same_columns(back, ours)


@pytest.mark.parametrize("name", ["catalogue.csv", "covariance.txt", "catalogue.dataset"])
def test_nothing_is_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"has {name} already"):
        export_catalogue(Catalogue(Z, MU, SIGMA), tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_what_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(InputError, match="positive redshifts"):
        export_catalogue(Catalogue(Z - 0.1, MU, SIGMA), tmp_path)
    (tmp_path / "file").write_text("mine")
    with pytest.raises(StorageError, match="Could not write"):
        export_catalogue(Catalogue(Z, MU, SIGMA), tmp_path / "file")
