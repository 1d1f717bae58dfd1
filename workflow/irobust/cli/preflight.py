"""Try the quick parts of a run first, so that a mistake is told before any job starts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from irobust.assessment.pipeline import prepare_checked
from irobust.catalogue import Catalogue
from irobust.cli.fit import warn_of_edge
from irobust.errors import InputError
from irobust.fitting import Fit
from irobust.running.stages.prepare import read_dataset


def check(settings: Mapping[str, Any]) -> tuple[Catalogue, Fit]:
    """Return the dataset's catalogue and best fit, or raise what a job would have raised."""
    for key in ("catalogue", "covariance", "metadata"):
        if isinstance(settings[key], str) and Path(settings[key]).is_fifo():
            raise InputError(f"The {key} is a pipe, and a run reads it more than once. Save it.")
    catalogue = read_dataset(settings)
    best = prepare_checked(catalogue, settings).fit
    warn_of_edge(best)
    return catalogue, best
