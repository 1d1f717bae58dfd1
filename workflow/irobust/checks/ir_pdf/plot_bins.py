"""The mocks' heights in single bins of the iR-PDF, and in two bins together."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irobust.arrays import Floats
from irobust.checks.ir_pdf.pearson import Pearson
from irobust.labels import Row, interval, number, pearson_sigma
from irobust.mocks.significance import SIGMA_LABEL
from irobust.plots import style
from irobust.plots.density import KernelDensity
from irobust.plots.surface import LEVELS

_FAR = 4.0  # a datum this many ranges of the mocks away is pointed to, or they would be a speck
_MOCKS_FOR_CONTOURS = 10
#: The probability within 1, 2 and 3σ.
SHARES = ("68%", "95%", "99.7%")


class Bin(NamedTuple):
    """A bin's entry in the summary, and its height (M,) in each mock."""

    row: Row
    mocks: Floats


def bin_heights_figure(bins: Sequence[Bin], look: style.Style) -> Figure:
    """The mocks' heights in one or two bins, a panel each."""
    figure = style.new_figure(columns=2, height=2.6)
    for k, shown in enumerate(bins, 1):
        _heights(figure.add_subplot(1, len(bins), k), shown, look.colour)
    if not bins:
        style.note(figure.subplots(), "In no bin do the mocks differ from each other.")
    return figure


def _heights(ax: Axes, shown: Bin, colour: str) -> None:
    """Draw the mocks' heights, the Gaussian and Pearson curves fitted to them, and the datum."""
    row, mocks = shown
    mean, std, height = row["mock_mean"], row["mock_std"], row["height"]
    ax.set(xlabel=f"Height of the iR-PDF at $R$ in {interval(row)}", ylabel="Density of mocks")
    if not std:
        style.note(ax, f"Every mock has the height {mean:.3g};\nthe data have {height:.3g}.")
        return

    low, high = _view(np.append(mocks, [mean - 3.2 * std, mean + 3.2 * std]), height)
    density, edges = np.histogram(mocks, _histogram_edges(mocks), density=True)
    ax.stairs(density, edges, fill=True, color=style.BANDS[1], label=f"{len(mocks):,} mocks")
    x = np.linspace(low, high, 500)
    gaussian = np.exp(-0.5 * ((x - mean) / std) ** 2) / (std * np.sqrt(2 * np.pi))
    label = f"Gaussian: {number(row['sigma_gaussian'], '+.1f')}σ"
    ax.plot(x, gaussian, ":", color=style.BLACK, label=label)
    top = max(density.max(), gaussian.max())
    if row["pearson_type"]:
        pearson = Pearson(mean, std, row["mock_skewness"], row["mock_kurtosis"]).pdf(x)
        result = "off its support" if row["sigma_pearson"] is None else pearson_sigma(row)
        top = max(top, min(pearson.max(), 1.3 * top))  # the template may have a pole
        label = f"Pearson {row['pearson_type']}: {result}"
        ax.plot(x, np.where(pearson > top, np.nan, pearson), color=style.BLACK, label=label)

    if low < height < high:
        ax.plot([height, height], [0, 1.04 * top], color=colour, linewidth=1.8, label="Data")
    else:
        edge, marker = (high, ">") if height > high else (low, "<")
        label = f"Data, off scale: {height:.3g}"
        ax.plot(edge, 0.3 * top, marker, color=colour, clip_on=False, zorder=5, label=label)
    ax.set(xlim=(low, high), ylim=(0, 1.42 * top))
    ax.locator_params(axis="x", nbins=6)
    ax.ticklabel_format(scilimits=(-3, 4), useMathText=True)
    ax.legend(loc="upper right", ncols=2)
    rank = f"{row['mocks_at_least']:,} of {len(mocks):,} mocks at least as high"
    ax.set_title(f"{rank}; σ is {SIGMA_LABEL}", loc="right")


def bin_correlation_figure(bins: Sequence[Bin], look: style.Style) -> Figure:
    """Draw each mock's two heights, the 1, 2 and 3 sigma contours of their density, and the datum.

    The contours are where -2 ln(density / its peak) takes the Gaussian values of `LEVELS`.
    """
    figure = style.new_figure(height=3.1)
    ax = figure.subplots()
    if len(bins) < 2:
        style.note(ax, "The mocks differ in fewer than two bins.")
        return figure
    first, second = bins
    mocks = np.column_stack([first.mocks, second.mocks])
    datum = np.array([first.row["height"], second.row["height"]])
    varied = bool(np.ptp(mocks, axis=0).all())
    correlation = np.corrcoef(mocks.T)[0, 1] if varied else np.nan
    extent = mocks
    if len(mocks) >= _MOCKS_FOR_CONTOURS and abs(correlation) < 1 - 1e-9:
        nodes, delta = smoothed_histogram(mocks)
        x, y = nodes[..., 0], nodes[..., 1]
        ax.contourf(x, y, delta, levels=[-1, *LEVELS], colors=style.BANDS)
        ax.contour(x, y, delta, levels=LEVELS, colors=style.GREY, linewidths=0.4)
        extent = np.vstack([mocks, nodes[delta < LEVELS[-1]].clip(min=0)])
        for sigmas, shade in enumerate(style.BANDS, start=1):
            ax.fill([], [], color=shade, label=f"{sigmas}σ ({SHARES[sigmas - 1]})")
    many = len(mocks) > style.RASTER_ABOVE
    size = 0.8 if many else 4
    ax.plot(*mocks.T, ".", color=style.BLACK, ms=size, mew=0, rasterized=many, label="Mocks")

    view = np.array([_view(extent[:, k], datum[k]) for k in (0, 1)])
    view[:, 0] = np.maximum(view[:, 0], np.minimum(0, datum - 0.03 * np.ptp(view, axis=1)))
    place = datum.clip(view[:, 0], view[:, 1])
    inside = bool((place == datum).all())
    face = look.colour if inside else "white"
    ax.plot(*place, "o", ms=7, mec=look.colour, mew=1.2, mfc=face, clip_on=False, zorder=5)
    side = 1 if place[0] < view[0].mean() else -1
    text: dict[str, Any] = {"ha": "left" if side > 0 else "right", "va": "center"}
    text["bbox"] = {"fc": "white", "ec": "none", "alpha": 0.85, "pad": 0.8}
    ax.annotate("Data", tuple(place), (7 * side, 0), textcoords="offset points", **text)
    ax.set(xlim=view[0], xlabel=f"Height of the iR-PDF at $R$ in {interval(first.row)}")
    ax.set_ylim(view[1, 0], view[1, 1] + 0.13 * np.ptp(view[1]))
    ax.set_ylabel(f"Height of the iR-PDF at $R$ in {interval(second.row)}")
    ax.locator_params(nbins=6)
    ax.ticklabel_format(scilimits=(-3, 4), useMathText=True)
    ax.legend(loc="upper center", ncols=4, handlelength=0.8, handletextpad=0.4, columnspacing=0.7)
    title = f"Correlation {number(correlation, '+.2f')}" if varied else "A bin has no variance"
    if not inside:
        title += f"\nData off scale, at ({datum[0]:.2g}, {datum[1]:.2g})"
    ax.set_title(title, loc="right")
    return figure


def smoothed_histogram(points: Floats) -> tuple[Floats, Floats]:
    """Return nodes (G, G, 2) and -2 ln(density / peak) there, for points (M, 2)."""
    scott = len(points) ** (-1 / 6)
    nodes, log_density = KernelDensity(points, scott).on_grid(120, trim=0)
    return nodes, 2 * (log_density.max() - log_density)


def _view(values: Floats, datum: float) -> tuple[float, float]:
    """The range of the values with a margin, and of the datum too unless it is far away."""
    low, high = float(values.min()), float(values.max())
    if low == high or low - _FAR * (high - low) < datum < high + _FAR * (high - low):
        low, high = min(low, datum), max(high, datum)
    margin = 0.06 * ((high - low) or high or 1.0)
    return low - margin, high + margin


def _histogram_edges(heights: Floats) -> Floats:
    """Heights are counts times a constant, so each bar must hold equally many possible values."""
    step = np.diff(np.unique(heights)).min()
    bars = np.clip(1.2 * np.sqrt(len(heights)), 3, 50)
    width = step * np.ceil(np.ptp(heights) / bars / step)
    count = int((np.ptp(heights) + step / 2) // width) + 1
    return np.asarray(heights.min() - step / 2 + width * np.arange(count + 1))
