"""BAO and Gaussian constraints in a fit."""

import json
from pathlib import Path

import numpy as np
import pytest
from astropy.cosmology import Flatw0waCDM, LambdaCDM

from irobust import FunctionModel, fit, simulate
from irobust.cli import main
from irobust.errors import InputError
from irobust.outside.sources import user_files
from irobust.storage.spreadsheet import write_csv

CATALOGUE = simulate(150, 2)
ROWS = [(0.3, "DV"), (0.7, "DM"), (0.7, "DH"), (1.3, "DM"), (2.3, "DH"), (2.3, "DM")]
CMB = {
    "parameters": ["wa", "omega_m", "w0"],
    "mean": [-0.3, 0.32, -0.9],
    "covariance": [[0.09, 0, -0.02], [0, 1e-4, 0], [-0.02, 0, 0.01]],
}


def write_bao(folder, truth, r_d=147.0):
    """Astropy's distances, with correlated errors of 1%."""
    values = []
    for z, quantity in ROWS:
        across = truth.comoving_transverse_distance(z).value
        along = truth.hubble_distance.value * truth.inv_efunc(z)
        both = (z * across**2 * along) ** (1 / 3)
        values.append({"DM": across, "DH": along, "DV": both}[quantity] / r_d)
    mean, covariance = folder / "my_mean.txt", folder / "my_cov.txt"
    mean.write_text(
        "".join(f"{z} {v} {q}_over_rs\n" for (z, q), v in zip(ROWS, values, strict=True))
    )
    np.savetxt(covariance, 1e-4 * np.outer(values, values) * (0.7 * np.eye(len(ROWS)) + 0.3))
    return mean, covariance


@pytest.mark.parametrize(
    ("model", "truth", "theta"),
    [
        ("flat_w0wa", Flatw0waCDM(68, 0.33, w0=-0.8, wa=-0.7), [0.33, -0.8, -0.7]),
        ("lcdm", LambdaCDM(68, 0.35, 0.9), [0.35, 0.9]),
    ],
)
def test_noiseless_data_from_astropy_give_back_its_cosmology(tmp_path, model, truth, theta):
    data = CATALOGUE.with_values(truth.distmod(CATALOGUE.z).value)
    best = fit(data, model, bao=write_bao(tmp_path, truth))
    assert best.theta == pytest.approx(theta, abs=1e-3)
    assert best.chi2 < 1e-5
    assert best.dof == 150 + 6 - len(theta) - 2
    used = json.loads(json.dumps(best.as_dict(), allow_nan=False))["outside"]
    assert used["bao"]["h_rd"] == pytest.approx(0.68 * 147, rel=1e-4)
    assert (used["bao"]["name"], used["bao"]["n"], used["constraint"]) == ("my_mean.txt", 6, None)


def test_every_way_to_name_the_files_gives_one_fit(tmp_path):
    mean, covariance = write_bao(tmp_path, LambdaCDM(70, 0.2, 0.8))
    ways = [mean, str(mean), [mean, covariance], {"mean": mean, "covariance": str(covariance)}]
    (chi2,) = {fit(CATALOGUE, "flat_lcdm", bao=way).chi2 for way in ways}
    alone = fit(CATALOGUE, "flat_lcdm")
    assert chi2 > alone.chi2 + 1
    assert "outside" not in alone.as_dict()
    assert user_files(mean, "cmb.yaml") == [str(mean), str(covariance), "cmb.yaml"]
    assert user_files("desi_dr2", CMB) == []
    covariance.unlink()
    with pytest.raises(InputError, match="no covariance was found.*--bao-covariance"):
        fit(CATALOGUE, bao=mean)


def test_the_command_fits_with_bao_and_a_constraint(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    mean, covariance = write_bao(tmp_path, LambdaCDM(70, 0.3, 0.7))
    expected = fit(CATALOGUE, "flat_w0wa", bao=mean, constraint=CMB)
    covariance.rename("errors.dat")
    (tmp_path / "cmb.yaml").write_text(json.dumps(CMB))
    write_csv("sne.csv", {"z": CATALOGUE.z, "mu": CATALOGUE.mu, "sigma": CATALOGUE.sigma})
    outside = "--bao my_mean.txt --bao-covariance errors.dat --constraint cmb.yaml"
    assert main(f"fit sne.csv --model flat_w0wa --json {outside}".split()) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["chi2"], printed["dof"]) == (pytest.approx(expected.chi2), expected.dof)


@pytest.mark.parametrize("model", ["flat_w0wa", "flat_lcdm"])
def test_a_constraint_adds_its_chi2_where_the_model_is(model):
    """Flat LCDM is at w0 = -1 and wa = 0."""
    best = fit(CATALOGUE, model, constraint=CMB)
    values = {"w0": -1, "wa": 0} | best.parameters
    miss = np.array([values[name] for name in CMB["parameters"]]) - CMB["mean"]
    own = miss @ np.linalg.solve(CMB["covariance"], miss)
    assert best.chi2 == pytest.approx(np.square(best.residuals / CATALOGUE.sigma).sum() + own)
    assert best.as_dict()["outside"]["constraint"]["chi2"] == pytest.approx(own)
    assert best.dof == 150 + 3 - best.model.free


def test_a_constraint_on_a_linear_model_multiplies_the_gaussians(tmp_path):
    file = tmp_path / "slope.yaml"
    file.write_text("parameters: [lambda_1]\nmean: [1.0]\ncovariance: [[1e-2]]\n")
    spec = {"name": "polynomial", "hubble_law": True}
    alone, both = fit(CATALOGUE, spec), fit(CATALOGUE, spec, constraint=file)
    fisher = alone.fisher + np.diag([100, 0])
    assert both.fisher == pytest.approx(fisher)
    assert fisher @ both.theta == pytest.approx(alone.fisher @ alone.theta + [100, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "polynomial", "bao": "desi_dr2"}, "polynomial cannot predict BAO"),
        ({"model": FunctionModel(np.hypot, {"a": (0, 1)}), "bao": "desi_dr2"}, "hypot cannot"),
        ({"bao": "desi_dr3"}, "neither a file nor a public release"),
        ({"bao": {"covariance": "a.txt"}}, "two files"),
        ({"bao": {"mean": "a.txt", "rs_fid": -1}}, "positive rs_fid"),
        ({"bao": {"mean": "desi_dr2", "rs_fid": 147.0}}, "desi_dr2 takes neither"),
        ({"cmb": "wmap"}, "cmb must be planck_pr4"),
        ({"model": "polynomial", "cmb": "planck_pr4"}, "cannot predict the CMB"),
        ({"constraint": CMB | {"parameters": ["h0", "w0", "wa"]}}, "names 'h0'"),
        ({"model": "flat_w0wa", "constraint": CMB | {"parameters": ["w", "w0", "wa"]}}, "'w'"),
        ({"constraint": CMB | {"parameters": ["w0", "w0", "wa"]}}, "different names"),
        ({"constraint": CMB | {"mean": [0, 1]}}, "mean must be 3 finite"),
        ({"constraint": CMB | {"covariance": [0.1, 0.1, 0.1]}}, "must be 3 x 3"),
        ({"constraint": CMB | {"covariance": np.ones((3, 3))}}, "not positive definite"),
        ({"constraint": CMB | {"covariance": np.tri(3)}}, "not symmetric"),
        ({"constraint": {"omega_m": [0.3, 0.01]}}, "exactly the keys"),
        ({"constraint": "missing.yaml"}, "missing.yaml: there is no such file"),
    ],
)
def test_bad_outside_data_are_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(CATALOGUE, **arguments)


@pytest.mark.parametrize("cmb", [None, "planck_pr4"])
def test_every_quantity_of_cobaya_is_predicted_with_its_fiducial_sound_horizon(tmp_path, cmb):
    """The values are CAMB's, put together as Cobaya's likelihood defines them."""
    import camb

    truth = camb.get_background(camb.set_params(H0=67.3, ombh2=0.02223, omch2=0.11985, mnu=0.06))
    z, r_d, light = 0.8, truth.get_derived_params()["rdrag"], 299_792.458
    angular, hubble, rs = (
        truth.angular_diameter_distance(z),
        truth.hubble_parameter(z),
        r_d / 147.78,
    )
    volume = np.cbrt(((1 + z) * angular) ** 2 * light * z / hubble)
    values = {
        "DV_over_rs": volume / rs,
        "rs_over_DV": rs / volume,
        "DM_over_rs": (1 + z) * angular / rs,
        "DA_over_rs": angular / rs,
        "DH_over_rs": light / hubble / rs,
        "bao_Hz_rs": hubble * rs,
        "F_AP": (1 + z) * angular * hubble / light,
    }
    file = tmp_path / "scaled.dat"
    file.write_text("".join(f"{z} {v} {v / 100} {name}\n" for name, v in values.items()))
    data = CATALOGUE.with_values(5 * np.log10(truth.luminosity_distance(CATALOGUE.z)))
    best = fit(data, "flat_lcdm", bao={"mean": file, "rs_fid": 147.78}, cmb=cmb)
    used = best.as_dict()["outside"]["bao"]
    assert used["chi2"] < 0.02
    assert used["h_rd"] == pytest.approx(0.673 * r_d, rel=1e-3)
    with pytest.raises(InputError, match="--bao-rs-fid"):
        fit(data, "flat_lcdm", bao=file, cmb=cmb)


def test_the_free_scale_is_the_best_for_mixed_quantities_and_absent_from_a_ratio(tmp_path):
    file = tmp_path / "mixed.dat"
    file.write_text("0.5 14.5 0.2 DM_over_rs\n0.5 14000 300 Hz_rs\n0.5 0.6 0.02 F_AP\n")
    best = fit(CATALOGUE, "flat_lcdm", bao=file)
    truth = LambdaCDM(100, best.theta[0], 1 - best.theta[0])
    across, hubble = truth.comoving_distance(0.5).value, truth.H(0.5).value
    h_rd = np.linspace(80, 120, 40_001)
    chi2 = ((across / h_rd - 14.5) / 0.2) ** 2 + ((hubble * h_rd - 14_000) / 300) ** 2
    chi2 += ((across * hubble / 299_792.458 - 0.6) / 0.02) ** 2
    used = best.as_dict()["outside"]["bao"]
    assert (used["chi2"], used["h_rd"]) == pytest.approx(
        (chi2.min(), h_rd[chi2.argmin()]), abs=2e-3
    )
    file.write_text("0.5 0.6 0.02 F_AP\n")
    ratio = fit(CATALOGUE, "flat_lcdm", bao=file)
    assert (ratio.dof, ratio.as_dict()["outside"]["bao"]["h_rd"]) == (150 + 1 - 2, None)


@pytest.mark.parametrize("name", ["bao_err_mean.txt", "bao_prefix_mean.txt", "bao_sdss.dat"])
def test_the_forms_of_cobayas_files(name, capsys):
    cases = Path(__file__).parents[1] / "fixtures" / "cases"
    arguments = [str(cases / "sn.txt"), "--bao", str(cases / name), "--model", "flat_lcdm"]
    assert main(["fit", *arguments, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["parameters"]["omega_m"] == pytest.approx(0.2835, abs=1e-4)
    assert printed["chi2"] == pytest.approx(36.95, abs=0.01)
