"""The stage that tests a dataset's directed splits."""

from collections.abc import Mapping
from typing import Any

from irobust.scanning.settings import ScanSettings
from irobust.splits.analysis import analyse
from irobust.splits.settings import SplitSettings
from irobust.stages.mocks import load_mocks
from irobust.storage.atomic import FilePath
from irobust.storage.documents import write_json


def run(
    normalised: FilePath,
    recipe: FilePath,
    output: FilePath,
    *,
    mocks: int,
    options: Mapping[str, Any],
    scan: Mapping[str, Any],
) -> None:
    """Write splits.json, with p-values from the first of the dataset's own mocks."""
    _, source = load_mocks(normalised, recipe)
    write_json(output, analyse(source, mocks, SplitSettings(**options), ScanSettings(**scan)))
