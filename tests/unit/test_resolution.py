"""Catalogues for which the first grids are too coarse are refined until R is accurate."""

from pathlib import Path

import numpy as np
import pytest
from engine_calls import log_evidence, passes_unrefined
from oracles import brute_force, curved_moduli

from irobust import Catalogue, fit, normalise, read_catalogue, simulate
from irobust.scanning.evidence import exact
from irobust.scanning.evidence.exact import ExactEvidence
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings

FIXTURES = Path(__file__).parents[1] / "fixtures"


def passes(catalogue, model="lcdm", sample=12):
    scanner = Scanner(normalise(catalogue, model=model), ScanSettings(model=model))
    return passes_unrefined(scanner, 500, sample=sample)


def bright_at_the_far_end():
    """Three supernovae that a closed model can magnify, near its antipode."""
    rng = np.random.default_rng(3)
    z = np.sort(rng.uniform(0.7, 1.9, 60))
    mu = curved_moduli(0.3, np.array([0.7]), z)[0] + 0.15 * rng.standard_normal(60)
    mu[-3:] -= 2
    return Catalogue(z, mu, np.full(60, 0.15))


@pytest.mark.parametrize("name", ["five_outliers", "nearby_outliers"])
def test_a_small_catalogue_with_gross_outliers_passes_the_accuracy_check(name):
    assert passes(read_catalogue(FIXTURES / f"{name}.csv"))


def test_it_is_the_refinement_that_makes_it_pass(monkeypatch):
    monkeypatch.setattr(exact, "_is_accurate", lambda *_: True)
    monkeypatch.setattr(exact, "_RARE", 1)
    assert not passes(read_catalogue(FIXTURES / "five_outliers.csv"), sample=24)


def test_a_ridge_that_runs_into_the_edge(union21):
    assert passes(union21.select((union21.z > 0.05) & (union21.z <= 0.2)))


def test_an_ordinary_catalogue_keeps_the_first_grids():
    chosen = ExactEvidence(fit(normalise(simulate(600, 1)))).resolution
    assert (chosen.spacings[0], chosen.dense_up_to) == (1, 0)


def test_a_narrow_peak_under_the_edge_gets_nodes_of_its_own():
    scanner = Scanner(normalise(bright_at_the_far_end()))
    assert scanner.scan(0, 200, seed=1).counts["slow"] < 5
    assert passes_unrefined(scanner, 200, sample=8)


def test_the_slow_integrator_sums_a_narrow_peak_and_a_broad_one():
    catalogue = normalise(bright_at_the_far_end()).select(np.r_[0:56:4, 56, 58, 59])
    # Omega_m is even in asinh about the narrow peak, and the depth under the edge in its logarithm.
    u, depth = np.linspace(-6.853, 6.901, 276), np.linspace(-17, 0, 121)
    u, du, depth, dd = (u[1:] + u[:-1]) / 2, u[1] - u[0], (depth[1:] + depth[:-1]) / 2, 17 / 120
    a, curves, cells = np.linspace(1.001, 3, 4000), [], []
    for omega_m, width in zip(0.07 + 0.02 * np.sinh(u), 0.02 * np.cosh(u) * du, strict=True):
        top = min(10, (a**2 * (1 + omega_m * (a - 1)) / (a**2 - 1)).min())
        if top > -20:
            below = (top + 20) * np.exp(depth)
            curves.append(curved_moduli(omega_m, top - below, catalogue.z))
            cells.append(below * dd * width)
    everyone = [np.ones(len(catalogue), dtype=bool)]
    expected = brute_force(np.concatenate(curves), np.concatenate(cells), catalogue, everyone)
    assert log_evidence(catalogue) == pytest.approx(expected[0], abs=0.01)
