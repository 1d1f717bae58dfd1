"""The compressed CMB, against CAMB and against fits that were made with it."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares

from irobust import fit, impact, simulate
from irobust.cli import main
from irobust.models.background import MASSIVE, Background
from irobust.models.distances import Contents
from irobust.outside.reading import CMB
from irobust.read.retrieval import load_catalogue
from irobust.storage.spreadsheet import write_csv

OUTSIDE = {"bao": "desi_dr2", "cmb": "planck_pr4"}
DATA = simulate(150, 2)


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "recombination.py"))


@pytest.fixture
def public(shared_data, monkeypatch):
    monkeypatch.setenv("IROBUST_DATA", str(shared_data))
    monkeypatch.setenv("IROBUST_MIRROR", "off")
    return load_catalogue


def test_the_background_is_that_of_camb_wherever_a_fit_can_reach(script):
    """theta* is known to 2.5e-4, and BAO to 5e-3. The coefficients came from another seed."""
    errors = script["errors"](120, seed=3)
    for name, most in {"theta*": 1e-4, "r_d": 1e-4, "D_M": 5e-4, "D_H": 1e-6}.items():
        assert np.abs(errors[name]).max() < most, name


@pytest.mark.parametrize("model", ["lcdm", "flat_wcdm"])
def test_a_fit_is_the_minimum_over_all_parameters_with_camb(script, model):
    best, planck = fit(DATA, model, cmb="planck_pr4"), CMB["planck_pr4"]
    names = [*best.model.parameters, "omega_b_h2", "omega_bc_h2"]
    ours, errors = (
        np.array([each[name] for name in names]) for each in (best.parameters, best.errors)
    )

    def misses(x):
        point = ours + errors * x
        contents = best.model.contents(point[None, :2])
        angle = script["from_camb"](contents, point[2:3], point[3:])["thetastar"][0] / 100
        cmb = np.linalg.solve(
            np.linalg.cholesky(planck.covariance), planck.mean - [angle, *point[2:]]
        )
        residuals = DATA.mu - best.model.predict(point[:2], DATA.z)[0]
        return np.r_[(residuals - np.average(residuals, weights=DATA.sigma**-2)) / DATA.sigma, cmb]

    theirs = least_squares(
        misses,
        np.full(4, 0.5),
        jac=lambda x: np.transpose(
            [(misses(x + h) - misses(x - h)) / 0.1 for h in 0.05 * np.eye(4)]
        ),
        ftol=1e-6,
    )
    assert np.abs(theirs.x).max() < 0.02
    assert best.chi2 == pytest.approx(2 * theirs.cost, abs=0.01)
    assert np.linalg.inv(theirs.jac.T @ theirs.jac).diagonal() == pytest.approx(1, abs=0.02)
    assert best.dof == 150 + 3 - 5


def test_the_reference_points(reference):
    expected, planck = reference("cmb"), CMB["planck_pr4"]
    assert planck.mean.tolist() == expected["mean"]
    assert planck.covariance.tolist() == expected["covariance"]
    h, b, bc, w0, wa, theta_star, r_d = np.array([list(p.values()) for p in expected["points"]]).T
    matter = (bc + MASSIVE) / h**2
    ours = Background(Contents(matter, 1 - matter, w0, wa), b, bc).acoustic_scales()
    assert np.array(ours) == pytest.approx(np.array([theta_star, r_d]), rel=1e-5)


@pytest.mark.parametrize("name", ["des_sn5yr", "pantheon_plus", "union3"])
def test_the_reference_fits(public, reference, name):
    data, expected = public(name), reference("cmb")[name]
    step = {"step": data.z <= 0.1}
    for wanted, templates in ((expected, None), (expected["with_low_z_step"], step)):
        for model in ("flat_lcdm", "flat_w0wa"):
            best, theirs = fit(data, model, templates=templates, **OUTSIDE), dict(wanted[model])
            assert best.chi2 == pytest.approx(theirs.pop("chi2"), abs=0.1)
            error = best.errors["omega_m"]
            assert best.parameters["omega_m"] == pytest.approx(
                theirs.pop("omega_m"), abs=0.1 * error
            )
            for key, pair in theirs.items():
                ours = (
                    best.amplitudes["step"]
                    if key == "amplitude"
                    else (best.parameters[key], best.errors[key])
                )
                assert ours == pytest.approx(pair, abs=0.1 * pair[1])
    found = impact(data, {}, templates=step, **OUTSIDE)
    assert found.whole.delta_chi2 == pytest.approx(expected["delta_chi2"], abs=0.1)
    freed, wanted = found.templates["step"], expected["with_low_z_step"]
    assert freed.delta_chi2 == pytest.approx(wanted["delta_chi2"], abs=0.1)
    for model, pair in freed.amplitudes.items():
        assert pair == pytest.approx(wanted[model]["amplitude"], abs=0.1 * pair[1])
    alone = reference("cmb")["no_supernovae"]
    assert found.tension.delta_chi2_outside == pytest.approx(alone["delta_chi2"], abs=0.1)
    assert found.tension.outside[0] == pytest.approx(alone["flat_lcdm"]["omega_m"], abs=3e-4)
    apart = fit(data, "flat_lcdm").chi2 + alone["flat_lcdm"]["chi2"]
    assert found.tension.sigma**2 == pytest.approx(expected["flat_lcdm"]["chi2"] - apart, abs=0.1)


def test_the_fit_with_matter_is_taken_though_one_without_is_deeper(public):
    data = public("des_sn5yr")
    distant = data.select(data.z > 0.1)
    best = fit(distant, "flat_w0wa", bao="desi_dr2")
    mimic = fit(distant, "flat_w0wa", bao="desi_dr2", start=np.array([0.01, -0.75, 1.2]))
    assert mimic.parameters["omega_m"] < 1e-3
    assert mimic.chi2 < best.chi2
    both = fit(distant, "flat_w0wa", bao="desi_dr2", start=np.array([mimic.theta, best.theta]))
    for each in (best, both, impact(distant, {}, bao="desi_dr2").whole):
        assert each.parameters["omega_m"] == pytest.approx(0.2886, abs=1e-3)


def test_the_command_takes_the_cmb(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_csv("sne.csv", {"z": DATA.z, "mu": DATA.mu, "sigma": DATA.sigma})
    assert main(["fit", "sne.csv", "--cmb", "planck_pr4", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["parameters"] == pytest.approx(fit(DATA, cmb="planck_pr4").parameters)
    assert printed["outside"]["cmb"]["r_d"] == pytest.approx(147.2, abs=0.3)
