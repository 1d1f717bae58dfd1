"""Read or simulate a dataset's catalogue, inject its contaminant, and prepare it."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from irobust.atomic import FilePath, write_text
from irobust.catalogue import Catalogue
from irobust.fitting import fit
from irobust.fitting.goodness import require_plausible_chi2
from irobust.fitting.normalisation import normalise
from irobust.mocks.gaussian import Mocks, inject, simulate
from irobust.read import read_catalogue
from irobust.read.plausibility import warn_of_unused_columns
from irobust.read.public import read_public
from irobust.running.planning.fingerprints import of_files
from irobust.running.planning.keys import NORMALISE_KEYS, READER_KEYS, is_distance_modulus
from irobust.running.predictions import predictions
from irobust.running.stages.mocks import save_recipe
from irobust.running.stages.origins import origin
from irobust.storage.catalogues import save_catalogue


def read_dataset(
    settings: Mapping[str, Any], folder: FilePath | None = None, search: Sequence[str] = ()
) -> Catalogue:
    """Return the catalogue that a dataset's settings describe.

    `folder` is where the files of a public catalogue are; without it they are retrieved. Its
    metadata may also be in one of the folders `search`.
    """
    options = {key: settings[key] for key in READER_KEYS if settings[key] is not None}
    options["min_size"] = settings["min_size"]
    if settings["simulate"]:
        catalogue = simulate(settings["simulate"], settings["seed"])
        catalogue.source["notes"] = [f"Simulated, with seed {settings['seed']}."]
    elif settings["public"]:
        options |= {"covariance": settings["covariance"], "search": search}
        catalogue = read_public(settings["public"], folder, **options)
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
    tables: Sequence[str],
    search: Sequence[str],
    outputs: Mapping[str, Any],
    settings: Mapping[str, Any],
    models: Mapping[str, Any],
    fingerprint: str,
) -> None:
    """Write the catalogue whose files are `tables`: as read, normalised, and its mocks' recipe."""
    catalogue = read_dataset(settings, Path(tables[0]).parent if tables else ".", search)
    seed, model, normalisation = settings["seed"], settings["model"], settings["normalisation"]
    normalised = normalise(catalogue, normalisation, model)
    mocks = Mocks(normalised, seed, model, normalisation)
    curves = predictions(models, normalised, mocks.fiducial.parameters)

    # Chunks that this run does not ask for would otherwise wait for one that does.
    for chunk in Path(outputs["catalogue"]).parent.glob("chunks/*.h5"):
        chunk.unlink()
    # Snakemake keeps a result whose inputs have their old bytes, so all three files must change.
    digest = hashlib.sha256(b"".join([fingerprint.encode(), *map(bytes, curves.values())]))
    made = partial(origin, seed, fingerprint=digest.hexdigest())
    used = {key: settings[key] for key in NORMALISE_KEYS}
    save_catalogue(outputs["catalogue"], catalogue, made(settings, of_files(tables)))
    save_catalogue(
        outputs["normalised"], normalised, made(used, catalogue.digest()), for_checks=True
    )
    save_recipe(outputs["recipe"], mocks, made(used, normalised.digest()), **curves)
    write_text(outputs["fingerprint"], fingerprint + "\n")
