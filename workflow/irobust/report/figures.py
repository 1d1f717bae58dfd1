"""Every figure of a report, for a caller who holds the results in memory."""

import io
from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from irobust.checks import check_named
from irobust.checks.base import Output
from irobust.checks.plan import DATA_FIGURES
from irobust.checks.prepared import Prepared
from irobust.errors import InputError
from irobust.plots import figures, style


def draw_all(
    prepared: Prepared,
    outputs: Mapping[str, Output[Any]],
    look: Mapping[str, Any],
    only: str | None = None,
) -> dict[str, Figure]:
    """Return the figures by name: all of them, or at least the one named `only`."""
    checks = [check for check in map(check_named, outputs) if check.figures]
    names = [*DATA_FIGURES, *(name for check in checks for name in check.figures)]
    if only is not None and only not in names:
        raise InputError(f"There is no figure {only!r}. There are: {', '.join(names)}.")
    chosen = style.Style(**look)
    drawn: dict[str, Figure] = {}
    with style.context(chosen):
        if only is None or only in DATA_FIGURES:
            drawn |= figures.draw(prepared.fit, prepared.settings)
        for check in checks:
            if only is None or only in check.figures:
                drawn |= check.part("figures").draw(outputs[check.name], chosen)
        for figure in drawn.values():
            style.finish(figure)
    return drawn


def as_png(drawn: Mapping[str, Figure], look: Mapping[str, Any]) -> dict[str, bytes]:
    """Return the bytes that the workflow writes to each figure's PNG file."""
    images = {name: io.BytesIO() for name in drawn}
    with style.context(style.Style(**look)):
        for name, figure in drawn.items():
            figure.savefig(images[name], format="png")
    return {name: image.getvalue() for name, image in images.items()}
