"""The residuals along the strongest columns, and each family of splits against the mocks."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from irobust.arrays import Floats
from irobust.checks.base import Output
from irobust.checks.splits.result import FamilyResult, SplitResult, SplitsResult
from irobust.dependence.profiles import Profile
from irobust.labels import capitalised, column_label, terms
from irobust.plots import style
from irobust.plots.style import BANDS, GREY, plain

MAX_ROWS = 30
"""Of a family with more values than this, only the most discrepant are drawn."""

_RING: dict[str, Any] = {"marker": "o", "ms": 8, "mfc": "none", "mec": "k", "mew": 0.7, "ls": ""}
_BAND_SHADES = ((1, BANDS[2]), (0, BANDS[0]))
#: The units of the usual columns, by words of their titles.
_UNITS = {
    "host mass": "log$_{10}$ M$_\\odot$",
    "host star formation": "log$_{10}$ M$_\\odot$/yr",
    "host specific star": "log$_{10}$ yr$^{-1}$",
    "host surface brightness": "mag/arcsec²",
    "host magnitude": "mag",
    "host colour": "mag",
    "Milky Way reddening": "mag",
    "velocity correction": "km/s",
}


def draw(output: Output[SplitsResult], look: style.Style) -> dict[str, Figure]:
    """Return the strongest dependences, and a figure with a row for each family."""
    figures = {name: style.new_figure(columns=2) for name in ("dependence", "splits")}
    draw_dependences(figures["dependence"], output.result, look.colour)
    draw_splits(figures["splits"], output.result, look.colour)
    return figures


def draw_dependences(figure: Figure, result: SplitsResult, colour: str) -> None:
    """Fill an empty figure with a panel of binned residuals for each of the result's profiles."""
    profiles = result.get("profiles", [])
    rows = (len(profiles) + 1) // 2
    figure.set_figheight(0.4 + 1.9 * rows)
    if not profiles:
        style.note(figure.add_subplot(), "No column could be searched.")
        return
    label = "Mean residual" + " [mag]" * result["supernovae"]
    apart = {column_label(c) for each in result["associations"] for c in each["columns"]}
    apart -= {column_label(c) for each in result["dependences"] for c in each["columns"]}
    grid = figure.add_gridspec(rows, min(len(profiles), 2), hspace=0.08, wspace=0.05)
    for k, profile in enumerate(profiles):
        ax = figure.add_subplot(grid[k])
        _profile(ax, profile, label, colour)
        if profile["title"] in apart:
            ax.set_title("Not in the verdict")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _profile(ax: Axes, profile: Profile, label: str, colour: str) -> None:
    """Draw numbers along the x axis, and categories down the y axis."""
    means, errors, x = np.array([profile["means"], profile["errors"], profile["centres"]])
    title, names = profile["title"], profile["categories"]
    bands = ((2 * errors, BANDS[2], "Noise alone, 2σ"), (errors, BANDS[1], "1σ"))
    if names:
        for half, shade, name in bands:
            style.row_bands(ax, -half, half, shade, name)
        ax.axvline(0, color=GREY, linewidth=0.6)
        ax.plot(means, range(len(means)), "o", color=colour, ms=3.5, label="Data")
        names = [name.removeprefix("the ").removeprefix(f"{title} ") for name in names]
        style.name_rows(ax, [plain(name, 48).replace(" and ", ",\n") for name in names])
        ax.set(xlabel=label, ylabel=plain(capitalised(title), 32))
        ax.locator_params(axis="x", nbins=5)
    else:
        for half, shade, name in bands:
            ax.vlines(x, -half, half, shade, linewidth=6, label=name)
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.plot(x, means, "o", color=colour, ms=3.5, label="Data")
        ax.set(xlabel=_axis_label(title), ylabel=label)
        ax.locator_params(nbins=5)
        if title == "redshift":
            style.log_x_if_wide(ax, x)


def _axis_label(title: str) -> str:
    units = [f" [{unit}]" for words, unit in _UNITS.items() if words in title]
    # The i band is not the I band.
    return plain(title if "-band" in title else capitalised(title), 52) + "".join(units)


def draw_splits(figure: Figure, result: SplitsResult, colour: str = style.RED) -> None:
    """Fill an empty figure with every family of `result`, the content of splits.json."""
    families = result["families"]
    if not families:
        figure.set_figheight(0.6)
        style.note(figure.add_subplot(), "No directed split could be tested.")
        return
    heights = [*map(_height, families), 0.25]
    figure.set_size_inches(2 * style.COLUMN + 0.2, sum(heights))
    *parts, foot = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    step = "Step" + " [mag]" * result.get("supernovae", True)
    for part, family in zip(parts, families, strict=True):
        if family["kind"] == "hemispheres":
            _sky(part, family)
        elif _is_list(family):
            _rows(part, family, colour, step)
        else:
            _sweep(part, family, colour, step, result.get("supernovae", True))
        title, p_value = plain(_in_words(family["title"], family["column"]), 70), family["p_value"]
        if p_value is not None:
            title += " (not in the verdict)" * bool(family.get("caution"))
            title += f": $p$ {'≤' if p_value <= (result['p_floor'] or 0) else '='} {p_value:.2g}"
        part.suptitle(title, fontsize="medium")

    handles: list[Any] = [Line2D([], [], color=colour, marker="o", ms=3.5, ls="", label="Data")]
    if result["p_value"] is not None:
        handles += [
            Line2D([], [], label="Most discrepant", **_RING),
            Patch(color=BANDS[0], label="68%"),
            Patch(color=BANDS[2], label="95% of mocks"),
        ]
    foot.legend(handles=handles, loc="center", ncols=4)


def _in_words(text: str, column: str | None) -> str:
    """Replace a column's name by its usual words. The redshift stays z."""
    if not column or column == "z":
        return text
    return f" {text} ".replace(f" {column} ", f" {column_label(column)} ", 1).strip()


def _is_list(family: FamilyResult) -> bool:
    """Whether its splits are shown one a line, and not along a variable or on the sky."""
    thresholds = {split.get("threshold") for split in family["splits"]}
    return family["kind"] != "hemispheres" and len(thresholds) < 2


def _height(family: FamilyResult) -> float:
    """The inches that a family's row wants."""
    panel = 0.14 * min(len(family["splits"]), MAX_ROWS) if _is_list(family) else 1.2
    return 0.8 + panel + 0.15 * bool(family["missing"])


def _steps(splits: list[SplitResult]) -> Floats:
    """The steps and their errors, (2, T); NaN where there is none, as in a result of format 1."""
    return np.array([[split.get("step"), split.get("step_error")] for split in splits], float).T


def _panels(part: SubFigure, family: FamilyResult, **options: Any) -> tuple[Axes | None, Axes]:
    """Return the axes of the steps, if the family has any, and those of R."""
    if np.isnan(_steps(family["splits"])).all():
        return None, part.subplots()
    left, right = part.subplots(1, 2, **options)
    return left, right


def _centred(splits: list[SplitResult]) -> tuple[Floats, Floats | None, str]:
    """R (T,) and the bands (T, 2, 2), less the mocks' median, and the axis label."""
    robustness = np.array([split["robustness"] for split in splits])
    if splits[0]["mock_median"] is None:
        return robustness, None, "$R$"
    median = np.array([split["mock_median"] for split in splits])
    bands = np.array([split["mock_bands"] for split in splits]) - median[:, None, None]
    return robustness - median, bands, "$R$ − median of mocks"


def _rows(part: SubFigure, family: FamilyResult, colour: str, step_label: str) -> None:
    splits, (left, right) = family["splits"], _panels(part, family, sharey=True)
    by_score = sorted(range(len(splits)), key=lambda i: -(splits[i]["score"] or 0))
    chosen = sorted(by_score[:MAX_ROWS])
    shown, place = [splits[i] for i in chosen], np.arange(len(chosen))
    robustness, bands, label = _centred(shown)
    steps, errors = _steps(shown)
    if left:
        left.axvline(0, color=GREY, lw=0.6)
        left.errorbar(steps, place, xerr=errors, fmt="o", color=colour, ms=3.5, lw=0.9)
        left.set_xlabel(step_label + _without(family, "value") * (family["kind"] == "threshold"))
    if bands is not None:
        for level, shade in _BAND_SHADES:
            style.row_bands(right, bands[:, level, 0], bands[:, level, 1], shade)
        first = chosen.index(family["strongest"])
        for ax, values in ((left, steps), (right, robustness)):
            if ax and len(shown) > 1:
                ax.plot(values[first], first, **_RING)
    right.plot(robustness, place, "o", color=colour, ms=3.5)
    column = family["column"]
    names = [plain(_in_words(s["label"].removeprefix(f"{column} = "), column), 32) for s in shown]
    style.name_rows(
        right, [f"{name} ({s['size']:,})" for name, s in zip(names, shown, strict=True)]
    )
    if len(shown) < len(splits):
        label += f" ({len(shown)} of {len(splits)} shown)"
    right.set_xlabel(label)
    for ax in part.axes:
        ax.margins(x=0.07)
        ax.locator_params(axis="x", nbins=5)


def _sweep(
    part: SubFigure, family: FamilyResult, colour: str, step_label: str, supernovae: bool
) -> None:
    left, right = _panels(part, family, sharex=True)
    sides = sorted({split["side"] for split in family["splits"]}, reverse=True)
    for side, line in zip(sides, ("o-", "s--"), strict=False):
        splits = [split for split in family["splits"] if split["side"] == side]
        cuts = np.array([split["threshold"] for split in splits])
        robustness, bands, label = _centred(splits)
        for level, shade in _BAND_SHADES:
            if bands is not None:
                right.fill_between(cuts, *bands[:, level].T, color=shade, lw=0, zorder=-level)
        right.plot(cuts, robustness, line, color=colour, ms=3.5, label=f"subset {side}")
        if left and side == "below":
            left.axhline(0, color=GREY, lw=0.6)
            steps, errors = _steps(splits)
            left.errorbar(cuts, steps, errors, fmt="o", color=colour, ms=3.5, lw=0.9)
            left.set_ylabel(f"{step_label}\nbelow − above")
    if family["p_value"] is not None:
        first = family["splits"][family["strongest"]]
        right.plot(first["threshold"], _centred([first])[0], **_RING)
        if left:
            sign = 1 if first["side"] == "below" else -1
            left.plot(first["threshold"], sign * _steps([first])[0], **_RING)
    if len(sides) > 1:
        right.legend()
    right.set_ylabel(label)
    style.log_x_if_wide(right, cuts)
    column = family["column"] or ""
    title = terms(supernovae).x if column == "z" else column_label(column)
    for ax in part.axes:
        ax.margins(y=0.08)
        ax.set_xlabel(_axis_label(title) + _without(family, "value"))


def _sky(part: SubFigure, family: FamilyResult) -> None:
    splits, (left, right) = family["splits"], _panels(part, family, sharey=True)
    robustness, bands, label = _centred(splits)
    pulls = np.divide(*_steps(splits))
    ra, dec = np.array([[split["ra"], split["dec"]] for split in splits]).T
    if dec.min() > 0:  # at the opposite pole, a symmetric split has the same R and the other sign
        ra, dec = np.r_[ra, (ra + 180) % 360], np.r_[dec, -dec]
        robustness, pulls = np.tile(robustness, 2), np.r_[pulls, -pulls]
    # The colour scales are wide enough that chance differences do not fill them.
    usual = np.empty(0) if bands is None else np.median(bands[:, 1], axis=0)
    for ax, values, least, colours, name in (
        (left, pulls, [-3, 3], "RdBu_r", "Step / its error"),
        (right, robustness, usual, "viridis", label),
    ):
        if ax is None:
            continue
        points = ax.scatter(ra, dec, c=values, s=36, lw=0.3, ec=GREY, cmap=colours, clip_on=False)
        points.set_clim(np.nanmin([*values, *least]), np.nanmax([*values, *least]))
        part.colorbar(points, ax=ax, label=name, pad=0.02)
        if bands is not None:
            ax.plot(ra[family["strongest"]], dec[family["strongest"]], **(_RING | {"ms": 11}))
        ax.set(xlim=(360, 0), ylim=(-90, 90), xticks=range(0, 361, 90), yticks=range(-90, 91, 45))
        ax.set_xlabel("RA of the pole [°]" + _without(family, "position"))
    (left or right).set_ylabel("Dec [°]")


def _without(family: FamilyResult, what: str) -> str:
    return f"\n({family['missing']:,} with no {what} left out)" if family["missing"] else ""
