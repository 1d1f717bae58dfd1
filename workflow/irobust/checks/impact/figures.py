"""The forest plot of the subsets, and the contours with and without the most influential one."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irobust.arrays import Floats
from irobust.checks.base import Output
from irobust.checks.impact.contours import Peak, restored
from irobust.checks.impact.plot_profile import profile_surface
from irobust.labels import symbol
from irobust.plots import style
from irobust.plots.contours import draw_surface, label_contours
from irobust.plots.surface import Surface, gaussian_surface, surface

_MOST_PARAMETERS = 3
_ON_EDGE: dict[str, Any] = {"marker": "o", "ms": 5.5, "mfc": "none", "mec": style.GREY, "ls": ""}
Rows = Sequence[Mapping[str, Any]]


def draw(output: Output[Any], look: style.Style) -> dict[str, Figure]:
    """Return the two figures."""
    forest, contours = style.new_figure(columns=2), style.new_figure(height=3.3)
    draw_forest(forest, output.result, look.colour)
    named = output.result.get("names", {})
    peaks = restored(output.arrays, output.result)
    peaks = [peak._replace(without=named.get(peak.without, peak.without)) for peak in peaks]
    draw_peaks(
        contours.add_subplot(), peaks, list(output.result["whole"]["parameters"]), look.colour
    )
    return {"impact_forest": forest, "impact_contours": contours}


def draw_forest(figure: Figure, result: Mapping[str, Any], colour: str = style.RED) -> None:
    """Fill an empty figure with a row for the whole catalogue, each finding and each subset."""
    by_label = {subset["label"]: subset for subset in result["subsets"]}
    whole, subsets = result["whole"], [by_label[label] for label in result["shown"]]
    freed = [each for each in result.get("templates", ()) if each.get("finding")]
    labels = ["All data", *(f"Allowing for {style.plain(each['label'], 44)}" for each in freed)]
    allowing, chi2 = result.get("allowing"), _column(freed + subsets, "chi2")
    # With a single finding, that fit is among the others.
    if allowing and not (np.abs(chi2 - _column([allowing], "chi2")) < 1e-4).any():
        freed, labels = [*freed, allowing], [*labels, "Allowing for all findings"]
    labels += [f"Without {_briefly(result, row['label'])}" for row in subsets]
    rows, names = [whole, *freed, *subsets], list(whole["parameters"])[:_MOST_PARAMETERS]
    colours = [colour if row.get("more_than_expected") else style.BLACK for row in rows]
    colours[0], edge = style.BLUE, _column(rows, "at_edge") > 0

    # Beside the parameters: the key of each further panel, its label, and where its line is.
    more: list[tuple[str, str, float]] = []
    if not result.get("steps_in_splits"):
        more.append(("step", "Step" + " [mag]" * result["supernovae"], 0))
    if whole["delta_chi2"] is not None:
        more.append(("delta_chi2", "Δχ²", whole["delta_chi2"]))
    elif len(names) > 1:
        more.append(("movement", "Moves the fit [σ]", 0))
    figure.set_figheight(0.85 + 0.155 * max(len(rows), 4))
    axes = figure.subplots(1, len(names) + len(more), sharey=True, squeeze=False)[0]
    for ax, name in zip(axes, names, strict=False):
        values, errors = (_column(rows, key, name) for key in ("parameters", "errors"))
        # Rows that were picked for their residuals have no expected change.
        expected = _column([{} if r.get("post_hoc") else r for r in rows], "expected_shifts", name)
        for width, shade in ((2, style.BANDS[2]), (1, style.BANDS[1])):
            half, label = width * expected, f"Expected change, {width}σ"
            style.row_bands(ax, values[0] - half, values[0] + half, shade, label)
        _panel(ax, values, errors, values[0], colours, symbol(name).label)
        if edge.any():
            ax.plot(values[edge], np.flatnonzero(edge), label="On a bound, no error", **_ON_EDGE)
    for ax, (key, label, line) in zip(axes[len(names) :], more, strict=True):
        _panel(ax, _column(rows, key), _column(rows, f"{key}_error"), line, colours, label)
        ax.set_xlim(left=min(0, ax.get_xlim()[0]))
    style.name_rows(axes[0], labels)
    if any(row["more_than_expected"] for row in subsets):
        axes[0].plot([], [], "o-", color=colour, ms=3, label="Moves more than expected")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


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
            draw_surface(ax, found, style.BLUE, "All data")
        else:
            label = f"Without {style.plain(without, 52)}"
            draw_surface(ax, found, colour, label, filled=False, linestyle="--")
    if evolving:
        ax.plot(-1, 0, "*", color=style.BLACK, markersize=6, label="ΛCDM")
        ax.update_datalim([(-1, 0)])
        view = ax.dataLim.expanded(1.14, 1.14)
        ax.set(xlim=view.intervalx, ylim=view.intervaly)
    label_contours(ax, [symbol(names[k]).label for k in order])
    ax.figure.legend(loc="outside lower center", ncols=3 if len(surfaces) == 1 else 1)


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


def _briefly(result: Mapping[str, Any], label: str) -> str:
    """Shorten a subset's name, as from "the 704 supernovae with z ≤ 0.1" to "z ≤ 0.1 (704)"."""
    name = result.get("names", {}).get(label, label)
    return style.plain(re.sub(r"^the ([\d,]+) \w+ (?:with|of|in) (.+)", r"\2 (\1)", name), 52)


def _column(rows: Rows, key: str, name: str | None = None) -> Floats:
    """Return one number of each row; NaN where it has none."""
    values = [row.get(key, {}).get(name) if name else row.get(key) for row in rows]
    return np.array(values, dtype=float)


def _panel(
    ax: Axes, values: Floats, errors: Floats, line: float, colours: Sequence[str], label: str
) -> None:
    """Draw points with their errors. One very long bar may run out of the view."""
    places = np.arange(len(values))
    ax.axvline(line, color=style.BLUE, linewidth=0.6)
    errors = np.nan_to_num(errors)
    ax.hlines(places, values - errors, values + errors, colors=colours, linewidth=0.8)
    ax.scatter(values, places, s=9, c=colours, linewidths=0, zorder=3)
    reach = np.minimum(errors, 5 * np.median(errors))
    ends = np.r_[line, values - reach, values + reach]
    low, high = np.nanmin(ends), np.nanmax(ends)
    margin = 0.12 * (high - low) or 0.05 * abs(line) or 1
    ax.set(xlim=(low - margin, high + margin), xlabel=label)
    ax.locator_params(axis="x", nbins=3 if len(ax.figure.axes) > 3 else 4)
