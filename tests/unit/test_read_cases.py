"""Small invented inputs with the structure of public ones, each with its right result."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

from irobust import fit as fit_catalogue
from irobust import read_catalogue
from irobust.cli import main
from irobust.errors import InputError
from irobust.running.configuration import resolve
from irobust.running.planning import sizes
from irobust.running.planning.keys import input_files
from irobust.running.stages import prepare

CASES = Path(__file__).resolve().parents[1] / "fixtures" / "cases"
CONTROL = (0.2061, 33.43)
INVERSE = "no_errors.txt --covariance inverse_as_text.txt"


@pytest.fixture
def command(monkeypatch, capsys):
    monkeypatch.chdir(CASES)
    monkeypatch.setattr(
        "irobust.cli.run.Snakemake.run", lambda *_: pytest.fail("Snakemake started")
    )
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def settings_of(**dataset):
    return resolve({"datasets": {"a": dataset}}).datasets["a"]


@pytest.mark.parametrize(
    ("line", "omega_m", "chi2", "warning"),
    [
        ("base.txt --covariance base_sys.txt", 0.1974, 18.11, ""),
        (f"{INVERSE} --covariance-kind inverse", 0.1974, 18.11, ""),
        ("base.txt --covariance inverse_as_text.txt", 0.1974, 18.11, ""),
        ("order_hd.txt --covariance order_covtot_inv.npz", 0.3150, 30.23, ""),
        ("muerr_and_renorm.txt", 0.3145, 30.24, ""),
        ("nearby_rows.dat --covariance nearby_rows.cov", 0.3520, 43.79, "--z-min 0.01"),
        ("nearby_rows.dat --covariance nearby_rows.cov --z-min 0.01", 0.2868, 33.87, ""),
        ("stretch_s.txt --alpha 1.4 --beta 3.2 --column stretch=s", 0.2803, 22.81, ""),
        ("stretch_s.txt --alpha 1.4 --beta 3.2", 0.2803, 22.81, ""),
        ("base.txt --covariance zero_diagonal.covmat", 0.1952, 19.38, ""),
        ("mu_mat.fits", 0.1974, 18.11, ""),
        ("no_errors.txt --covariance mu_mat.fits", 0.1974, 18.11, ""),
        ("sample.dataset", 0.1974, 18.11, ""),
        ("dlmag.FITRES", 0.2009, 18.11, ""),
        ("quasars.txt", 0.2447, 41.65, ""),
        ("sn.txt", *CONTROL, ""),
        ("hash_header.csv --column 'mu=dist. estimate' --column 'sigma=its error'", *CONTROL, ""),
        ("cut_header.dataset --alpha 1.4 --beta 3.2", 0.3259, 34.37, ""),
        ("dz_column.dataset --alpha 1.4 --beta 3.2", 0.2961, 24.93, ""),
        ("binned.M0DIF", 0.3510, 32.36, "Dropped 1 row"),
        ("tiny_dmb.csv --covariance tiny_dmb_cov.txt", *CONTROL, "standardised already"),
        ("cut_sentinel.txt --z-min 0.01", *CONTROL, "missing value: near1, near2"),
        ("m_effective.txt", *CONTROL, ""),
        ("m_eff.txt", *CONTROL, ""),
        ("redshift_final.txt", *CONTROL, ""),
    ],
)
def test_the_fit(command, line, omega_m, chi2, warning):
    code, out, err = command(f"fit {line} --model flat_lcdm --json")
    assert code == 0, err
    fit = json.loads(out)
    assert fit["parameters"]["omega_m"] == pytest.approx(omega_m, abs=1e-4)
    assert fit["chi2"] == pytest.approx(chi2, abs=0.01)
    assert warning in err if warning else not err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (INVERSE, "--covariance-kind inverse"),
        ("order_metadata.txt --covariance order_covtot_inv.npz", "--metadata"),
        ("hash_header.csv", "Source, redshift, dist. estimate, extinction, its error"),
        ("cut_sentinel.txt", "-9 stands for a missing value"),
        ("labelled_header.dat", "has 5 words for 4 columns"),
        ("stretch_s.txt --alpha 1.4 --beta 3.2 --covariance base_sys.txt", ".dataset"),
    ],
)
def test_the_refusal(command, line, cause):
    code, _, err = command(f"fit {line} --model flat_lcdm")
    assert code == 2
    assert cause in err


@pytest.mark.parametrize("file", ["quasars_small_errors.txt", "quasars_accuracy.txt"])
def test_quasars_whose_errors_omit_their_scatter_are_not_suspected(file):
    assert not read_catalogue(CASES / file).source["warnings"]


@pytest.mark.filterwarnings("ignore::irobust.errors.IrobustWarning")
def test_bins_are_known_as_bins():
    binned = read_catalogue(CASES / "binned.M0DIF")
    assert fit_catalogue(binned, "flat_lcdm").terms.count(len(binned)) == "23 bins"
    assert read_catalogue(CASES / "mu_mat.fits").source["binned"]
    assert not read_catalogue(CASES / "sn.txt").source["binned"]


@pytest.mark.parametrize("cut", ["", "--z-max 0.04"])
def test_a_chi2_of_zero_is_no_good_fit(command, cut):
    line = f"fit binned.M0DIF --column mu=MUREF --column sigma=MUDIFERR --model flat_lcdm {cut}"
    code, _, err = command(line)
    assert (code, "is no good fit" in err) == (0, True)


def test_a_blank_after_a_comma_is_no_part_of_a_name():
    assert list(read_catalogue(CASES / "comma_space.csv").columns) == ["field"]


@pytest.mark.parametrize(
    "line",
    [
        f"{INVERSE} --covariance-kind total",
        "order_metadata.txt --covariance order_covtot_inv.npz --column sigma=none",
    ],
)
def test_an_absurd_chi2_is_a_warning_to_fit_and_stops_run(command, tmp_path, line):
    code, _, err = command(f"fit {line}")
    assert (code, "The likely causes" in err) == (0, True)
    code, _, err = command(f"run {line} --out '{tmp_path}/out'")
    assert (code, "--accept-any-chi2" in err) == (2, True)
    assert not list(tmp_path.iterdir())


def test_an_absurd_chi2_stops_the_first_stage_unless_it_is_accepted(monkeypatch):
    monkeypatch.chdir(CASES)
    files = {"catalogue": "no_errors.txt", "covariance": "inverse_as_text.txt"}
    with pytest.raises(InputError, match="chi2/dof"):
        prepare.read_dataset(settings_of(**files, covariance_kind="total"))
    accepted = settings_of(**files, covariance_kind="total", check_chi2=False)
    assert len(prepare.read_dataset(accepted)) == 36


@pytest.mark.parametrize(
    ("dataset", "files", "has_covariance"),
    [
        ({"catalogue": "sample.dataset"}, "sample.dataset base.txt base_sys.txt", True),
        ({"catalogue": "sample.dataset", "covariance": False}, "sample.dataset base.txt", False),
        ({"catalogue": "mu_mat.fits"}, "mu_mat.fits", True),
        ({"catalogue": "base.txt", "metadata": "dlmag.FITRES"}, "base.txt dlmag.FITRES", False),
    ],
)
def test_planning_knows_what_will_be_read(monkeypatch, dataset, files, has_covariance):
    monkeypatch.chdir(CASES)
    settings = settings_of(**dataset)
    assert input_files(settings) == files.split()
    assert sizes.rows(settings) == pytest.approx(36, abs=1)
    assert sizes.has_covariance(settings) == has_covariance
    assert (prepare.read_dataset(settings).correlation is not None) == has_covariance


def test_a_public_release_by_name_unless_a_file_has_that_name(
    command, shared_data, monkeypatch, tmp_path
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IROBUST_DATA", str(shared_data))
    monkeypatch.setenv("IROBUST_MIRROR", "off")
    Path("union3").mkdir()  # as --out union3 leaves it
    assert json.loads(command("fit union3 --json")[1])["n"] == 22
    Path("union21").write_bytes((CASES / "base.txt").read_bytes())
    assert json.loads(command("fit union21 --json")[1])["n"] == 36


def test_a_users_cosmology_keeps_the_columns_of_supernovae_if_it_says_so(command, tmp_path):
    z = np.geomspace(0.02, 1, 30)
    z_helio = z + 0.01 * np.cos(np.arange(30))
    mu = 43 + 5 * np.log10(z * (1 + z / 2) * (1 + z_helio) / (1 + z))
    table = np.c_[z, z_helio, mu, 0 * z + 0.1, 300 * z, 50 * z]
    np.savetxt(tmp_path / "sne.txt", table, header="zHD zHEL MU MUERR RA DEC")
    (tmp_path / "m.py").write_text(
        "import numpy as np\ndef f(z, q):\n    return 5 * np.log10(z * (1 + q * z))\n"
    )
    line = (
        f"fit '{tmp_path}/sne.txt' --model '{tmp_path}/m.py:f' --bound q=0,1 --free-offset --json"
    )
    _, out, err = command(line)
    assert "zHEL, RA, DEC. If it is one, give --distance-modulus" in err
    assert json.loads(out)["chi2"] > 0.1
    _, out, err = command(f"{line} --distance-modulus")
    assert ("zHEL" in err, json.loads(out)["chi2"]) == (False, pytest.approx(0, abs=1e-6))
    assert {"z_helio", "ra", "dec"} <= json.loads(out)["source"]["columns"].keys()
