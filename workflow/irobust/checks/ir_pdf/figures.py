"""The iR-PDF against the bands of its mocks: as it is, and scaled bin by bin."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irobust.arrays import Floats
from irobust.checks.base import Output
from irobust.checks.ir_pdf.plot_bins import SHARES, Bin, bin_correlation_figure, bin_heights_figure
from irobust.checks.ir_pdf.table import bin_table
from irobust.labels import Row, interval, number, pearson_sigma
from irobust.mocks.significance import SIGMA_LABEL
from irobust.plots import style

_LINEAR_UP_TO = 15.0  # in the mocks' standard deviations; further out the scale turns logarithmic
_MAX_TICKS = 10


def draw(output: Output[Any], look: style.Style) -> dict[str, Figure]:
    """Return the figures by name. The single bins need not be among the summary's."""
    edges = shown_edges(output.result, look.shown_bins)
    mocks = np.array([[m.heights(pair)[0] for pair in edges] for m in output.arrays["mocks"]])
    bins = [
        Bin(bin_table(output.arrays["data"], mocks[:, [k]], pair, resamples=0)[0], mocks[:, k])
        for k, pair in enumerate(edges)
    ]
    return {
        "ir_pdf": ir_pdf_figure(output.result["bins"], look),
        "bin_heights": bin_heights_figure(bins, look),
        "bin_correlation": bin_correlation_figure(bins, look),
    }


def shown_edges(
    summary: Mapping[str, Any], named: Sequence[Sequence[float]]
) -> list[tuple[float, float]]:
    """Return up to two bins: those named, then the strongest that do not overlap them."""
    chosen = [(low, high) for low, high in named]
    for ranking in ("overall", "fine", "coarse"):
        for row in (summary["bins"][position] for position in summary["strongest"][ranking]):
            if all(row["high"] <= low or high <= row["low"] for low, high in chosen):
                chosen.append((row["low"], row["high"]))
    return sorted(chosen[:2])


def ir_pdf_figure(bins: Sequence[Row], look: style.Style) -> Figure:
    """The iR-PDF on the fine bins, and its distance from the mocks' mean."""
    figure = style.new_figure(columns=2)
    left, right = figure.subplots(1, 2)
    fine, scaled = (
        [row for row in bins if row["binning"] == binning] for binning in ("fine", look.scaled_bins)
    )
    draw_ir_pdf(left, fine, look.colour, look.bands)
    draw_scaled_ir_pdf(right, scaled, look.colour)
    return figure


def draw_ir_pdf(ax: Axes, rows: Sequence[Row], colour: str, template: str = "gaussian") -> None:
    """Draw one binning's heights over the 1, 2 and 3 sigma bands of ``template``."""
    edges = _edges(rows)
    heights = _column(rows, "height")
    bands = _bands(rows, template).clip(min=0)
    _draw_bands(ax, edges, bands)
    ax.stairs(heights, edges, baseline=None, color=colour, linewidth=1.4, label="Data", zorder=3)
    ax.set(
        xlabel="Internal robustness $R$",
        ylabel="Density of random splits (iR-PDF)",
        xlim=(edges[0], edges[-1]),
    )
    ax.set_ylim(0, 1.08 * (max(heights.max(), np.nan_to_num(bands).max()) or 1.0))
    peak = np.argmax(heights + _column(rows, "mock_mean"))
    ax.legend(loc="upper left" if 2 * peak >= len(rows) else "upper right", reverse=True)
    ax.set_title(f"{template.capitalize()} bands ({SIGMA_LABEL})", loc="left")


def draw_scaled_ir_pdf(ax: Axes, rows: Sequence[Row], colour: str) -> None:
    """Draw (h - mean) / deviation of each bin over the Pearson bands, scaled in the same way.

    Every bin gets the same width on the page, since the outermost may be far wider than the rest.
    Bins at either end that hold nothing, of the data or of any mock, are left out.
    """
    if (used := np.flatnonzero(_column(rows, "height") + _column(rows, "mock_mean"))).size:
        rows = rows[used[0] : used[-1] + 1]
    mean, std = _column(rows, "mock_mean"), _column(rows, "mock_std")
    excess = _column(rows, "height") - mean
    std = np.where(std > 0, std, np.nan)
    scaled, bands = excess / std, (_bands(rows, "pearson") - mean[:, None]) / std[:, None]
    slots = np.arange(len(rows) + 1.0)
    centres = slots[:-1] + 0.5

    _draw_bands(ax, slots, bands)
    across = ax.get_xaxis_transform()
    if len(rows) <= 2 * _MAX_TICKS:
        ax.vlines(slots[1:-1], 0, 1, transform=across, color=style.GREY, lw=0.35, ls=(0, (5, 4)))
    ax.axhline(0, color=style.GREY, linewidth=0.5)
    ax.plot(centres, scaled, "o-", color=colour, linewidth=1.4, markersize=3.2, zorder=3)
    for sign, marker, place in ((1, "^", 0.97), (-1, "v", 0.03)):
        # No mock varies here, so the datum is off any scale.
        beyond = centres[np.isnan(std) & (sign * excess > 1e-12)]
        ax.plot(beyond, np.full(len(beyond), place), marker, color=colour, ms=5, transform=across)

    shown = np.concatenate([scaled, bands.ravel(), [-3.0, 3.0]])
    low, high = np.nanmin(shown), np.nanmax(shown)
    if max(-low, high) > _LINEAR_UP_TO:
        ax.set_yscale("symlog", linthresh=5, linscale=1.5)
        ticks = np.array([2, 5, 10, 30, 100, 300, 1e3, 1e4, 1e5, 1e6])
        ax.set_yticks([*-ticks[::-1], 0, *ticks])
        ax.yaxis.set_major_formatter(lambda value, _: number(value))
        ax.set_ylim(1.3 * low, 1.8 * high)
    else:
        ax.set_ylim(low - 0.06 * (high - low), high + 0.1 * (high - low))
    _label_edges(ax, _edges(rows))
    ax.set_ylabel("Data − mocks’ mean\n(in mocks’ standard deviations)")
    ax.set_title(_headline(rows), loc="left")


def _headline(rows: Sequence[Row]) -> str:
    """Name the bin whose smaller sigma is largest: near its support's end a Pearson one soars."""

    def modest(row: Row) -> float:
        pearson = np.inf if row["sigma_pearson"] is None else row["sigma_pearson"]
        return float(min(abs(row["sigma_gaussian"]), abs(pearson)))

    row = max((row for row in rows if row["pearson_type"]), key=modest, default=None)
    if row is None:
        return "Too few distinct mocks for Pearson bands"
    if row["sigma_pearson"] is None:
        return f"Pearson bands; {interval(row)} is off their support"
    return f"Pearson bands; {interval(row)}: {pearson_sigma(row)} ({SIGMA_LABEL})"


def _label_edges(ax: Axes, edges: Floats) -> None:
    step = -(-len(edges) // _MAX_TICKS)
    step = 1 << (step - 1).bit_length()
    # Of the ways to thin the edges, the one with the shortest labels has the roundest numbers.
    choices = [np.arange(first, len(edges), step) for first in range(step)]
    ticks = min(choices, key=lambda each: np.mean([len(number(abs(e))) for e in edges[each]]))
    ax.set_xticks(ticks, [number(edge) for edge in edges[ticks]])
    even = np.allclose(np.diff(edges), edges[1] - edges[0])
    ax.set_xlabel("Internal robustness $R$" + ("" if even else " (bins not to scale)"))
    ax.set_xlim(0, len(edges) - 1)


def _draw_bands(ax: Axes, edges: Floats, bands: Floats) -> None:
    for sigmas in (3, 2, 1):
        low, high = bands[:, 3 - sigmas].repeat(2), bands[:, 2 + sigmas].repeat(2)
        shade, label = style.BANDS[sigmas - 1], f"Mocks, {sigmas}σ ({SHARES[sigmas - 1]})"
        ax.fill_between(edges.repeat(2)[1:-1], low, high, color=shade, linewidth=0, label=label)


def _bands(rows: Sequence[Row], template: str) -> Floats:
    """Heights (K, 6) at -3, -2, -1, +1, +2 and +3 sigma; NaN for a bin without a template."""
    return np.array([row[f"band_{template}"] or [None] * 6 for row in rows], dtype=float)


def _edges(rows: Sequence[Row]) -> Floats:
    return np.append(_column(rows, "low"), rows[-1]["high"])


def _column(rows: Sequence[Row], key: str) -> Floats:
    return np.array([row[key] for row in rows], dtype=float)
