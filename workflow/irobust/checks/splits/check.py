"""The directed splits as a check of a prepared catalogue."""

from typing import Any

import numpy as np

from irobust.checks.base import Finding, Output
from irobust.checks.splits.analysis import analyse, families_of
from irobust.checks.splits.settings import SplitSettings
from irobust.checks.splits.subsets import distinct_subsets
from irobust.checks.task import Task


def validate(task: Task) -> None:
    """Refuse a column or a list of names that cannot be used."""
    families_of(task.prepared.normalised, SplitSettings(**task.options), task.prepared.settings)


def run(task: Task) -> Output[Any]:
    """Test the normalised catalogue's directed splits."""
    prepared = task.prepared
    result = analyse(prepared.mocks, task.mocks, SplitSettings(**task.options), prepared.settings)
    first = result["strongest"]
    headline = f"{first['family']}: {first['label']}." if first else "None could be tested."
    families = families_of(prepared.normalised, SplitSettings(**task.options), prepared.settings)
    subsets, rows = distinct_subsets(families), len(prepared.normalised)
    arrays = {
        "labels": [subset.label for subset in subsets],
        "phrases": [subset.phrase for subset in subsets],
        "masks": np.array([subset.mask for subset in subsets], dtype=bool).reshape(-1, rows),
        "rows": np.array([subset.rows for subset in subsets], dtype=bool).reshape(-1, rows),
    }
    return Output(result, Finding(headline, result["p_value"], result["mocks"]), arrays)
