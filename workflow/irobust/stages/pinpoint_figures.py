"""Draw the figures of pinpointing."""

from collections.abc import Mapping, Sequence
from typing import Any

from irobust.plots import style
from irobust.plots.membership import draw_decontamination, draw_membership
from irobust.storage.atomic import FilePath
from irobust.storage.membership import load_membership


def run(
    membership: FilePath, outputs: Mapping[str, Sequence[FilePath]], look: Mapping[str, Any]
) -> None:
    """Write the residuals coloured by probability, and the contours before and after."""
    found = load_membership(membership)
    kinds = {"membership": draw_membership, "decontamination": draw_decontamination}
    with style.context(style.Style(**look)):
        for name, draw in kinds.items():
            figure = style.new_figure(height=3.0)
            draw(figure.subplots(), found)
            style.save(figure, outputs[name])
