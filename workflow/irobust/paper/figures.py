"""The three figures that only the paper has. Call them inside `style.context`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from irobust.paper.method_claims import FISHER_LIMIT
from irobust.plots import style
from irobust.plots.approximations import draw_fisher_error, draw_frequentist_limit
from irobust.plots.domain import draw_domain


def draw(measured: Mapping[str, Any]) -> dict[str, Figure]:
    """Return the figures by name, given the content of approximations.json."""
    domain = style.new_figure()
    draw_domain(domain.subplots())
    return {
        "fig01_fisher_error": _fisher_error(measured["fisher"]),
        "fig07_frequentist_limit": _frequentist_limit(measured["frequentist"]),
        "figA1_excluded_region": domain,
    }


def _fisher_error(measured: Mapping[str, Any]) -> Figure:
    """Fisher's R against the exact one."""
    exact, fisher = (np.array(measured[key], dtype=float) for key in ("exact", "fisher"))
    figure = style.new_figure(columns=2)
    left, right = figure.subplots(1, 2)
    draw_fisher_error(left, right, exact, fisher, np.array(measured["size"]), FISHER_LIMIT)
    if failed := measured["counts"]["at_edge"] + measured["counts"]["not_positive"]:
        text = f"{failed} subsets have no Fisher form\nand are integrated exactly"
        left.text(0.96, 0.05, text, transform=left.transAxes, ha="right", fontsize="small")
    return figure


def _frequentist_limit(measured: Mapping[str, Any]) -> Figure:
    """Two mocks against chi-square."""
    edges = np.array(measured["edges"])
    counts, expected = np.array(measured["counts"])[:, :-1], np.array(measured["expected"])[:-1]
    unit = 1 / (measured["partitions"] * np.diff(edges))
    figure = style.new_figure()
    draw_frequentist_limit(
        figure.subplots(), edges, unit * counts, unit * np.sqrt(counts), unit * expected
    )
    return figure
