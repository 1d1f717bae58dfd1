"""Read or simulate a dataset's catalogue, inject its contaminant, and prepare it."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from irobust.atomic import FilePath, write_text
from irobust.catalogue import Catalogue
from irobust.checks.prepared import prepare
from irobust.fitting import fit
from irobust.fitting.goodness import require_plausible_chi2
from irobust.mocks.gaussian import inject, simulate
from irobust.read import read_catalogue
from irobust.read.plausibility import warn_of_unused_columns
from irobust.read.public import read_public
from irobust.read.retrieval import load_catalogue
from irobust.running.configuration.keys import NORMALISE_KEYS, READER_KEYS, is_distance_modulus
from irobust.running.planning.fingerprints import of_files
from irobust.running.stages.mocks import save_recipe
from irobust.running.stages.origins import origin
from irobust.scanning.settings import ScanSettings
from irobust.storage.catalogues import save_catalogue


def read_dataset(settings: Mapping[str, Any], folder: FilePath | None = None) -> Catalogue:
    """Return the catalogue that a dataset's settings describe.

    `folder` is where the files of a public catalogue are; without it they are retrieved.
    """
    options = {key: settings[key] for key in READER_KEYS if settings[key] is not None}
    options["min_size"] = settings["min_size"]
    if settings["simulate"]:
        catalogue = simulate(settings["simulate"], settings["seed"])
        catalogue.source["notes"] = [f"Simulated, with seed {settings['seed']}."]
    elif settings["public"]:
        read = load_catalogue if folder is None else partial(read_public, folder=folder)
        catalogue = read(settings["public"], covariance=settings["covariance"], **options)
    else:
        supernovae = is_distance_modulus(settings["model"])
        catalogue = read_catalogue(
            settings["catalogue"],
            covariance=settings["covariance"],
            supernovae=supernovae,
            **options,
        )
        if not supernovae:
            warn_of_unused_columns(catalogue)
    if settings["check_chi2"] and catalogue.correlation is not None:
        require_plausible_chi2(fit(catalogue, settings["model"]))
    if settings["inject"] is None:
        return catalogue
    mock = inject(catalogue, seed=settings["seed"], model=settings["model"], **settings["inject"])
    note = f"Not the real data: {mock.columns['contaminated'].sum()} rows hold an injected signal."
    mock.source["notes"] = [*mock.source.get("notes", []), note]
    return mock


def run(
    tables: Sequence[str], outputs: Mapping[str, Any], settings: Mapping[str, Any], fingerprint: str
) -> None:
    """Write the catalogue whose files are `tables`: as read, normalised, and its mocks' recipe."""
    catalogue = read_dataset(settings, Path(tables[0]).parent if tables else ".")
    seed, used = settings["seed"], {key: settings[key] for key in NORMALISE_KEYS}
    prepared = prepare(catalogue, ScanSettings(model=used["model"]), seed, used["normalisation"])
    normalised = prepared.normalised
    save_catalogue(outputs["catalogue"], catalogue, origin(seed, settings, of_files(tables)))
    made_from = origin(seed, used, catalogue.digest())
    save_catalogue(outputs["normalised"], normalised, made_from, for_checks=True)
    save_recipe(outputs["recipe"], prepared.mocks, origin(seed, used, normalised.digest()))
    write_text(outputs["fingerprint"], fingerprint + "\n")
