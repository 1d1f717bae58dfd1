"""Fit the redshifts of last scattering and of the baryon drag to CAMB, and measure what is left.

    python tests/benchmarks/recombination.py

It prints the coefficients that models/background.py holds, and then the errors of that module, as
it stands, on other universes. The tests draw theirs from `universes` too.
"""

import camb
import numpy as np

from irobust.models.background import MASSIVE, MATTER, RECOMBINATION, Background
from irobust.models.distances import Contents

REDSHIFTS = np.array([0.1, 0.3, 0.7, 1.5, 2.33, 4.0])


def universes(count, seed):
    """Draw over all that a fit can reach: a third curved, and the rest flat with w0 + wa < 0.

    The physical densities go 25% either way, which is 29 times their error or more.
    """
    rng = np.random.default_rng(seed)
    curved = np.arange(count) % 3 == 0
    omega_m = np.exp(rng.uniform(np.log(MATTER[0]), np.log(np.where(curved, MATTER[1], 1))))
    omega_k = np.where(curved, rng.uniform(-0.25, 0.9, count) * np.minimum(3 * omega_m, 1), 0)
    w0 = np.where(curved, -1, rng.uniform(-5, 3, count))
    early = -25 * rng.random(count) ** 3 - 0.3 * np.maximum(w0 + 1, 0)
    wa = np.where(curved, 0, early - w0)
    omega_b, omega_bc = [[0.02223], [0.1421]] * np.exp(rng.uniform(-0.25, 0.25, (2, count)))
    return Contents(omega_m, 1 - omega_m - omega_k, w0, wa), omega_b, omega_bc


def from_camb(contents, omega_b, omega_bc):
    """Return CAMB's values by name, with a row for each universe."""
    rows = []
    for (omega_m, omega_de, w0, wa), b, bc in zip(contents.table(), omega_b, omega_bc, strict=True):
        settings = camb.set_params(
            H0=100 * np.sqrt((bc + MASSIVE) / omega_m),
            ombh2=b,
            omch2=bc - b,
            omk=1 - omega_m - omega_de,
            mnu=0.06,
            nnu=3.044,
            w=w0,
            wa=wa,
            dark_energy_model="ppf",
        )
        settings.Reion.Reionization = False  # it plays no part, and fails in extreme universes
        found = camb.get_background(settings)
        distances = {
            "transverse": found.angular_diameter_distance(REDSHIFTS) * (1 + REDSHIFTS),
            "radial": 1 / found.h_of_z(REDSHIFTS),
        }
        rows.append(found.get_derived_params() | distances)
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def errors(count, seed):
    """Return the relative errors of theta*, r_d, D_M and D_H."""
    drawn = universes(count, seed)
    ours, theirs = Background(*drawn), from_camb(*drawn)
    theta_star, r_d = ours.acoustic_scales()
    return {
        "theta*": 100 * theta_star / theirs["thetastar"] - 1,
        "r_d": r_d / theirs["rdrag"] - 1,
        "D_M": ours.transverse(REDSHIFTS) / theirs["transverse"] - 1,
        "D_H": ours.radial(REDSHIFTS) / theirs["radial"] - 1,
    }


if __name__ == "__main__":
    drawn = universes(400, seed=1)
    theirs = from_camb(*drawn)
    wanted = np.log1p([theirs["zstar"], theirs["zdrag"]])
    fitted = np.linalg.lstsq(Background(*drawn).recombination_terms(), wanted.T)[0].T
    print(f"CAMB {camb.__version__}:", fitted.round(7).tolist())
    print(f"They differ from those in use by up to {np.abs(fitted - RECOMBINATION).max():.1g}.")
    for name, error in errors(400, seed=2).items():
        print(f"{name}: rms {np.sqrt(np.mean(error**2)):.1e}, at most {np.abs(error).max():.1e}")
