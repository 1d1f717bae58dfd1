"""The recipe of a dataset's mocks. Each job draws those that it needs from it."""

import numpy as np

from irobust.arrays import Floats
from irobust.atomic import FilePath
from irobust.catalogue import Catalogue
from irobust.errors import StorageError
from irobust.mocks.gaussian import Mocks
from irobust.storage import container
from irobust.storage.catalogues import load_catalogue
from irobust.storage.container import Provenance


def save_recipe(path: FilePath, mocks: Mocks, made: Provenance, **curves: Floats) -> None:
    """Write the curve that the mocks scatter about, the first of them, and any other `curves`."""
    with container.create(path, "mocks", made) as file:
        container.put_json(file, "parameters", mocks.fiducial.parameters)
        curves |= {"fiducial": mocks.fiducial.prediction, "first": mocks.draw(0).mu}
        for name, values in curves.items():
            container.put_array(file, name, values)


def load_mocks(
    normalised: FilePath, recipe: FilePath, *, columns: bool = True
) -> tuple[Catalogue, Mocks]:
    """Return a dataset's normalised catalogue and its mocks."""
    catalogue = load_catalogue(normalised, columns=columns)
    return catalogue, mocks_of(catalogue, recipe)


def mocks_of(catalogue: Catalogue, recipe: FilePath) -> Mocks:
    """Follow a recipe.

    NumPy does not promise the same random numbers in every version, so the first mock is drawn
    again and compared: jobs on different machines must not mix different sets of mocks.
    """
    with container.opened(recipe, "mocks") as file:
        made, first = container.provenance(file), container.get_array(file, "first")
    if made.input_digest != catalogue.digest():
        raise StorageError(f"{recipe} was made with another catalogue. {container.REMEDY}")
    mocks = Mocks(catalogue, made.seed, made.settings["model"], made.settings["normalisation"])
    if (np.abs(mocks.draw(0).mu - first) > 1e-3 * catalogue.sigma).any():
        raise StorageError(
            f"The mocks drawn here are not those of {recipe}: the model or the version of NumPy "
            f"has changed. {container.REMEDY}"
        )
    return mocks
