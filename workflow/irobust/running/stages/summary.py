"""Gather a dataset's results in summary.json."""

from collections.abc import Mapping
from typing import Any

from irobust.assessment import summary
from irobust.atomic import FilePath
from irobust.running.stages.outputs import load_outputs, load_prepared
from irobust.scanning.settings import SCAN_KEYS
from irobust.storage.documents import write_json


def run(inputs: Mapping[str, Any], output: FilePath, settings: Mapping[str, Any]) -> None:
    """Write the summary of the prepared catalogue and of the "checks" in `inputs`."""
    prepared = load_prepared(inputs, {key: settings[key] for key in SCAN_KEYS})
    write_json(output, summary.build(prepared, settings, load_outputs(inputs["checks"])))
