"""The iR-PDF and its two strongest bins. Call these inside `style.context`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from irobust.checks.base import Output
from irobust.checks.ir_pdf.plot_bins import Bin, draw_bin_correlation, draw_bin_heights
from irobust.checks.ir_pdf.plot_pdf import draw_ir_pdf, draw_scaled_ir_pdf
from irobust.checks.ir_pdf.table import bin_table
from irobust.labels import Row
from irobust.plots import style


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


def bin_heights_figure(bins: Sequence[Bin], look: style.Style) -> Figure:
    """The mocks' heights in one or two bins, a panel each."""
    figure = style.new_figure(columns=2, height=2.6)
    axes = figure.subplots(1, max(len(bins), 1), squeeze=False)[0]
    for ax, shown in zip(axes, bins, strict=False):
        draw_bin_heights(ax, shown, look.colour)
    if not bins:
        style.note(axes[0], "In no bin do the mocks differ from each other.")
    return figure


def bin_correlation_figure(bins: Sequence[Bin], look: style.Style) -> Figure:
    """The mocks' heights in two bins together."""
    figure = style.new_figure(height=3.1)
    if len(bins) == 2:
        draw_bin_correlation(figure.subplots(), bins[0], bins[1], look.colour)
    else:
        style.note(figure.subplots(), "The mocks differ in fewer than two bins.")
    return figure
