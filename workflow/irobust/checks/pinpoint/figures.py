"""Who is in the second population, and the cosmology with and without it."""

from dataclasses import fields
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irobust.arrays import Floats
from irobust.checks.base import Output
from irobust.checks.pinpoint.membership import Membership
from irobust.plots import style
from irobust.plots.contours import draw_surface, label_contours
from irobust.plots.density import KernelDensity
from irobust.plots.surface import LEVELS, Surface

_NAMED = 8
_PADDING = 0.12
_MOST_GROWTH = 2.0


def draw(output: Output[Any], look: style.Style) -> dict[str, Figure]:
    """Return the residuals coloured by probability, and the contours before and after."""
    known = {field.name for field in fields(Membership)}
    found = Membership(**{name: value for name, value in output.arrays.items() if name in known})
    figures = {"membership": style.new_figure(2), "decontamination": style.new_figure(height=3.4)}
    draw_membership(figures["membership"].subplots(), found)
    draw_decontamination(figures["decontamination"].subplots(), found)
    return figures


def draw_membership(ax: Axes, found: Membership) -> None:
    """Residuals from the decontaminated fit, coloured by probability, with gross outliers named.

    Unless a second population was found, they are from the fit of all rows, and have one colour.
    The view holds every row whose error is under ten times the median; others lie off it.
    """
    crowded = len(found.z) > style.RASTER_ABOVE
    ax.axhline(0, color=style.BLACK, linewidth=0.6, zorder=1.5)
    if not crowded:
        style.error_bars(ax, found.z, found.residuals, found.sigma, c=style.BANDS[1], zorder=1)
    size = 1 if crowded else 5 if len(found.z) > 100 else 12
    if found.found:
        order = np.argsort(found.probability)
        z, y, chance = found.z[order], found.residuals[order], found.probability[order]
        edge: dict[str, Any] = {"ec": style.BLACK, "lw": 0 if crowded else 0.15, "zorder": 2}
        sizes = size * (1 + 2 * chance)
        dots = ax.scatter(z, y, sizes, chance, clim=(0, 1), rasterized=crowded, **edge)
        ax.figure.colorbar(dots, ax=ax, label="Probability of the second population", pad=0.02)
    else:
        ax.scatter(found.z, found.residuals, size, style.BLUE, linewidths=0, rasterized=crowded)
    _mark_outliers(ax, found)

    shown = found.residuals[(found.sigma < 10 * np.median(found.sigma)) | found.outlier]
    margin = _PADDING * (np.ptp(shown) or np.median(found.sigma))
    ax.set_ylim(shown.min() - margin, shown.max() + margin)
    if found.supernovae:
        ax.set(xlabel="Redshift $z$", ylabel="Hubble residual [mag]")
        style.log_x_if_wide(ax, found.z)
    else:
        ax.set(xlabel="$x$", ylabel="Residual")


def draw_decontamination(ax: Axes, found: Membership) -> None:
    """The 1, 2 and 3 sigma regions of the first two parameters, before and after decontaminating.

    A model with one parameter gets curves. A second population is drawn where it comes near.
    Unless one was found, there is nothing to take out, and only the regions of all rows are drawn.
    """
    before = _surface(found.before)
    if found.found:
        draw_surface(ax, _surface(found.after), style.BLUE, "Decontaminated")
        draw_surface(ax, before, style.BLACK, "All data", filled=False, linestyle="--")
    else:
        draw_surface(ax, before, style.BLUE, "All data (no second population found)")
    if found.second is not None:
        _add_second(ax, found.second[:, :2])
    label_contours(ax, found.labels)
    ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)


def _add_second(ax: Axes, samples: Floats) -> None:
    """Its contours are often far wider than the others, so the view grows only so far for them."""
    p = samples.shape[1]
    low, high = ax.viewLim.expanded(_MOST_GROWTH, _MOST_GROWTH).get_points()[:, :p]
    if np.all((samples > low) & (samples < high), axis=1).mean() < 0.1:
        return
    draw_surface(ax, _surface(samples), style.RED, "Second population", filled=False)
    wanted = ax.viewLim.get_points()[:, :p].clip(low, high)
    ax.set(**dict(zip(("xlim", "ylim"), wanted.T, strict=False)))


def _mark_outliers(ax: Axes, found: Membership) -> None:
    if not found.outlier.any():
        return
    z, residuals = found.z[found.outlier], found.residuals[found.outlier]
    ax.scatter(z, residuals, s=45, facecolors="none", edgecolors=style.RED, label="Gross outlier")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    for row in np.argsort(-np.abs(residuals) / found.sigma[found.outlier])[:_NAMED]:
        side = -1 if z[row] > np.median(found.z) else 1
        name, align = style.plain(found.outlier_names[row], 16), "left" if side > 0 else "right"
        beside: dict[str, Any] = {"textcoords": "offset points", "ha": align, "va": "center"}
        ax.annotate(name, (z[row], residuals[row]), (5 * side, 0), fontsize="x-small", **beside)


def _surface(samples: Floats) -> Surface:
    """A surface whose levels hold the same shares of the samples as a Gaussian's would."""
    region = KernelDensity(samples[:, :2])
    points, log_density = region.on_grid(61 if samples.shape[1] > 1 else 301)
    peak = points.reshape(log_density.size, -1)[log_density.argmax()]
    drop = 2 * (log_density.max() - log_density)
    if samples.shape[1] == 1:
        return Surface(points[:, 0], None, drop, peak)
    levels = np.array(LEVELS)
    drops = 2 * (log_density.max() - region.log_level(1 - np.exp(-levels / 2)))
    delta = np.interp(drop, [0, *drops, 4 * drops[-1]], [0, *levels, 4 * levels[-1]])
    return Surface(points[..., 0], points[..., 1], delta, peak)
