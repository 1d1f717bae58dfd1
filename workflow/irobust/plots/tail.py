"""The tail of one bin's heights over many mocks, against what few mocks predict of it."""

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from irobust.checks.ir_pdf.extrapolation import TailCheck
from irobust.plots.style import BLACK, BLUE, GREY, RED


def draw_tail(ax: Axes, check: TailCheck, colour: str = RED) -> None:
    """Draw the share of mocks above each height, the templates' predictions, and the data."""
    mocks = check.mocks
    heights, repeats = np.unique(mocks, return_counts=True)
    at_least = np.cumsum(repeats[::-1])[::-1] / mocks.size
    floor = 0.1 / mocks.size
    low, high = min(heights[0], check.height), max(heights[-1], check.height)
    margin = 0.04 * (high - low) or 0.5
    x = np.linspace(low - margin, high + 2 * margin, 300)

    ax.step(
        np.append(heights, heights[-1]),
        np.append(at_least, floor),
        where="pre",
        color=BLACK,
        zorder=3,
        label=f"all {mocks.size:,} mocks",
    )
    if check.templates:
        lower, median, upper = check.predicted_tails(x).clip(floor / 10)
        ax.plot(x, median, color=BLUE, label=f"Pearson from {check.set_size} mocks: median")
        ax.fill_between(x, lower, upper, color=BLUE, alpha=0.2, lw=0, label="68% of such sets")
    if heights.size > 1:
        gaussian = special.ndtr((mocks.mean() - x) / mocks.std(ddof=1))
        ax.plot(x, gaussian.clip(floor / 10), color=GREY, ls=":", label="Gaussian from all mocks")
    ax.axvline(check.height, color=colour, ls="--", label="data")
    ax.set(xlim=(x[0], x[-1]), ylim=(floor, 1.5), yscale="log")
    ax.set(xlabel="bin height", ylabel="share of mocks at least as high")
    ax.locator_params(axis="x", nbins=4)
