"""Read or simulate a dataset's catalogue, and inject its contaminant."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from irobust.catalogue import Catalogue
from irobust.configuration.keys import READER_KEYS, model_file
from irobust.mocks import inject, simulate
from irobust.read import read_catalogue
from irobust.read.public import read_public
from irobust.stages.origins import digest_of_files, origin
from irobust.storage.atomic import FilePath
from irobust.storage.catalogues import save_catalogue


def read_dataset(settings: Mapping[str, Any], folder: FilePath = ".") -> Catalogue:
    """Return the catalogue that a dataset's settings describe.

    `folder` is where the files of a public catalogue are.
    """
    options = {key: settings[key] for key in READER_KEYS if settings[key] is not None}
    options["min_size"] = settings["min_size"]
    if settings["simulate"]:
        catalogue = simulate(settings["simulate"], settings["seed"])
        catalogue.source["notes"] = [f"Simulated, with seed {settings['seed']}."]
    elif settings["public"]:
        catalogue = read_public(
            settings["public"], folder, covariance=settings["covariance"], **options
        )
    else:
        catalogue = read_catalogue(
            settings["catalogue"],
            covariance=settings["covariance"] or None,
            supernovae=model_file(settings["model"]) is None,
            **options,
        )
    if settings["inject"] is None:
        return catalogue
    mock = inject(catalogue, seed=settings["seed"], model=settings["model"], **settings["inject"])
    note = f"Not the real data: {mock.columns['contaminated'].sum()} rows hold an injected signal."
    mock.source["notes"] = [*mock.source.get("notes", []), note]
    return mock


def run(tables: Sequence[str], output: FilePath, settings: Mapping[str, Any]) -> None:
    """Write the catalogue of a dataset whose files are `tables`."""
    catalogue = read_dataset(settings, Path(tables[0]).parent if tables else ".")
    save_catalogue(output, catalogue, origin(settings["seed"], settings, digest_of_files(tables)))
