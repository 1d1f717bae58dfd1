"""Run a check on a stored catalogue, and keep its output: <name>.json, <name>.h5 and tables."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from irobust.atomic import FilePath
from irobust.checks import check_named
from irobust.checks.base import Finding, Output
from irobust.checks.plan import TaskSettings
from irobust.checks.prepared import Prepared
from irobust.checks.task import Task
from irobust.running.stages.mocks import mocks_of
from irobust.running.stages.origins import origin
from irobust.scanning.settings import ScanSettings
from irobust.storage import container
from irobust.storage.catalogues import load_both
from irobust.storage.container import Provenance
from irobust.storage.documents import read_json, write_json
from irobust.storage.spreadsheet import write_csv

_DIGITS = 6
_FINDING = "finding"


def run_check(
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


def load_prepared(files: Mapping[str, Any], scan: Mapping[str, Any]) -> Prepared:
    """Return the prepared catalogue in the files "catalogue", "normalised" and "recipe"."""
    catalogue, normalised = load_both(files["catalogue"], files["normalised"])
    return Prepared(catalogue, mocks_of(normalised, files["recipe"]), ScanSettings(**scan))


def save_output(path: FilePath, output: Output[Any], made: Provenance) -> None:
    """Write the files of the check whose JSON file is `path`."""
    path = Path(path)
    with container.create(path.with_suffix(".h5"), path.stem, made) as file:
        container.put_json(file, _FINDING, asdict(output.finding))
        for name, value in output.arrays.items():
            if isinstance(value, np.ndarray):
                container.put_array(file, name, value)
            elif value is not None:
                container.put_json(file, name, value)
    for name, columns in output.tables.items():
        write_csv(path.with_name(name), columns, digits=_DIGITS)
    write_json(path, output.result)


def load_output(path: FilePath) -> Output[Any]:
    """Read what `save_output` wrote, less the tables."""
    arrays = dict(load_arrays(Path(path).with_suffix(".h5")))
    # A file of the first release holds no finding.
    stored = arrays.pop(_FINDING, {"headline": ""})
    fields: Any = {key: tuple(v) if isinstance(v, list) else v for key, v in stored.items()}
    fields.pop("best_account", None)  # release 0.2.0 stored it
    return Output(read_json(path), Finding(**fields), arrays)


def load_outputs(files: Iterable[FilePath]) -> dict[str, Output[Any]]:
    """Read the checks whose JSON files are among `files`, by name."""
    return {path.stem: load_output(path) for path in map(Path, files) if path.suffix == ".json"}


def load_arrays(path: FilePath) -> Mapping[str, Any]:
    """Return all that a check's HDF5 file holds besides its header."""
    with container.opened(path, Path(path).stem) as file:
        header = ("format_version", "kind", "code_version", "seed", "input_digest", "settings")
        values = {name: container.get_json(file, name) for name in file.attrs if name not in header}
        return values | {name: container.get_array(file, name) for name in file}
