"""Models with more parameters than a grid can take."""

import numpy as np
import pytest
from scipy.special import ndtr

from irobust import Catalogue, FunctionModel, robustness
from irobust.errors import InputError, IrobustWarning
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings

X = np.linspace(-1, 1, 60)
MASKS = np.array([np.arange(60) % 3 == 0, np.arange(60) % 2 == 0])
SIGMA = 0.1


def data(slope):
    noise = SIGMA * np.random.default_rng(1).standard_normal(60)
    return Catalogue(X, slope * X + 0.3 * X**2 + 0.2 + noise, np.full(60, SIGMA))


def closed_form(catalogue, design, precision, upper):
    """R of a linear model with a Gaussian prior about zero, and a bound on its first parameter."""

    def log_evidence(rows):
        a, y = design[rows] / SIGMA, catalogue.mu[rows] / SIGMA
        fisher = a.T @ a + np.diag(precision)
        best = np.linalg.solve(fisher, a.T @ y)
        inside = ndtr((upper - best[0]) / np.linalg.inv(fisher)[0, 0] ** 0.5)
        peak = np.log(precision[precision > 0] / (2 * np.pi)).sum() / 2
        volume = (4 * np.log(2 * np.pi) - np.linalg.slogdet(fisher)[1]) / 2
        return peak + volume + np.log(inside) - (y @ y - best @ fisher @ best) / 2

    return [log_evidence(X < 2) - log_evidence(m) - log_evidence(~m) for m in MASKS]


def test_fisher_when_only_the_prior_separates_two_parameters():
    model = FunctionModel(
        lambda x, a, b, c, d: a * x + b * x**2 + c + d, dict.fromkeys("abcd", (-5, 5))
    )
    model.set_prior({"d": (0, 0.2)})
    design = np.column_stack([X, X**2, X**0, X**0])
    expected = closed_form(data(1), design, np.array([0, 0, 0, 25.0]), 5)
    assert robustness(data(1), MASKS, "fisher", model=model) == pytest.approx(expected, abs=0.005)


def test_fisher_when_the_best_fits_lie_on_the_edge():
    bounds = {"a": (-5, 1)} | dict.fromkeys("bcd", (-5, 5))
    model = FunctionModel(lambda x, a, b, c, d: a * x + b * x**2 + c + d * x**3, bounds)
    model.set_prior({"d": (0, 0.2)})
    design = np.column_stack([X, X**2, X**0, X**3])
    expected = closed_form(data(1.2), design, np.array([0, 0, 0, 25.0]), 1)
    with pytest.warns(IrobustWarning, match="4 had their best fit at the domain's edge"):
        found = robustness(data(1.2), MASKS, "fisher", model=model)
    assert found == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("method", ["exact", "hybrid"])
def test_the_exact_integral_is_refused_with_advice(method):
    model = FunctionModel(
        lambda x, a, b, c, d: a * x + b * x**2 + c + d * x**3, dict.fromkeys("abcd", (-5, 5))
    )
    with pytest.raises(InputError, match="has 4. Set the method to linear"):
        Scanner(data(1), ScanSettings(method, model))
