"""The stage that tests a dataset's directed splits."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from irobust.scanning.settings import ScanSettings
from irobust.splits.analysis import analyse
from irobust.splits.settings import SplitSettings
from irobust.stages.mocks import load_mocks
from irobust.storage.documents import write_json


def run(
    normalised: str | Path,
    recipe: str | Path,
    output: str | Path,
    *,
    mocks: int,
    options: Mapping[str, Any],
    scan: Mapping[str, Any],
) -> None:
    """Write splits.json, with p-values from the first of the dataset's own mocks."""
    catalogue, source = load_mocks(normalised, recipe)
    result = analyse(
        catalogue,
        SplitSettings(**options),
        ScanSettings(**scan),
        mocks=mocks,
        seed=source.seed,
        normalisation=source.normalisation,
    )
    write_json(output, result)
