"""The pinpointing stage: its summary, its ranked table, and what its figures show."""

from collections.abc import Mapping
from typing import Any

from irobust.mixture.analysis import analyse
from irobust.mixture.settings import PinpointSettings
from irobust.models import ModelSpec
from irobust.stages.mocks import load_mocks
from irobust.stages.origins import origin
from irobust.storage.atomic import FilePath
from irobust.storage.documents import write_json
from irobust.storage.membership import save_membership
from irobust.storage.spreadsheet import write_csv

_DIGITS = 6


def run(
    normalised: FilePath,
    recipe: FilePath,
    *,
    summary: FilePath,
    suspects: FilePath,
    membership: FilePath,
    mocks: int,
    seed: int,
    model: ModelSpec,
    systematic_model: ModelSpec | None,
    options: Mapping[str, Any],
) -> None:
    """Pinpoint a dataset, with a p-value from its first `mocks` mocks."""
    settings = PinpointSettings(**options)
    catalogue, source = load_mocks(normalised, recipe)
    drawn = map(source.draw, range(mocks))
    result = analyse(catalogue, drawn, settings, seed, model, systematic_model)
    used = {"model": model, "systematic_model": systematic_model, **options}
    made = origin(seed, used, catalogue.digest())
    save_membership(membership, result.membership(), made)
    write_csv(suspects, result.table(), digits=_DIGITS)
    write_json(summary, result.as_dict())
