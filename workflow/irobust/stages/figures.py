"""Draw the figures that every dataset gets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from irobust.fitting import Fit, fit
from irobust.plots import figures, style
from irobust.plots.bins import Bin
from irobust.scanning.histogram import Histogram
from irobust.scanning.settings import ScanSettings
from irobust.significance.table import bin_table
from irobust.storage.atomic import FilePath
from irobust.storage.catalogues import load_catalogue
from irobust.storage.documents import read_json
from irobust.storage.scans import load_histograms, load_scan


def run(
    inputs: Mapping[str, Any],
    outputs: Mapping[str, Sequence[FilePath]],
    *,
    settings: Mapping[str, Any],
    look: Mapping[str, Any],
) -> None:
    """Write each figure to the files that `outputs` lists under its name."""
    chosen, summary = style.Style(**look), read_json(inputs["summary"])
    found = np.array(list(summary["fit"]["parameters"].values()))
    best = fit(load_catalogue(inputs["catalogue"]), settings["model"], start=found)
    edges = shown_edges(summary, chosen.shown_bins)
    bins = load_bins(inputs["scan"], inputs["histograms"], edges)
    with style.context(chosen):
        drawn = {
            "hubble": figures.hubble_figure(best),
            "contours": figures.contours_figure(best, _known_robustness(best, settings)),
            "ir_pdf": figures.ir_pdf_figure(summary["bins"], chosen),
            "bin_heights": figures.bin_heights_figure(bins, chosen),
            "bin_correlation": figures.bin_correlation_figure(bins, chosen),
        }
        for name, figure in drawn.items():
            style.save(figure, outputs[name])


def shown_edges(
    summary: Mapping[str, Any], named: Sequence[Sequence[float]]
) -> list[tuple[float, float]]:
    """Return up to two bins: those named, then the strongest that do not overlap them."""
    chosen = [(low, high) for low, high in named]
    for ranking in ("overall", "fine", "coarse"):
        for row in (summary["bins"][position] for position in summary["strongest"][ranking]):
            if all(row["high"] <= low or high <= row["low"] for low, high in chosen):
                chosen.append((row["low"], row["high"]))
    return sorted(chosen[:2])


def load_bins(
    scan: FilePath, histograms: FilePath, edges: Sequence[tuple[float, float]]
) -> list[Bin]:
    """Bin the stored scans in each (low, high], whether or not the summary has that bin."""
    data = Histogram.of_values(load_scan(scan).robustness)
    mocks = np.array([[m.heights(pair)[0] for pair in edges] for m in load_histograms(histograms)])
    return [
        Bin(bin_table(data, mocks[:, [k]], pair, resamples=0)[0], mocks[:, k])
        for k, pair in enumerate(edges)
    ]


def _known_robustness(best: Fit, settings: Mapping[str, Any]) -> float | None:
    groups = figures.known_groups(best)
    if len(groups) == 1 or min(group.rows.sum() for group in groups) < figures.MIN_ROWS:
        return None
    from irobust.scanning.scanner import Scanner  # slow to import, and seldom needed

    scanner = Scanner(best.catalogue, ScanSettings(**settings))
    return float(scanner.robustness(groups[1].rows[None])[0])
