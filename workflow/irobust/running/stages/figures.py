"""Draw the figures of the data, and those of each check."""

from collections.abc import Mapping, Sequence
from typing import Any

from irobust.atomic import FilePath
from irobust.checks import check_named
from irobust.checks.base import Finding, Output
from irobust.plots import style
from irobust.running.stages.outputs import load_outputs
from irobust.scanning.histogram import Histogram
from irobust.scanning.settings import ScanSettings
from irobust.storage.documents import read_json
from irobust.storage.scans import load_histograms, load_scan

#: The files of each figure, by its name.
Files = Mapping[str, Sequence[FilePath]]


def of_data_and_checks(
    inputs: Mapping[str, Any], outputs: Files, settings: Mapping[str, Any], look: Mapping[str, Any]
) -> None:
    """Write the Hubble diagram and the contours, and the figures of the stored "checks"."""
    # Fitting loads the compiled kernels, which the iR-PDF's figures do without.
    from irobust.fitting import fit
    from irobust.plots import figures
    from irobust.storage.catalogues import load_catalogue

    best = fit(load_catalogue(inputs["catalogue"]), settings["model"])
    with style.context(style.Style(**look)):
        for name, figure in figures.draw(best, ScanSettings(**settings)).items():
            style.save(figure, outputs[name])
    for check, output in load_outputs(inputs.get("checks", ())).items():
        _save(check, output, outputs, look)


def of_ir_pdf(inputs: Mapping[str, Any], outputs: Files, look: Mapping[str, Any]) -> None:
    """Write the figures of the iR-PDF, from its result and the stored scans."""
    data = Histogram.of(load_scan(inputs["scan"]))
    arrays = {"data": data, "mocks": load_histograms(inputs["histograms"])}
    _save("ir_pdf", Output(read_json(inputs["result"]), Finding(""), arrays), outputs, look)


def _save(check: str, output: Output[Any], files: Files, look: Mapping[str, Any]) -> None:
    chosen = style.Style(**look)
    with style.context(chosen):
        for name, figure in check_named(check).part("figures").draw(output, chosen).items():
            style.save(figure, files[name])
