"""Gather the paper's figures: three are drawn here, and the rest are its datasets' own."""

from collections.abc import Mapping, Sequence
from typing import Any

from irobust.atomic import FilePath, copy
from irobust.paper import figures as paper
from irobust.plots import style
from irobust.storage.documents import read_json


def run(
    inputs: Mapping[str, Any], outputs: Mapping[str, Sequence[FilePath]], look: Mapping[str, Any]
) -> None:
    """Write each figure in `outputs`; one that `inputs` has under the same name is copied."""
    for name in outputs.keys() & inputs.keys():
        for source, target in zip(inputs[name], outputs[name], strict=True):
            copy(source, target)
    measured = read_json(inputs["approximations"])
    with style.context(style.Style(**look)):
        drawn = {
            "fig01_fisher_error": paper.fisher_error_figure(measured["fisher"]),
            "fig07_frequentist_limit": paper.frequentist_limit_figure(measured["frequentist"]),
            "figA1_excluded_region": paper.excluded_region_figure(),
        }
        for name, figure in drawn.items():
            style.save(figure, outputs[name])
