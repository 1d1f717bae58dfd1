"""Check the paper's extrapolation from 100 mocks against a run with many more.

    python tests/benchmarks/pearson_tail.py results/union21_plus results/union21 --out results/tail

Prints Markdown tables, and writes pearson_tail.json, .pdf and .png in the output folder.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from extrapolation import check_tail, draw_tail

from irobust.errors import IrobustError
from irobust.mocks.significance import SIGMA_CONVENTION
from irobust.plots import style
from irobust.scanning.histogram import Histogram
from irobust.storage.documents import read_json, write_json
from irobust.storage.scans import load_histograms, load_scan

PAPER_BINS = [(-20, -6), (-6, -4), (3.75, 4)]


def check_dataset(folder, bins, set_size):
    data = Histogram.of(load_scan(folder / "scan.h5"))
    histograms = load_histograms(folder / "histograms.h5")
    mocks = np.array([[mock.heights(edges)[0] for edges in bins] for mock in histograms])
    return {
        f"({edges[0]:g}, {edges[1]:g}]": check_tail(float(data.heights(edges)[0]), column, set_size)
        for edges, column in zip(bins, mocks.T, strict=True)
    }


def draw(datasets, folder):
    with style.context():
        figure = style.new_figure(columns=2, height=0.4 + 2.2 * len(datasets))
        columns = len(datasets[0][1])
        grid = figure.subplots(len(datasets), columns, squeeze=False, sharey="row")
        for axes, (summary, checks) in zip(grid, datasets, strict=True):
            for ax, (label, check) in zip(axes, checks.items(), strict=True):
                draw_tail(ax, check)
                ax.set_title(
                    f"{style.plain(summary['name'], 24)}: $R$ in {label}".replace("-", "−")
                )
            for ax in axes[1:]:
                ax.set_ylabel("")
        fullest = max((ax.get_legend_handles_labels() for ax in grid.flat), key=lambda h: len(h[0]))
        figure.legend(*fullest, loc="outside upper center", ncols=5)
        style.save(figure, [folder / "pearson_tail.pdf", folder / "pearson_tail.png"])


def spread(sigmas):
    if sigmas is None:
        return "none | none"
    text = "{median:.2f} ({low_68:.2f} to {high_68:.2f}) | {share_outside_support:.0%}"
    return text.format(**sigmas).replace("inf", "∞")


def print_tables(name, result):
    print(f"\n## {name}: global {result['global_p_text']}\n")
    print(
        "| bin | mocks at least as high | p of an excess | σ | Pearson σ (68%) | outside support |"
    )
    print("| --- " * 6 + "|")
    for label, row in result["bins"].items():
        p, sigma = ("≤ ", "≥ ") if row["mocks_at_least"] == 0 else ("", "")
        if row["p_deficit"] * (row["mocks"] + 1) < 1.5:
            sigma = "≤ "
        print(
            f"| {label} | {row['mocks_at_least']} of {row['mocks']} | {p}{row['p_excess']:.2g} "
            f"| {sigma}{row['sigma_empirical']:.2f} | {spread(row['sigma_pearson'])} |"
        )
    print("\n| bin | tail | σ | Gaussian σ | Pearson σ (68%) | outside support | 95% bound holds |")
    print("| --- " * 7 + "|")
    for label, row in result["bins"].items():
        for tail in row["tails"]:
            print(
                f"| {label} | {tail['tail']:.2g} | {tail['sigma_empirical']:.2f} "
                f"| {tail['sigma_gaussian']:.2f} | {spread(tail['sigma_pearson'])} "
                f"| {tail['bounds_that_hold']} of {tail['bounds']} |"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("datasets", nargs="+", type=Path, help="the results folder of each dataset")
    parser.add_argument("--out", type=Path, required=True, help="folder for the figure and JSON")
    parser.add_argument("--set-size", type=int, default=100, help="mocks behind each template")
    parser.add_argument(
        "--bin", nargs=2, type=float, action="append", metavar=("LOW", "HIGH"), dest="bins"
    )
    args = parser.parse_args()
    bins = args.bins or PAPER_BINS
    datasets = [
        (read_json(folder / "summary.json"), check_dataset(folder, bins, args.set_size))
        for folder in args.datasets
    ]
    results = {}
    for summary, checks in datasets:
        result = {key: summary[key] for key in ("global_p", "global_p_text")}
        result["bins"] = {label: check.as_dict(summary["seed"]) for label, check in checks.items()}
        results[summary["name"]] = result
        print_tables(summary["name"], result)
    print(f"\n{SIGMA_CONVENTION}")
    args.out.mkdir(parents=True, exist_ok=True)
    write_json(args.out / "pearson_tail.json", results)
    draw(datasets, args.out)


if __name__ == "__main__":
    try:
        main()
    except (IrobustError, OSError) as error:
        sys.exit(f"error: {error}")
