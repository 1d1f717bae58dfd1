"""The order of the steps: prepare the catalogue, run each check, and give the verdict.

`assess` takes these steps in one process. The workflow takes each in a job of its own, and the
command tries the quick ones before any job starts. All three describe a dataset by the same
settings, those of config/README.md.
"""

import sys
import time
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

from irobust.catalogue import Catalogue
from irobust.checks import enabled
from irobust.checks.base import Check, Output, Settings
from irobust.checks.plan import needed, task_settings
from irobust.checks.prepared import Prepared, prepare
from irobust.checks.task import Task
from irobust.errors import IrobustWarning
from irobust.scanning.settings import SCAN_KEYS, ScanSettings

#: A call that ends sooner than this shows nothing.
PATIENCE_SECONDS = 3.0
_REDRAW_SECONDS = 0.5
#: A log file gets whole lines, and few of them.
_LOG_SECONDS = 30.0


class ProgressLine:
    """Shows the check that is running, and how far it is, on standard error."""

    def __init__(self, show: bool | None) -> None:
        """With `show` None, the line appears only once the call has proved long."""
        self._started = time.monotonic()
        self._due = {None: self._started + PATIENCE_SECONDS, True: 0.0, False: float("inf")}[show]
        self._in_place = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._width = 0

    def __call__(self, check: Check, what: str, done: int, total: int) -> None:
        if (now := time.monotonic()) < self._due:
            return
        line = f"irobust, {now - self._started:.0f} s: {check.title}"
        line += f", {done:,} of {total:,} {what}" if what else ""
        if self._in_place:
            print(f"\r{line.ljust(self._width)}", end="", file=sys.stderr, flush=True)
            self._width = len(line)
        else:
            print(line, file=sys.stderr, flush=True)
        self._due = now + (_REDRAW_SECONDS if self._in_place else _LOG_SECONDS)

    def clear(self) -> None:
        """Leave the line empty, for whatever is printed next."""
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)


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
    prepared: Prepared, settings: Settings, progress: ProgressLine
) -> Mapping[str, Output[Any]]:
    """Run every check that is on, each after those that it needs."""
    outputs: dict[str, Output[Any]] = {}
    for check in enabled(settings):
        tell = partial(progress, check)
        tell("", 0, 0)
        earlier = {name: outputs[name] for name in needed(check, settings)}
        task = Task(prepared, **task_settings(check, settings), earlier=earlier, progress=tell)
        outputs[check.name] = check.part("check").run(task)
    return outputs
