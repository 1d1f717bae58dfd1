"""What the user's own models predict.

A model's file may read data and import modules, so its text does not tell whether it has changed.
A run therefore stores the model's curves at the catalogue's rows, and the next run compares them.
"""

import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from typing import Any

import numpy as np

from irobust.arrays import Floats
from irobust.atomic import FilePath
from irobust.catalogue import Catalogue
from irobust.errors import IrobustError
from irobust.models import get_model
from irobust.running.planning.keys import model_file
from irobust.storage import container
from irobust.storage.catalogues import load_catalogue

#: How many points of a model's domain are tried, besides the best fit.
_POINTS = 64
#: A change of less than this share of a row's error is taken for another machine's rounding.
_TOLERANCE = 1e-6


def predictions(
    models: Mapping[str, Any], catalogue: Catalogue, best: Mapping[str, float]
) -> dict[str, Floats]:
    """Return the curves (points, N) of those of `models` that are the user's own.

    The points are spread over the bounds, and one lies at the `best` parameters.
    """
    curves = {}
    for key, spec in models.items():
        if model_file(spec):
            model = get_model(spec, catalogue)
            low, high = model.bounds.T
            points = np.random.default_rng(0).uniform(low, high, (_POINTS + 1, len(low)))
            points[0] = [best.get(*pair) for pair in zip(model.parameters, points[0], strict=True)]
            curves[f"curves_of_{key}"] = model.predict(points, catalogue.z)
    return curves


def unchanged(models: Mapping[str, Any], normalised: FilePath, recipe: FilePath) -> bool:
    """Say whether the models still predict what `recipe` holds. A model that fails does not."""
    try:
        catalogue = load_catalogue(normalised, columns=False)
        with container.opened(recipe, "mocks") as file, redirect_stdout(sys.stderr):
            now = predictions(models, catalogue, container.get_json(file, "parameters"))
            return all(
                np.isclose(file[key], curves, 0, _TOLERANCE * catalogue.sigma, equal_nan=True).all()
                for key, curves in now.items()
            )
    except IrobustError:
        return False
