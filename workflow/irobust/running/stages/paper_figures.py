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
    with style.context(style.Style(**look)):
        for name, figure in paper.draw(read_json(inputs["approximations"])).items():
            style.save(figure, outputs[name])
