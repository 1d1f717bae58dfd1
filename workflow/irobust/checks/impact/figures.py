"""The forest plot of the subsets, and the contours with and without the most influential one."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from irobust.arrays import Floats
from irobust.checks.base import Output
from irobust.checks.impact.contours import Peak, restored
from irobust.checks.impact.plot_profile import profile_surface
from irobust.labels import symbol
from irobust.plots import style
from irobust.plots.contours import draw_surface
from irobust.plots.surface import Surface, gaussian_surface, surface

_MOST_PARAMETERS = 3
_ON_EDGE: dict[str, Any] = {"marker": "o", "ms": 5.5, "mfc": "none", "mec": style.GREY, "ls": ""}
Rows = Sequence[Mapping[str, Any]]


def draw(output: Output[Any], look: style.Style) -> dict[str, Figure]:
    """Return the two figures."""
    forest, contours = style.new_figure(columns=2), style.new_figure(height=3.3)
    draw_forest(forest, output.result, look.colour)
    names = list(output.result["whole"]["parameters"])
    peaks = [
        peak._replace(without=peak.without and _in_words(output.result, peak.without))
        for peak in restored(output.arrays, output.result)
    ]
    draw_peaks(contours.add_subplot(), peaks, names, look.colour)
    return {"impact_forest": forest, "impact_contours": contours}


def draw_forest(figure: Figure, result: Mapping[str, Any], colour: str = style.RED) -> None:
    """Fill an empty figure with a row for the whole catalogue, each finding and each subset."""
    by_label = {subset["label"]: subset for subset in result["subsets"]}
    whole, subsets = result["whole"], [by_label[label] for label in result["shown"]]
    freed = [each for each in result.get("templates", ()) if each.get("finding")]
    labels = ["All data", *(f"Fitting {style.plain(each['label'], 44)}" for each in freed)]
    allowing = result.get("allowing")
    # With a single finding, that fit is among the others.
    if (
        allowing
        and not (
            np.abs(_column(freed + subsets, "chi2") - _column([allowing], "chi2")) < 1e-4
        ).any()
    ):
        freed, labels = [*freed, allowing], [*labels, "Allowing for all findings"]
    labels += [f"Without {style.plain(_in_words(result, row['label']), 44)}" for row in subsets]
    rows, stepped = [whole, *freed, *subsets], not result.get("steps_in_splits")
    names = list(whole["parameters"])[:_MOST_PARAMETERS]
    compared = whole["delta_chi2"] is not None
    figure.set_figheight(0.85 + 0.155 * max(len(rows), 4))
    axes = figure.subplots(1, len(names) + stepped + compared, sharey=True, squeeze=False)[0]
    colours = [colour if row.get("more_than_expected") else style.BLACK for row in rows]
    colours[0], edge = style.BLUE, _column(rows, "at_edge") > 0
    for ax, name in zip(axes, names, strict=False):
        values, errors = (_column(rows, key, name) for key in ("parameters", "errors"))
        # Rows that were picked for their residuals have no expected change.
        expected = _column([{} if r.get("post_hoc") else r for r in rows], "expected_shifts", name)
        _panel(ax, values, errors, values[0], colours, symbol(name).label)
        ax.plot(values[edge], np.flatnonzero(edge), **_ON_EDGE)
        for width, shade in ((2, style.BANDS[2]), (1, style.BANDS[1])):
            half = width * np.nan_to_num(expected)
            ax.barh(range(len(rows)), 2 * half, 0.8, values[0] - half, color=shade, zorder=0)
    if stepped:
        label = "Their step" + " [mag]" * result["supernovae"]
        _panel(
            axes[len(names)], _column(rows, "step"), _column(rows, "step_error"), 0, colours, label
        )
    if compared:
        values = _column(rows, "delta_chi2")
        _panel(axes[-1], values, np.nan * values, values[0], colours, r"$\Delta\chi^2$")
        axes[-1].set_xlim(left=min(0, axes[-1].get_xlim()[0]))
    axes[0].set_yticks(range(len(rows)), labels)
    axes[0].set_ylim(len(rows) - 0.4, -0.6)
    handles: list[Any] = [
        Patch(color=style.BANDS[1], label=r"expected change, 1$\sigma$"),
        Patch(color=style.BANDS[2], label=r"2$\sigma$"),
    ]
    if any(row["more_than_expected"] for row in subsets):
        marker: dict[str, Any] = {"color": colour, "marker": "o", "ms": 3}
        handles.append(Line2D([], [], label="moves more than expected", **marker))
    if edge.any():
        handles.append(Line2D([], [], label="on the domain's edge, with no error", **_ON_EDGE))
    figure.legend(handles=handles, loc="outside lower center", ncols=4)


def draw_peaks(
    ax: Axes, peaks: Sequence[Peak], names: Sequence[str], colour: str = style.RED
) -> None:
    """Draw the 1, 2 and 3 sigma contours of (w0, wa), or else of the first two parameters."""
    evolving = {"w0", "wa"} <= set(names)
    order = sorted(range(len(names)), key=lambda k: not (evolving and names[k] in ("w0", "wa")))
    surfaces = [(peak.without, found) for peak in peaks if (found := _tabulated(peak, order))]
    if not surfaces:
        style.note(ax, "These data do not constrain\nevery parameter.")
        return
    for without, found in surfaces:
        if without is None:
            draw_surface(ax, found, colour=style.BLUE, label="all data")
        else:
            label = f"without {style.plain(without, 44)}"
            draw_surface(ax, found, colour=colour, label=label, filled=False, linestyle="--")
    if evolving:
        ax.plot(-1, 0, "*", color=style.BLACK, markersize=6, label="ΛCDM")
        ax.update_datalim([(-1, 0)])
        view = ax.dataLim.expanded(1.14, 1.14)
        ax.set(xlim=view.intervalx, ylim=view.intervaly)
    labels = [*(symbol(names[k]).label for k in order), "Relative likelihood"]
    ax.set(xlabel=labels[0], ylabel=labels[1])
    levels = "Contours hold 68.3, 95.4 and 99.7%" if len(names) > 1 else "Shaded: 1, 2 and 3σ"
    ax.figure.legend(loc="outside lower center", ncols=3 if len(surfaces) == 1 else 1, title=levels)


def _tabulated(peak: Peak, order: Sequence[int]) -> Surface | None:
    """Tabulate the likelihood with its parameters in `order`, or failing that its Gaussian form."""
    fisher, best = peak.fisher[np.ix_(order, order)], peak.theta[order]
    chi2, model = peak.chi2, peak.model
    if chi2 is None or model is None or len(order) > 3:
        if peak.at_edge or np.linalg.eigvalsh(fisher)[0] <= 0:
            return None
        return gaussian_surface(best, np.linalg.inv(fisher))
    if len(order) < 3:
        return surface(chi2, model, peak.theta)
    back = np.argsort(order)
    return profile_surface(lambda theta: chi2(theta[:, back]), best, fisher, model.bounds[order])


def _in_words(result: Mapping[str, Any], label: str) -> str:
    """Name a subset briefly, as "the 704 with host mass ≤ 10"."""
    return re.sub(r"^the ([\d,]+) supernovae", r"the \1", result.get("names", {}).get(label, label))


def _column(rows: Rows, key: str, name: str | None = None) -> Floats:
    """Return one number of each row; NaN where it has none."""
    values = [row.get(key, {}).get(name) if name else row.get(key) for row in rows]
    return np.array(values, dtype=float)


def _panel(
    ax: Axes, values: Floats, errors: Floats, line: float, colours: Sequence[str], label: str
) -> None:
    """Draw points with their errors. One very long bar may run out of the view."""
    places = np.arange(len(values))
    ax.axvline(line, color=style.BLUE, linewidth=0.6, zorder=1)
    errors = np.nan_to_num(errors)
    ax.hlines(places, values - errors, values + errors, colors=colours, linewidth=0.8)
    ax.scatter(values, places, s=9, c=colours, linewidths=0, zorder=3)
    reach = np.minimum(errors, 5 * np.median(errors))
    ends = np.r_[line, values - reach, values + reach]
    low, high = np.nanmin(ends), np.nanmax(ends)
    margin = 0.12 * (high - low) or 0.05 * abs(line) or 1
    ax.set(xlim=(low - margin, high + margin), xlabel=label)
    ax.xaxis.set_major_locator(MaxNLocator(3))
    ax.tick_params(axis="y", length=0)
