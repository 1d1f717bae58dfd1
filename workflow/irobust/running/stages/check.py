"""Run one check on a stored catalogue."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from irobust.atomic import FilePath
from irobust.checks import check_named
from irobust.checks.plan import TaskSettings
from irobust.checks.task import Task
from irobust.running.stages.origins import origin
from irobust.running.stages.outputs import load_outputs, load_prepared, save_output


def run(
    inputs: Mapping[str, Any], output: FilePath, scan: Mapping[str, Any], task: TaskSettings
) -> None:
    """Write the files of the check whose JSON file is `output`."""
    prepared = load_prepared(inputs, scan)
    earlier = load_outputs(inputs.get("earlier", ()))
    found = (
        check_named(Path(output).stem).part("check").run(Task(prepared, **task, earlier=earlier))
    )
    made = origin(prepared.seed, {**scan, **task["options"]}, prepared.normalised.digest())
    save_output(output, found, made)
