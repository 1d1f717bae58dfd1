"""The pulls against a normal distribution, and their scatter in groups of rows."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irobust.checks.base import Output
from irobust.checks.noise.result import Noise, Trend
from irobust.labels import number
from irobust.mocks.significance import p_text
from irobust.plots import style

_LOWEST_COUNT = 0.5


def draw(output: Output[Noise], look: style.Style) -> dict[str, Figure]:
    """Return one figure: the pulls on the left, and a panel for each way of grouping."""
    noise = output.result
    heights = [0.9 + 0.13 * len(trend["groups"]) for trend in noise["trends"]]
    # The pulls head the left column, and each further panel goes into the shorter one.
    columns: list[list[tuple[float, Trend | None]]] = [[(2.3, None)], []]
    for height, trend in zip(heights, noise["trends"], strict=True):
        min(columns, key=lambda column: sum(h for h, _ in column)).append((height, trend))
    columns = [column for column in columns if column]
    figure = style.new_figure(len(columns), max(sum(h for h, _ in column) for column in columns))
    outer = figure.add_gridspec(1, len(columns))
    for k, column in enumerate(columns):
        grid = outer[k].subgridspec(len(column), 1, height_ratios=[h - 0.7 for h, _ in column])
        for place, (_, shown) in enumerate(column):
            ax = figure.add_subplot(grid[place])
            if shown is None:
                draw_pulls(ax, noise)
            else:
                draw_trend(ax, shown, noise)
    return {"noise": figure}


def draw_pulls(ax: Axes, noise: Noise) -> None:
    """Draw the histogram of the pulls, with the mocks' band and a unit normal."""
    edges, counts = (np.array(noise["pulls"][key]) for key in ("edges", "counts"))
    low, high = np.maximum(noise["pulls"]["band"], _LOWEST_COUNT)
    ax.stairs(high, edges, baseline=low, fill=True, color=style.BANDS[1], label="95% of mocks")
    x = np.linspace(edges[0], edges[-1], 200)
    normal = counts.sum() * (edges[1] - edges[0]) * np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
    ax.plot(x, normal, color=style.BLACK, linewidth=0.7, label="Normal")
    ax.plot((edges[1:] + edges[:-1]) / 2, counts, "o", color=style.RED, ms=3, label="Data")
    ax.set(yscale="log", ylim=(_LOWEST_COUNT, 4 * max(counts.max(), high.max())))
    ax.set(xlim=edges[[0, -1]], xlabel="Pull, scaled to unit variance", ylabel="Number")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")
    skewness, kurtosis = (number(m["value"], ".2f") for m in (noise["skewness"], noise["kurtosis"]))
    ax.set_title(f"Skewness {skewness}, excess kurtosis {kurtosis}")
    ax.legend(loc="upper left")


def draw_trend(ax: Axes, trend: Trend, noise: Noise) -> None:
    """Draw the mean χ² in each group, on the mocks' band."""
    groups = trend["groups"]
    low, high = np.array([group["band"] for group in groups]).T
    style.row_bands(ax, low, high, style.BANDS[1])
    ax.axvline(1, color=style.BLACK, linewidth=0.6)
    ax.plot([group["chi2"] for group in groups], range(len(groups)), "o", color=style.RED, ms=3.5)
    style.name_rows(ax, [f"{style.plain(g['label'], 20)} ({g['size']:,})" for g in groups])
    ax.locator_params(axis="x", nbins=5)
    ax.set_xlabel("χ² / N")
    unit = " [mag]" * (trend["by"] == "error" and noise["supernovae"])
    ax.set_title(f"By {trend['title']}{unit}: {p_text(trend['p_value'], noise['mocks'])}")
