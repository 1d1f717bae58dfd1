"""False alarms of the directed splits against Gaussian mocks, and their power.

    python tests/benchmarks/splits.py [--catalogue union21] [--clean 100] [--draws 25]

Each trial redraws a public catalogue about its best fit, shifts one survey, and runs the default
splits from the start, normalising and drawing mocks of its own. With --real it prints what the
splits find in the catalogue itself. The files are looked for in IROBUST_DATA.
"""

import argparse
import os

import numpy as np
from scipy import stats

from irobust import directed_splits
from irobust.checks.splits.wording import finding
from irobust.labels import with_error
from irobust.mocks.gaussian import inject
from irobust.read.public import read_public
from irobust.read.releases import PUBLIC

ALPHA = 0.05


def trials(catalogue, survey, offset, seeds, **settings):
    rows = catalogue.columns["survey"] == survey
    return [
        directed_splits(
            inject(catalogue, seed=seed, rows=rows, offset=offset), seed=seed, **settings
        )
        for seed in seeds
    ]


def rate(flags):
    """A count, with its exact 95% binomial interval."""
    low, high = stats.binomtest(sum(flags), len(flags)).proportion_ci()
    return f"{sum(flags)}/{len(flags)} = {np.mean(flags):.1%} ({low:.1%} to {high:.1%})"


def report_alarms(results):
    print(f"  all families: {rate([r['p_value'] <= ALPHA for r in results])}")
    for families in zip(*(r["families"] for r in results), strict=True):
        print(f"  {families[0]['title']}: {rate([f['p_value'] <= ALPHA for f in families])}")


def report_real(result):
    print(f"p = {result['p_value']:.3g} with {result['mocks']} mocks, by {result['method']}")
    said = finding(result, ALPHA)
    print(f"  against sign flips, p = {result['flip_p']:.3g}. {said.headline}", *said.exclusions)
    for family in result["families"]:
        split = family["splits"][family["strongest"]]
        step = (
            ""
            if split["step"] is None
            else f", step {with_error(split['step'], split['step_error'])}"
        )
        print(
            f"  {family['title']}: p = {family['p_value']:.3g}; {split['label']} "
            f"({split['size']} rows) has R = {split['robustness']:.2f} against a median of "
            f"{split['mock_median']:.2f}, local p = {split['p_local']:.3g}{step}"
        )
    for entry in result["skipped"]:
        print(f"  not tested: {entry['family']}, {entry['label']}. {entry['reason']}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--catalogue", choices=PUBLIC, default="union21")
    parser.add_argument("--real", action="store_true", help="analyse the catalogue itself")
    parser.add_argument("--clean", type=int, default=100, help="clean catalogues")
    parser.add_argument("--draws", type=int, default=25, help="catalogues for each offset")
    parser.add_argument("--offsets", type=float, nargs="*", default=[0.05, 0.1])
    parser.add_argument("--survey", help="the survey to shift (default: the largest)")
    parser.add_argument("--mocks", type=int, help="default: 19 a trial, 200 with --real")
    parser.add_argument("--method", help="default: exact, or linear with a covariance")
    args = parser.parse_args()

    catalogue = read_public(args.catalogue, os.environ.get("IROBUST_DATA", "resources/retrieved"))
    if args.real:
        report_real(directed_splits(catalogue, mocks=args.mocks or 200, method=args.method))
        return

    settings = {"mocks": args.mocks or 19, "method": args.method}
    surveys, sizes = np.unique(catalogue.columns["survey"], return_counts=True)
    survey = args.survey or surveys[np.argmax(sizes)]
    if args.clean:
        print(f"Clean catalogues with p ≤ {ALPHA}:")
        results = trials(catalogue, survey, 0.0, range(args.clean), **settings)
        report_alarms(results)
        local = [
            any(split["p_local"] <= ALPHA for f in r["families"] for split in f["splits"])
            for r in results
        ]
        print(f"  the best local p, with no correction: {rate(local)}")
        print(f"  mean p: {np.mean([r['p_value'] for r in results]):.3f}", flush=True)
    for offset in args.offsets:
        print(f"Survey {survey} ({sizes[surveys == survey][0]} rows) fainter by {offset} mag:")
        results = trials(catalogue, survey, offset, range(args.draws), **settings)
        report_alarms(results)
        first = [r["families"][0] for r in results]
        named = [f["splits"][f["strongest"]]["value"] == survey for f in first]
        print(f"  it is the most discrepant survey: {rate(named)}", flush=True)


if __name__ == "__main__":
    main()
