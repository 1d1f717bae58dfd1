"""Judge the stored scans, and gather a dataset's results in summary.json."""

from collections.abc import Mapping
from typing import Any, cast

from irobust.assessment import summary
from irobust.atomic import FilePath
from irobust.checks.ir_pdf.comparison import judge
from irobust.errors import NumericalError
from irobust.running.configuration.keys import SCAN_KEYS
from irobust.running.stages.mocks import load_prepared
from irobust.running.stages.outputs import load_outputs
from irobust.scanning.accuracy import Accuracy
from irobust.storage.documents import read_json, write_json
from irobust.storage.scans import load_histograms, load_scan


def run(inputs: Mapping[str, Any], output: FilePath, settings: Mapping[str, Any]) -> None:
    """Write the summary of the files in `inputs`."""
    accuracy = cast(Accuracy, read_json(inputs["accuracy"]))
    if settings["require_accuracy"] and accuracy["passed"] is False:
        raise NumericalError(
            f"The accuracy check failed: R is up to {accuracy['max_error']:.3g} from the slow "
            f"calculation, with a median error of {accuracy['median_error']:.3g}; see "
            f"{inputs['accuracy']}. Small subsets are the hardest, so try a larger min_size. The "
            "scans are kept: for a report without a verdict, set require_accuracy: false, or give "
            "`irobust run` --accept-inaccurate."
        )
    prepared = load_prepared(inputs, {key: settings[key] for key in SCAN_KEYS})
    outputs = load_outputs(inputs.get("checks", ()))
    scan, mocks = load_scan(inputs["scan"]), load_histograms(inputs["histograms"])
    outputs["ir_pdf"] = judge(scan, mocks, accuracy, settings["bins"], prepared.seed)
    write_json(output, summary.build(prepared, settings, outputs))
