"""Directed splits: the data's robustness against the range of the mocks, one panel a family."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from irobust.checks.base import Output
from irobust.plots.style import BANDS, BLACK, COLOUR_MAP, COLUMN, RED, Style, new_figure, plain

MAX_ROWS = 30
"""Of a family with more values than this, only the most discrepant are drawn."""

_RING: dict[str, Any] = {"marker": "o", "ms": 8, "mfc": "none", "mec": BLACK, "mew": 0.7, "ls": ""}


def draw(output: Output[Any], look: Style) -> dict[str, Figure]:
    """Return one figure, with a panel for each family."""
    figure = new_figure(columns=2)
    draw_splits(figure, output.result)
    return {"splits": figure}


def draw_splits(figure: Figure, result: Mapping[str, Any], colour: str = RED) -> None:
    """Fill an empty figure with every family of `result`, the content of splits.json."""
    families = result["families"]
    if not families:
        figure.set_size_inches(COLUMN, 0.6)
        ax = figure.add_subplot(xticks=[], yticks=[], frame_on=False)
        ax.text(0.5, 0.5, "No directed split could be tested.", ha="center", va="center")
        return

    # Each panel goes into the column that is shorter so far.
    columns: list[list[Mapping[str, Any]]] = [[] for _ in families[:2]]
    for family in families:
        min(columns, key=lambda column: sum(map(_height, column))).append(family)
    height = max(sum(map(_height, column)) for column in columns)
    figure.set_size_inches(COLUMN * len(columns) + 0.2, height + 0.3)
    for part, column in zip(
        figure.subfigures(1, len(columns), squeeze=False)[0], columns, strict=True
    ):
        ratios = [_height(family) - 0.65 for family in column]
        axes = part.subplots(len(column), squeeze=False, height_ratios=ratios)[:, 0]
        for ax, family in zip(axes, column, strict=True):
            draw_family(ax, family, colour, result["p_floor"] or 0)

    handles: list[Artist] = [Line2D([], [], color=colour, marker="o", ms=3.5, ls="", label="data")]
    if result["p_value"] is not None:
        handles += [
            Line2D([], [], label="most discrepant", **_RING),
            Patch(color=BANDS[0], label="68%"),
            Patch(color=BANDS[2], label="95% of mocks"),
        ]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)


def draw_family(ax: Axes, family: Mapping[str, Any], colour: str = RED, floor: float = 0) -> None:
    """Draw one family on `ax`. The title gives its p-value, as a bound if it is at `floor`."""
    if family["kind"] == "threshold":
        _sweep(ax, family, colour)
    elif family["kind"] == "hemispheres":
        _sky(ax, family)
    else:
        _rows(ax, family, colour)
    title = plain(family["title"], 34)
    if family["p_value"] is not None:
        title += f": $p$ {'≤' if family['p_value'] <= floor else '='} {family['p_value']:.2g}"
    ax.set_title(title)


def _height(family: Mapping[str, Any]) -> float:
    """The inches that a panel wants."""
    if family["kind"] in ("threshold", "hemispheres"):
        return 2.1
    return 0.9 + 0.14 * min(len(family["splits"]), MAX_ROWS)


def _centred(splits: Sequence[Mapping[str, Any]]) -> tuple[Any, Any, str]:
    """R (T,) and the bands (T, 2, 2), less the mocks' median, and the axis label."""
    robustness = np.array([split["robustness"] for split in splits])
    if splits[0]["mock_median"] is None:
        return robustness, None, "$R$"
    median = np.array([split["mock_median"] for split in splits])
    bands = np.array([split["mock_bands"] for split in splits]) - median[:, None, None]
    return robustness - median, bands, "$R$ − median of mocks"


def _rows(ax: Axes, family: Mapping[str, Any], colour: str) -> None:
    splits = family["splits"]
    strongest = splits[family["strongest"]]
    by_score = sorted(range(len(splits)), key=lambda i: -(splits[i]["score"] or 0))
    shown = [splits[i] for i in sorted(by_score[:MAX_ROWS])]
    robustness, bands, label = _centred(shown)
    place = np.arange(len(shown))
    if bands is not None:
        for level, shade in ((1, BANDS[2]), (0, BANDS[0])):
            low, high = bands[:, level].T
            ax.barh(place, high - low, left=low, height=0.7, color=shade)
        ax.plot(robustness[shown.index(strongest)], shown.index(strongest), **_RING)
    ax.plot(robustness, place, "o", color=colour, ms=3.5)
    prefix = f"{family['column']} = "
    names = [f"{plain(s['label'].removeprefix(prefix), 20)} ({s['size']})" for s in shown]
    ax.set_yticks(place, names if family["kind"] == "values" else [""])
    if family["kind"] != "values":  # the title names it, and a long tick would narrow the column
        count = f"{len(strongest['groups'])} groups" if "groups" in strongest else strongest["size"]
        label += f" ({count} among {family['rows']} rows)"
    ax.tick_params(axis="y", length=0)
    ax.use_sticky_edges = False
    ax.margins(x=0.07)
    if len(shown) < len(splits):
        label += f" ({len(shown)} of {len(splits)} shown)"
    ax.set(ylim=(len(shown) - 0.3, -0.7), xlabel=label)


def _sweep(ax: Axes, family: Mapping[str, Any], colour: str) -> None:
    sides = sorted({split["side"] for split in family["splits"]}, reverse=True)
    for side, style in zip(sides, ("o-", "s--"), strict=False):
        splits = [split for split in family["splits"] if split["side"] == side]
        cuts = np.array([split["threshold"] for split in splits])
        if splits[0]["mock_bands"] is not None:
            bands = np.array([split["mock_bands"] for split in splits])
            for level, shade in ((1, BANDS[2]), (0, BANDS[0])):
                if len(cuts) > 1:
                    ax.fill_between(cuts, *bands[:, level].T, color=shade, lw=0, zorder=-level)
                else:
                    ax.vlines(cuts, *bands[:, level].T, color=shade, lw=12, zorder=-level)
        robustness = [split["robustness"] for split in splits]
        ax.plot(cuts, robustness, style, color=colour, ms=3.5, label=f"subset {side}")
    if family["p_value"] is not None:
        strongest = family["splits"][family["strongest"]]
        ax.plot(strongest["threshold"], strongest["robustness"], **_RING)
    if len(sides) > 1:
        ax.legend()
    ax.margins(y=0.08)
    ax.set(xlabel=plain(family["column"], 24) + _without(family, "value"), ylabel="$R$")


def _sky(ax: Axes, family: Mapping[str, Any]) -> None:
    splits = family["splits"]
    robustness, bands, label = _centred(splits)
    ra, dec = (np.array([split[key] for split in splits]) for key in ("ra", "dec"))
    if dec.min() > 0:  # a symmetric split has the same R at both of its poles
        ra, dec, robustness = np.r_[ra, (ra + 180) % 360], np.r_[dec, -dec], np.tile(robustness, 2)
    limits = [robustness.min(), robustness.max()]
    if bands is not None:  # so that chance differences do not fill the colour scale
        low, high = np.median(bands[:, 1], axis=0)
        limits = [min(limits[0], low), max(limits[1], high)]
        ax.plot(ra[family["strongest"]], dec[family["strongest"]], **(_RING | {"ms": 11}))
    points = ax.scatter(ra, dec, c=robustness, s=36, lw=0, cmap=COLOUR_MAP, clip_on=False)
    points.set_clim(*limits)
    ax.figure.colorbar(points, ax=ax, label=label, pad=0.02)
    ax.set(xlim=(360, 0), ylim=(-90, 90), xticks=range(0, 361, 90), yticks=range(-90, 91, 45))
    ax.set(xlabel="RA of the pole [°]" + _without(family, "position"), ylabel="Dec [°]")


def _without(family: Mapping[str, Any], what: str) -> str:
    return f" ({family['missing']} with no {what} left out)" if family["missing"] else ""
