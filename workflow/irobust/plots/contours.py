"""Confidence contours of a likelihood; a model with one parameter gets a curve."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from irobust.plots.surface import LEVELS, Surface


def label_contours(ax: Axes, labels: Sequence[str], remark: str = "") -> None:
    """Name the first two parameters, and state the levels."""
    ax.set(xlabel=labels[0], ylabel=labels[1] if len(labels) > 1 else "Relative likelihood")
    ax.set_title(f"68.3, 95.4 and 99.7% {'regions' if len(labels) > 1 else 'intervals'}{remark}")


def draw_surface(
    ax: Axes, surface: Surface, colour: str, label: str, filled: bool = True, linestyle: str = "-"
) -> None:
    """Draw one surface. The view grows to hold every surface drawn on these axes so far."""
    x, y, delta = surface.x, surface.y, surface.delta
    if y is None:
        height = np.exp(-0.5 * delta)
        ax.plot(x, height, color=colour, linestyle=linestyle, label=label)
        for sigmas in (1, 2, 3) if filled else ():
            inside = (delta <= sigmas**2).tolist()
            ax.fill_between(x, height, where=inside, color=colour, alpha=0.2, linewidth=0)
        ax.set_ylim(0, 1.3)
        return

    seen = ax.dataLim.frozen()
    delta = np.minimum(delta, 4 * LEVELS[-1])  # closes the contours where the likelihood is zero
    if filled:
        shades = [to_rgba(colour, alpha) for alpha in (0.55, 0.32, 0.14)]
        ax.contourf(x, y, delta, levels=[-np.inf, *LEVELS], colors=shades)
    lines = ax.contour(
        x, y, delta, levels=LEVELS, colors=colour, linewidths=0.8, linestyles=linestyle
    )
    ax.plot(*surface.best[:2], "+", color=colour, markersize=4, markeredgewidth=0.8)
    ax.plot([], [], color=colour, linestyle=linestyle, label=label)

    # Matplotlib would show the whole sheared grid, and only the last one.
    ax.dataLim.set(seen)
    ax.update_datalim(np.vstack([surface.best[:2], *(p.vertices for p in lines.get_paths())]))
    # A region that the domain's edge cuts off reaches further than its contour.
    ax.update_datalim(np.column_stack([x[delta < LEVELS[-1]], y[delta < LEVELS[-1]]]))
    view = ax.dataLim.expanded(1.14, 1.14)
    ax.set(xlim=view.intervalx, ylim=view.intervaly)
