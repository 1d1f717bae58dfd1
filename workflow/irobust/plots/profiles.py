"""Binned residuals along a few variables, on the bands that noise alone allows."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irobust.dependence.profiles import Profile
from irobust.labels import capitalised
from irobust.plots import style


def profiles_figure(profiles: Sequence[Profile], label: str, colour: str = style.RED) -> Figure:
    """Return a panel for each profile. `label` says what was averaged."""
    columns = 1 + (len(profiles) > 1)
    rows = max(1, -(-len(profiles) // columns))
    figure = style.new_figure(columns, 2.1 * rows + 0.2)
    for k, profile in enumerate(profiles):
        draw_profile(figure.add_subplot(rows, columns, k + 1), profile, label, colour)
    if profiles:
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3
        )
    else:
        style.note(figure.add_subplot(), "No column could be searched.")
    return figure


def draw_profile(ax: Axes, profile: Profile, label: str, colour: str = style.RED) -> None:
    """Draw numbers along the x axis, and categories down the y axis."""
    means, errors, x = np.array([profile["means"], profile["errors"], profile["centres"]])
    title, names = style.plain(capitalised(profile["title"]), 52), profile["categories"]
    place = np.arange(len(means))
    for width, shade, name in ((2, style.BANDS[2], "2σ of noise"), (1, style.BANDS[1], "1σ")):
        if names:
            ax.barh(place, 2 * width * errors, 0.75, -width * errors, color=shade, label=name)
        else:
            ax.fill_between(x, -width * errors, width * errors, color=shade, lw=0, label=name)
    (ax.axvline if names else ax.axhline)(0, color=style.GREY, linewidth=0.6)
    ax.plot(*((means, place) if names else (x, means)), "o", color=colour, ms=3.5, label="Data")
    ax.use_sticky_edges = False
    ax.locator_params(nbins=5)
    if names:
        ax.set_yticks(
            place,
            [style.plain(name.removeprefix("the "), 48).replace(" and ", ",\n") for name in names],
        )
        ax.tick_params(axis="y", length=0)
        ax.set(ylim=(len(names) - 0.4, -0.6), xlabel=label, title=title)
    else:
        ax.set(xlabel=title, ylabel=label)
