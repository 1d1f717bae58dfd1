"""The order of the steps: prepare the catalogue, run each check, and give the verdict.

`assess` takes these steps in one process. The workflow takes each in a job of its own, and the
command tries the quick ones before any job starts. All three describe a dataset by the same
settings, those of config/README.md.
"""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

from irobust.catalogue import Catalogue
from irobust.checks import enabled
from irobust.checks.base import Check, Output, Settings
from irobust.checks.plan import needed, task_settings
from irobust.checks.prepared import Prepared, prepare
from irobust.checks.task import Task
from irobust.errors import IrobustWarning
from irobust.scanning.settings import SCAN_KEYS, ScanSettings

#: Takes the check that is running, what it counts, how many are done and how many there are.
Progress = Callable[[Check, str, int, int], None]


def prepare_checked(catalogue: Catalogue, settings: Settings) -> Prepared:
    """Prepare a catalogue, and raise now what any of its checks would refuse later."""
    scan = ScanSettings(**{key: settings[key] for key in SCAN_KEYS})
    prepared = prepare(catalogue, scan, settings["seed"], settings["normalisation"])
    if any(map(settings.get, ("bao", "cmb", "constraint"))) and not any(
        check.name == "impact" for check in enabled(settings)
    ):
        message = "The impact is off, so the outside data are not used."
        warnings.warn(message, IrobustWarning, stacklevel=2)
    for check in enabled(settings):
        if validate := getattr(check.part("check"), "validate", None):
            validate(Task(prepared, **task_settings(check, settings)))
    return prepared


def run_checks(
    prepared: Prepared, settings: Settings, progress: Progress
) -> Mapping[str, Output[Any]]:
    """Run every check that is on, each after those that it needs."""
    outputs: dict[str, Output[Any]] = {}
    for check in enabled(settings):

        def tell(what: str, done: int, total: int, check: Check = check) -> None:
            progress(check, what, done, total)

        tell("", 0, 0)
        earlier = {name: outputs[name] for name in needed(check, settings)}
        task = Task(prepared, **task_settings(check, settings), earlier=earlier, progress=tell)
        outputs[check.name] = check.part("check").run(task)
    return outputs
