"""Pinpointing as a check of a prepared catalogue."""

from typing import Any

from irobust.checks.base import Finding, Output
from irobust.checks.pinpoint.analysis import analyse
from irobust.checks.pinpoint.settings import PinpointSettings
from irobust.checks.task import Task

_HEADLINES = {"found": "There is one", "hint": "A hint of one", "none": "No sign of one"}


def validate(task: Task) -> None:
    """Refuse options that cannot be used."""
    PinpointSettings(**task.options)


def run(task: Task) -> Output[Any]:
    """Search the normalised catalogue for a second population."""
    prepared, settings = task.prepared, PinpointSettings(**task.options)
    models = prepared.settings.model, prepared.settings.systematic_model
    found = analyse(prepared.normalised, task.drawn(), settings, prepared.seed, *models)
    finding = Finding(f"{_HEADLINES[found.finding]}.", found.p_value, found.mocks)
    return Output(
        found.as_dict(), finding, vars(found.membership()), {"suspects.csv": found.table()}
    )
