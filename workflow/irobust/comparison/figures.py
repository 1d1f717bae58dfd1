"""The figures of a comparison: the differences, their groups and parts, and the two fits."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irobust.comparison import FIGURES
from irobust.comparison.pairs import LEAST_GROUP
from irobust.comparison.wording import Summary
from irobust.dependence.properties import LOW_Z
from irobust.labels import symbol, with_error
from irobust.plots import style
from irobust.plots.surface import LEVELS

_BINS, _MOST_GROUPS = 6, 16
_PARTS = {
    "bias_corrections": (style.BLUE, "s"),
    "redshifts": (style.GREEN, "^"),
    "host_masses": (style.ORANGE, "v"),
    "rest": (style.PINK, "D"),
}


def draw(summary: Summary, table: Mapping[str, Any], look: Mapping[str, Any]) -> dict[str, Figure]:
    """Return the `FIGURES` by name."""
    chosen = style.Style(**look)
    titles = {side: style.plain(own["title"], 28) for side, own in summary["catalogues"].items()}
    groups = summary["differences"]["groups"] if summary["differences"] else []
    groups = [*groups[:1], *sorted(groups[1:], key=lambda each: -each["pairs"])][:_MOST_GROUPS]
    with style.context(chosen):
        sizes = (2, 3.0), (1, 1.6 + 0.36 * max(len(groups), 1)), (1, 3.6)
        figures = [style.new_figure(*size) for size in sizes]
        first, second, third = (figure.subplots() for figure in figures)
        _differences(first, summary, table, titles, chosen.colour)
        _groups(second, groups, titles)
        _cosmologies(third, summary["fits"], titles, {"a": style.BLUE, "b": chosen.colour})
        for figure in figures:
            style.finish(figure)
    return dict(zip(FIGURES, figures, strict=True))


def save(figures: Mapping[str, Figure], folder: Path, look: Mapping[str, Any]) -> dict[str, bytes]:
    """Write each figure as PNG and PDF, and return the former."""
    with style.context(style.Style(**look)):
        for name, figure in figures.items():
            style.save(figure, [folder / f"{name}.png", folder / f"{name}.pdf"])
    return {name: (folder / f"{name}.png").read_bytes() for name in figures}


def _differences(
    ax: Axes, summary: Summary, table: Mapping[str, Any], titles: Mapping[str, str], colour: str
) -> None:
    if not summary["differences"]:
        style.note(ax, "There are too few pairs.")
        return
    z, gross = (table["z_a"] + table["z_b"]) / 2, table["gross_distance"]
    low, stepped = z <= LOW_Z, summary["low_z_step"] is not None
    y = table["difference"] - table["difference"][~low if stepped else slice(None)].mean()
    reach = max(1.15 * np.quantile(np.abs(y[~gross]), 0.995), 0.01)
    shown = np.clip(y, -0.97 * reach, 0.97 * reach)
    ax.axhline(0, color=style.GREY, linewidth=0.6)
    dots = partial(ax.scatter, lw=0, rasterized=len(z) > style.RASTER_ABOVE)
    dots(z[y == shown], y[y == shown], 5, style.BANDS[0], label="pairs")
    for marker, beyond in (("^", y > shown), ("v", y < shown)):
        dots(z[beyond], shown[beyond], 12, style.GREY, marker=marker)
    if gross.any():
        dots(z[gross], shown[gross], 30, "none", ec=style.BLACK, lw=0.6, label="gross change")
    order, bins = np.argsort(z), []
    for side in (order[low[order]], order[~low[order]]):
        if count := min(_BINS, len(side) // (2 * LEAST_GROUP)):
            bins += np.array_split(side, count)
    middles, means = [np.median(z[k]) for k in bins], [y[k].mean() for k in bins]
    errors = [y[k].std(ddof=1) / len(k) ** 0.5 for k in bins]
    ax.errorbar(middles, means, errors, fmt="o", ms=3.5, zorder=4, label="binned means")
    if stepped:
        step, error, ends = summary["low_z_step"], summary["low_z_step_error"], [z.min(), LOW_Z]
        label = f"step of {with_error(step, error)} mag"
        ax.plot([*ends, LOW_Z, z.max()], [step, step, 0, 0], color=colour, label=label)
        ax.fill_between(ends, step - error, step + error, color=colour, alpha=0.25, lw=0)
    style.log_x_if_wide(ax, z)
    ax.set(
        xlabel="Redshift $z$", ylabel="Difference of Hubble residuals [mag]", ylim=(-reach, reach)
    )
    ax.set_title(f"{titles['a']} − {titles['b']}")
    ax.figure.legend(loc="outside lower center", ncols=4)


def _groups(ax: Axes, groups: list[Summary], titles: Mapping[str, str]) -> None:
    if not groups:
        style.note(ax, "No group has enough pairs.")
        return
    places, parts = np.arange(len(groups)), [key for key in _PARTS if key in groups[0]["parts"]]
    ax.axvline(0, color=style.GREY, linewidth=0.6)
    ax.barh(places[::2], 1, 1, color=style.BANDS[2], alpha=0.5, transform=ax.get_yaxis_transform())
    values, errors = np.array([each["step"] for each in groups]).T
    ax.errorbar(values, places - 0.3, xerr=errors, fmt="o", c=style.BLACK, ms=4, label="in all")
    for k, key in enumerate(parts, 1):
        values, errors = np.array([each["parts"][key] for each in groups]).T
        y, (colour, marker) = places - 0.28 + 0.6 * k / len(parts), _PARTS[key]
        label = key.replace("_", " ")
        ax.errorbar(values, y, xerr=errors, fmt=marker, c=colour, ms=2.5, lw=0.7, label=label)
    names = [style.plain(each["label"].removeprefix("survey "), 20) for each in groups]
    style.name_rows(ax, [f"{name} ({g['pairs']:,})" for name, g in zip(names, groups, strict=True)])
    ax.set_xlabel("Mean, less that of the other pairs [mag]")
    ax.locator_params(axis="x", nbins=5)
    ax.figure.suptitle(f"{titles['a']} − {titles['b']}", fontsize="medium")
    ax.figure.legend(loc="outside lower center", ncols=3)


def _cosmologies(
    ax: Axes, fits: list[Summary], titles: Mapping[str, str], colours: Mapping[str, str]
) -> None:
    if not fits:
        style.note(ax, "There are too few rows to fit.")
        return
    names = fits[0]["free"]
    evolving = {"w0", "wa"} <= set(names)
    shown = [names.index(name) for name in (["w0", "wa"] if evolving else names[:2])]
    for place, best in enumerate(fits):
        centre = np.array(list(best["parameters"].values()))[shown]
        covariance = np.array(best["covariance"], dtype=float)[np.ix_(shown, shown)]
        colour, applied = colours[best["table"]], best["applied"]
        line, marker = {None: ("-", "o"), "step": ("--", "s"), "distances": (":", "^")}[applied]
        label = titles[best["table"]] + (f", with the other's {applied}" if applied else "")
        look: dict[str, Any] = {"c": colour, "ms": 3.5, "mfc": "white" if applied else colour}
        if len(shown) == 1:
            ax.errorbar(centre, -place, xerr=covariance[0] ** 0.5, fmt=marker, label=label, **look)
            continue
        ax.plot(*centre, marker=marker, linestyle=line, label=label, zorder=4, **look)
        if np.isfinite(covariance).all():
            variances, axes = np.linalg.eigh(covariance)
            turn = np.linspace(0, 2 * np.pi, 200)
            ellipse = axes * np.sqrt(variances) @ [np.cos(turn), np.sin(turn)]
            for level in LEVELS[: 1 if applied else 2]:
                fill = "none" if applied else (colour, 0.15)
                ax.fill(
                    *centre[:, None] + level**0.5 * ellipse, fc=fill, ec=colour, ls=line, lw=0.8
                )
    if evolving:
        ax.plot(-1, 0, "*", color=style.BLACK, label="ΛCDM")
    ax.set(xlabel=symbol(names[shown[0]]).label, ylabel=symbol(names[shown[-1]]).label)
    ax.yaxis.set_visible(len(shown) > 1)
    ax.set_title("68.3 and 95.4% regions" if len(shown) > 1 else "1σ errors")
    ax.figure.legend(loc="outside lower center")
