"""The three figures that only the paper has. Call them inside `style.context`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, to_rgba
from matplotlib.figure import Figure

from irobust.models.cosmology import Z_REGULAR, CurvedLCDM, omega_lambda_max
from irobust.paper.method_claims import FISHER_LIMIT
from irobust.plots import style


def draw(measured: Mapping[str, Any]) -> dict[str, Figure]:
    """Return the figures by name, given the content of approximations.json."""
    return {
        "fig01_fisher_error": _fisher_error(measured["fisher"]),
        "fig07_frequentist_limit": _frequentist_limit(measured["frequentist"]),
        "figA1_excluded_region": _excluded_region(),
    }


def _fisher_error(measured: Mapping[str, Any]) -> Figure:
    """Fisher's R against the exact one, and their difference, coloured by the subset's size."""
    order = np.argsort(-np.array(measured["size"]), kind="stable")  # small subsets go on top
    exact, fisher, size = np.array([measured[k] for k in ("exact", "fisher", "size")], float)[
        :, order
    ]
    figure = style.new_figure(columns=2)
    left, right = figure.subplots(1, 2)
    error = np.abs(fisher - exact).clip(min=1e-4)
    norm = LogNorm(size.min(), size.max())
    for ax, x, y in ((left, exact, fisher), (right, size, error)):
        dots = ax.scatter(x, y, c=size, norm=norm, s=4, linewidths=0, rasterized=True)
    middle = float(np.nanmedian(exact))
    left.axline((middle, middle), slope=1, color=style.BLACK, linewidth=0.6, label="$R_F = R_E$")
    left.set(xlabel="Exact robustness $R_E$", ylabel="Fisher approximation $R_F$")
    left.legend(loc="upper left")

    least, most = FISHER_LIMIT
    right.axvline(least, color=style.BLACK, ls="--", lw=0.7, label=f"$N_2 = {least}$")
    right.axhline(most, color=style.BLACK, ls=":", lw=0.9, label=f"Error of {most:g}")
    right.set(xlabel="Size of the subset $N_2$", ylabel="$|R_F - R_E|$", yscale="log")
    right.set_ylim(1e-4, 3 * np.nanmax(error, initial=1))
    right.legend(loc="upper right")
    bar = figure.colorbar(dots, ax=right, label="$N_2$", pad=0.02, aspect=28)
    ticks = [tick for tick in (10, 20, 50, 100, 200, 500, 1000) if size.min() <= tick <= size.max()]
    bar.set_ticks(ticks, labels=[str(tick) for tick in ticks])
    bar.minorticks_off()
    if failed := measured["counts"]["at_edge"] + measured["counts"]["not_positive"]:
        text = f"{failed} subsets have no Fisher form\nand are integrated exactly"
        left.text(0.96, 0.05, text, transform=left.transAxes, ha="right", fontsize="small")
    return figure


def _frequentist_limit(measured: Mapping[str, Any]) -> Figure:
    """Two mocks' binned -2 R_freq, with 3 sigma bars, over the chi-square density."""
    edges = np.array(measured["edges"])
    counts, expected = np.array(measured["counts"])[:, :-1], np.array(measured["expected"])[:-1]
    unit = 1 / (measured["partitions"] * np.diff(edges))
    figure = style.new_figure()
    ax, centres = figure.subplots(), (edges[:-1] + edges[1:]) / 2
    ax.stairs(unit * expected, edges, color="k", baseline=None, label=r"$\chi^2$ with 3 d.o.f.")
    bars: dict[str, Any] = {"ms": 2.2, "elinewidth": 0.6, "capsize": 1.2, "capthick": 0.6}
    for k, (colour, marker, shift) in enumerate([(style.RED, "s", -0.12), (style.BLUE, "o", 0.12)]):
        x, errors = centres + shift * np.diff(edges), 3 * unit * np.sqrt(counts[k])
        label = f"Mock {k + 1}, with 3σ bars"
        ax.errorbar(x, unit * counts[k], errors, fmt=marker, color=colour, label=label, **bars)
    ax.set_xlabel(r"$-2R_\mathrm{freq} = \hat\chi^2_\mathrm{tot} - \hat\chi^2_1 - \hat\chi^2_2$")
    ax.set(ylabel="iR-PDF", xlim=(edges[0], edges[-1]), ylim=(0, None))
    ax.legend(loc="upper right")
    return figure


def _excluded_region() -> Figure:
    """Where H^2 falls to zero before z = 2, beside the usual no-Big-Bang line."""
    figure = style.new_figure()
    ax = figure.subplots()
    low, high = -3.0, 4.0
    omega_m = np.linspace(-2.1, 2.1, 841)
    edge = omega_lambda_max(omega_m)
    label = f"Excluded: $H^2 \\leq 0$ at some $z < {Z_REGULAR:g}$"
    shade = to_rgba(style.GREEN, 0.3)
    ax.fill_between(omega_m, edge, high + 1, fc=shade, ec=style.GREEN, lw=1.0, label=label)

    # Any negative density of matter stops the expansion at some redshift.
    positive = np.geomspace(1e-9, omega_m[-1], 300)
    usual = np.append(low, omega_lambda_max(positive, np.inf))
    ax.plot(np.append(0, positive), usual, "--", color=style.RED, label="Usual no-Big-Bang line")
    ax.text(-0.72, -2.3, "Allowed\nin addition", ha="center", va="center", color=style.GREY)
    ax.text(1.0, -0.6, "Allowed", ha="center", va="center", color=style.GREY)
    xlabel, ylabel = CurvedLCDM().labels
    ax.set(xlabel=xlabel, ylabel=ylabel, xlim=(-2, 2), ylim=(low, high))
    ax.legend(loc="upper left")
    return figure
