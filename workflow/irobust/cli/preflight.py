"""Try the quick parts of a run first, so that a mistake is told before any job starts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from irobust.catalogue import Catalogue
from irobust.cli.fit import warn_of_edge
from irobust.configuration.keys import SCAN_KEYS
from irobust.errors import InputError
from irobust.fitting import Fit, fit
from irobust.normalisation import normalise
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings
from irobust.splits import families
from irobust.splits.columns import Columns
from irobust.splits.settings import SplitSettings
from irobust.stages.prepare import read_dataset


def check(settings: Mapping[str, Any]) -> tuple[Catalogue, Fit]:
    """Return the dataset's catalogue and best fit, or raise what a job would have raised."""
    for key in ("catalogue", "covariance"):
        if isinstance(settings[key], str) and Path(settings[key]).is_fifo():
            raise InputError(f"The {key} is a pipe, and a run reads it more than once. Save it.")
    catalogue = read_dataset(settings)
    best = fit(catalogue, settings["model"])
    warn_of_edge(best)
    normalised = normalise(catalogue, settings["normalisation"], best.model)
    scanner = Scanner(normalised, ScanSettings(**{key: settings[key] for key in SCAN_KEYS}))
    scanner.sampler  # noqa: B018  (building it checks the sizes)
    splits = dict(settings["splits"])
    if splits.pop("enabled"):
        rules = families.Rules(settings["min_size"], 1, scanner.symmetric)
        families.build(
            Columns(catalogue, settings["keep_together"]), SplitSettings(**splits), rules
        )
    return catalogue, best
