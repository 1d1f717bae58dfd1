"""The figures of the data and their fit. Call them inside `style.context`."""

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from irobust.errors import InputError, NumericalError
from irobust.fitting import Fit, fit
from irobust.labels import number
from irobust.plots import style
from irobust.plots.contours import draw_contours
from irobust.plots.hubble import Group, draw_hubble
from irobust.scanning.settings import ScanSettings

#: A column that marks a known subset, and what the rows outside and inside it are called.
KNOWN_SUBSETS = {
    "contaminated": ("Clean", "Contaminated"),
    "rejected": ("Passed the cuts", "Rejected"),
}
#: A known subset with fewer rows gets no contours of its own.
MIN_ROWS = 10


def draw(best: Fit, settings: ScanSettings) -> dict[str, Figure]:
    """Return the Hubble diagram and the contours, by name."""
    return {
        "hubble": hubble_figure(best),
        "contours": contours_figure(best, _known_robustness(best, settings)),
    }


def known_groups(best: Fit) -> list[Group]:
    """The catalogue as d1 and d2 if it has a known subset d2, or else as one group."""
    catalogue = best.catalogue
    for column, (outside, inside) in KNOWN_SUBSETS.items():
        rows: Any = catalogue.columns.get(column, np.zeros(0))
        if rows.dtype == bool and 0 < rows.sum() < len(rows):
            return [
                Group(~rows, f"{outside} ({(~rows).sum():,})"),
                Group(rows, f"{inside} ({rows.sum():,})", style.RED, "s"),
            ]
    return [Group(np.ones(len(catalogue), dtype=bool), f"Data ({len(catalogue):,})")]


def hubble_figure(best: Fit) -> Figure:
    """The data, the best fit and the residuals."""
    figure = style.new_figure(height=3.4)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    draw_hubble(top, bottom, best, known_groups(best))
    figure.align_ylabels()
    return figure


def contours_figure(best: Fit, robustness: float | None = None) -> Figure:
    """The likelihood of the whole catalogue, and of d1 and d2 if they are known.

    ``robustness`` is R of that split.
    """
    figure = style.new_figure(height=3.4)
    ax, groups = figure.subplots(), known_groups(best)
    for k, group in enumerate(groups if len(groups) > 1 else [], start=1):
        if group.rows.sum() >= MIN_ROWS:
            with suppress(InputError, NumericalError):  # a subset may have no fit of its own
                part, label = best.catalogue.select(group.rows), f"$d_{k}$: {group.label.lower()}"
                draw_contours(ax, fit(part, best.model), colour=group.colour, label=label)
    alone = not ax.has_data()
    draw_contours(
        ax,
        best,
        colour=style.GREEN,
        label=r"$d_\mathrm{tot}$: " + f"all ({len(best.catalogue):,})",
        filled=alone,
    )
    if not alone:
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.22 * (high - low))
        ax.legend(loc="upper left")
    title = "1, 2 and 3σ regions"
    if robustness is not None:
        title += f"; this split has $R$ = {number(robustness, '.1f')}"
    ax.set_title(title, loc="left")
    return figure


def _known_robustness(best: Fit, settings: ScanSettings) -> float | None:
    groups = known_groups(best)
    if len(groups) == 1 or min(group.rows.sum() for group in groups) < MIN_ROWS:
        return None
    from irobust.scanning.scanner import Scanner  # slow to import, and seldom needed

    return float(Scanner(best.catalogue, settings).robustness(groups[1].rows[None])[0])
