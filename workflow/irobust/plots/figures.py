"""The figures of the data and their fit. Call them inside `style.context`."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irobust.arrays import Bools, Floats
from irobust.errors import InputError, NumericalError
from irobust.fitting import Fit, fit
from irobust.labels import number
from irobust.plots import style
from irobust.plots.contours import draw_surface, label_contours
from irobust.plots.surface import likelihood_surface
from irobust.scanning.settings import ScanSettings

#: A column that marks a known subset, and what the rows outside and inside it are called.
KNOWN_SUBSETS = {
    "contaminated": ("Clean", "Contaminated"),
    "rejected": ("Passed the cuts", "Rejected"),
}
#: A known subset with fewer rows gets no contours of its own.
MIN_ROWS = 10
_VAGUE = 5.0  # an error this many times the median is too long to draw
_BARS_UP_TO = 5000  # rows; past that the bars merge into a block
_MEANS = 20


class Group(NamedTuple):
    """Some rows of a catalogue, and how to show them."""

    rows: Bools
    label: str
    colour: str = style.BLUE
    marker: str = "o"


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
    """The data and the best fit, above the residuals."""
    figure = style.new_figure(height=3.4)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    x, mu, sigma = best.catalogue.z, best.catalogue.mu, best.catalogue.sigma
    if best.model.supernovae:
        style.log_x_if_wide(bottom, x)
        top.set_ylabel(_brightness_label(x, mu))
        bottom.set(xlabel="Redshift $z$", ylabel="Residual [mag]")
    else:
        top.set_ylabel("$y$")
        bottom.set(xlabel="$x$", ylabel="Residual")
    line = (np.geomspace if bottom.get_xscale() == "log" else np.linspace)(x.min(), x.max(), 300)
    top.plot(line, best.curve(line), color=style.BLACK, linewidth=0.8, zorder=4, label="Best fit")
    bottom.axhline(0, color=style.BLACK, linewidth=0.8, zorder=4)

    vague = sigma > _VAGUE * np.median(sigma)
    for group in known_groups(best):
        _points(top, x, mu, sigma, vague, group)
        _points(bottom, x, best.residuals, sigma, vague, group)
        top.plot([], [], group.marker, color=group.colour, markersize=3, label=group.label)
    if vague.any():
        label = f"Error > {_VAGUE * np.median(sigma):.2g}, no bar ({vague.sum():,})"
        top.plot([], [], "x", color=style.GREY, markersize=3, markeredgewidth=0.6, label=label)
    if len(x) > _BARS_UP_TO:
        _means(bottom, x, best.residuals, sigma)

    margin = 0.04 * np.ptp(best.residuals) + np.median(sigma)
    bottom.set_ylim(best.residuals.min() - margin, best.residuals.max() + margin)
    top.legend(loc="upper left" if mu[x >= np.median(x)].mean() >= mu.mean() else "upper right")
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
                draw_surface(ax, likelihood_surface(fit(part, best.model)), group.colour, label)
    alone, label = not ax.has_data(), rf"$d_\mathrm{{tot}}$: all ({len(best.catalogue):,})"
    draw_surface(ax, likelihood_surface(best), style.GREEN, label, filled=alone)
    if not alone:
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.22 * (high - low))
        ax.legend(loc="upper left")
    remark = "" if robustness is None else f"; $R$ = {number(robustness, '.1f')}"
    label_contours(ax, best.model.labels, remark)
    return figure


def _known_robustness(best: Fit, settings: ScanSettings) -> float | None:
    groups = known_groups(best)
    if len(groups) == 1 or min(group.rows.sum() for group in groups) < MIN_ROWS:
        return None
    from irobust.scanning.scanner import Scanner  # slow to import, and seldom needed

    return float(Scanner(best.catalogue, settings).robustness(groups[1].rows[None])[0])


def _brightness_label(z: Floats, mu: Floats) -> str:
    """Less 5 log10 z, a distance modulus is about 43, and a peak magnitude about 24."""
    apparent = np.median(mu - 5 * np.log10(z.clip(min=1e-4))) < 34
    return "Standardised magnitude [mag]" if apparent else r"Distance modulus $\mu$ [mag]"


def _points(ax: Axes, x: Floats, y: Floats, sigma: Floats, vague: Bools, group: Group) -> None:
    rows, colour = group.rows & ~vague, group.colour
    raster = len(x) > style.RASTER_ABOVE
    size = float(np.clip(45 / np.sqrt(len(x)), 0.5, 3.2))
    if len(x) <= _BARS_UP_TO:
        style.error_bars(ax, x[rows], y[rows], sigma[rows], c=colour, alpha=0.35, rasterized=raster)
    dots: dict[str, Any] = {"color": colour, "markersize": size, "rasterized": raster, "zorder": 3}
    ax.plot(x[rows], y[rows], group.marker, markeredgewidth=0, **dots)
    rows = group.rows & vague
    ax.plot(x[rows], y[rows], "x", color=colour, ms=2.2, mew=0.4, alpha=0.7, rasterized=raster)


def _means(ax: Axes, x: Floats, y: Floats, sigma: Floats) -> None:
    """Weighted means of equally many rows, where single points cannot be told apart."""
    parts = np.array_split(np.argsort(x), _MEANS)
    centres = [np.median(x[rows]) for rows in parts]
    means = [np.average(y[rows], weights=sigma[rows] ** -2.0) for rows in parts]
    ax.plot(centres, means, "D", mfc="white", mec=style.BLACK, ms=2.6, mew=0.5, zorder=5)
