"""The directed splits as a check of a prepared catalogue."""

from typing import Any

from irobust.checks.base import Finding, Output
from irobust.checks.splits import families
from irobust.checks.splits.analysis import analyse
from irobust.checks.splits.columns import Columns
from irobust.checks.splits.settings import SplitSettings
from irobust.checks.task import Task


def validate(task: Task) -> None:
    """Refuse a column or a list of names that cannot be used."""
    settings = task.prepared.settings
    columns = Columns(task.prepared.catalogue, settings.keep_together)
    families.build(columns, SplitSettings(**task.options), families.Rules(settings.min_size))


def run(task: Task) -> Output[Any]:
    """Test the normalised catalogue's directed splits."""
    prepared = task.prepared
    result = analyse(prepared.mocks, task.mocks, SplitSettings(**task.options), prepared.settings)
    first = result["strongest"]
    headline = f"{first['family']}: {first['label']}." if first else "None could be tested."
    return Output(result, Finding(headline, result["p_value"], result["mocks"]))
