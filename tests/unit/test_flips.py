"""Sign flips, and the p-value that stops early."""

import numpy as np
import pytest

from irobust import fit, inject, simulate
from irobust.checks.pinpoint.check import flip_p
from irobust.checks.prepared import prepare
from irobust.checks.splits.check import flip_p_value
from irobust.checks.task import Task
from irobust.fitting.linear import LinearFit
from irobust.mocks.flips import EXCEEDANCES, SignFlips, sequential_p
from irobust.scanning.settings import ScanSettings


def repeated(correlated):
    name = np.arange(130) // 2
    base = inject(simulate(65, 1).select(name), seed=1, count=0)
    matrix = (0.5 * (name == name[:, None]) + 0.5 * np.eye(130)) * np.outer(base.sigma, base.sigma)
    return fit(base.replace(names=name, **({"covariance": matrix} if correlated else {})))


def test_a_flip_depends_on_its_index_alone_and_is_fair():
    flips = SignFlips(repeated(False).catalogue, seed=1)
    signs = flips.signs(0, 2000)
    assert signs.shape == (2000, 65)
    assert np.array_equal(signs[700:710], flips.signs(700, 710))
    assert np.abs(signs.T @ signs / 2000 - np.eye(65)).max() < 0.11
    assert np.abs(signs.mean(axis=0)).max() < 0.1


@pytest.mark.parametrize("correlated", [False, True])
def test_standardised_residuals_have_the_fits_chi2_and_can_be_restored(correlated):
    best = repeated(correlated)
    residuals = LinearFit.of(best)
    assert residuals.values @ residuals.values == pytest.approx(best.chi2, rel=1e-5)
    assert residuals.restore(residuals.values) == pytest.approx(best.residuals, abs=1e-4)
    assert residuals.leverage.sum() == pytest.approx(3)


@pytest.mark.parametrize("supernovae", [2, 3])
def test_a_few_supernovae_cannot_make_a_subset(supernovae):
    base = simulate(supernovae, 1).select(np.arange(120) % supernovae)
    settings = ScanSettings(model="flat_lcdm")
    for seed in range(8):
        prepared = prepare(inject(base, seed=seed, count=0, model="flat_lcdm"), settings, seed)
        assert min(flip_p_value(Task(prepared), 999) or 1, flip_p(prepared)) > 0.1


def test_the_sequential_p_value_is_valid_and_ignores_the_batches():
    rng, p_values, used = np.random.default_rng(1), [], []
    for _ in range(4000):
        data, *flips = rng.random(200)
        found = sequential_p(data, np.array_split(flips, 7))
        assert found == sequential_p(data, [np.array(flips)])
        p_values.append(found.p_value)
        used.append(found.flips)
    for level in (0.005, 0.05, 0.2, 0.5):
        error = np.sqrt(level * (1 - level) / 4000)
        assert np.mean(np.array(p_values) <= level) == pytest.approx(level, abs=3.5 * error)
    assert np.median(used) < 2.5 * EXCEEDANCES


def test_an_undefined_statistic_detects_nothing():
    assert sequential_p(np.nan, [np.zeros(99)]).p_value == 1
