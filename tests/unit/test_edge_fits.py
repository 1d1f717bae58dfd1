"""A best fit on the edge of the domain is a valid answer, for the data and for the mocks."""

import json
from pathlib import Path

import numpy as np
import pytest

from irobust import Catalogue, FunctionModel, fit, normalise, read_catalogue, simulate
from irobust.fitting.likelihood import Likelihood
from irobust.mocks.gaussian import Mocks
from irobust.mocks.seeds import stream

FIXTURES = Path(__file__).parents[1] / "fixtures"
X = np.linspace(-1, 1, 30)


def nearby(seed=1):
    catalogue = simulate(600, seed)
    return catalogue.select(catalogue.z < 0.05)


def least_on_a_grid(best):
    axis = np.linspace(2e-5, 1 - 2e-5, 120)
    cube = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    return Likelihood(best.catalogue, best.model).chi2(best.model.from_cube(cube)).min()


def test_nearby_union21_is_normalised_at_the_edge(union21):
    best = fit(normalise(union21.select(union21.z <= 0.05)))
    assert best.at_edge
    assert best.chi2_reduced == pytest.approx(1)
    assert best.unconstrained == ["omega_m", "omega_lambda"]
    assert fit(union21).unconstrained == []


def test_outliers_that_push_the_fit_into_a_corner():
    best = fit(normalise(read_catalogue(FIXTURES / "nearby_outliers.csv")))
    assert best.at_edge
    assert best.chi2 == pytest.approx(77)
    assert best.chi2 <= least_on_a_grid(best) + 1e-3


@pytest.mark.parametrize("model", ["lcdm", "flat_wcdm", "flat_lcdm"])
def test_no_mock_is_redrawn_for_lying_on_the_edge(model):
    catalogue = normalise(nearby(), model=model)
    source, at_edge = Mocks(catalogue, 5, model), 0
    for index in range(40):
        mock = source.draw(index)
        first = source.fiducial.prediction + catalogue.noise(stream(5, "mock", index))
        assert mock.mu == pytest.approx(first, abs=1e-12)
        best = fit(mock, model, start=source.fiducial.theta)
        assert best.chi2_reduced == pytest.approx(1, abs=1e-4)
        at_edge += best.at_edge
    assert at_edge >= 5


def test_a_region_of_zero_likelihood_is_an_edge():
    def line(x, a, b):
        return np.where(a < 1, a * x + b, np.nan)

    model = FunctionModel(line, {"a": (0, 3), "b": (-1, 1)})
    best = fit(Catalogue(X, 2 * X + 0.25, np.full(30, 0.1)), model)
    assert best.at_edge
    assert best.theta == pytest.approx([1, 0.25], abs=5e-3)
    assert "a" in best.unconstrained


@pytest.mark.parametrize(
    ("slope", "sigma", "expected"),
    [
        (0.5, 0.1, []),  # 0.5 +- 0.03
        (2.0, 0.1, ["a"]),  # on the edge
        (0.98, 0.1, ["a"]),  # within 1 sigma of it
        (0.96, 0.1, []),
        (0.5, 0.5, ["a"]),  # 0.5 +- 0.15, in a range of 1
        (0.5, 20.0, ["a", "b"]),
    ],
)
def test_which_parameters_are_unconstrained(slope, sigma, expected):
    model = FunctionModel(lambda x, a, b: a * x + b, {"a": (0, 1), "b": (-10, 10)})
    best = fit(Catalogue(X, slope * X, np.full(30, sigma)), model)
    assert best.unconstrained == expected
    assert json.loads(json.dumps(best.as_dict()))["unconstrained"] == expected
