"""What each check's job depends on, worked out from a dataset's settings before anything runs."""

from typing import TypedDict

from irobust.checks import enabled
from irobust.checks.base import Check, Settings
from irobust.checks.levels import Levels, levels_of

#: The figures that belong to no check.
DATA_FIGURES = ("hubble", "contours")


class TaskSettings(TypedDict):
    """The fields of a `Task` that come from the settings. The workflow makes them its params."""

    options: Settings
    mocks: int
    levels: Levels


def task_settings(check: Check, settings: Settings) -> TaskSettings:
    """Return what one check takes from a dataset's settings."""
    return {
        "options": check.options(settings),
        "mocks": check.mocks(settings),
        "levels": levels_of(check, enabled(settings)),
    }


def needed(check: Check, settings: Settings) -> list[str]:
    """Return the checks that must have run before this one."""
    return [each.name for each in enabled(settings) if each.name in check.needs]


def figures_of(settings: Settings) -> list[str]:
    """Return the names of a dataset's figures."""
    return [*DATA_FIGURES, *(name for check in enabled(settings) for name in check.figures)]
