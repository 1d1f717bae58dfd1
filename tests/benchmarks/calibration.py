"""Measure the global test's false alarms on clean catalogues, and its power on spoilt ones.

    python tests/benchmarks/calibration.py clean --catalogue FILE [--covariance FILE] [--z-min Z]
    python tests/benchmarks/calibration.py eds --catalogue FILE --draws 100

Each draw takes the redshifts, errors and best fit of the catalogue (by default a simulated one),
and goes through `assess` as a user's would: normalised, with its own mocks and its own seed.
"""

import argparse
import sys

import numpy as np
from scipy import stats

from irobust.assessment import assess
from irobust.errors import IrobustError
from irobust.mocks.gaussian import inject, simulate
from irobust.read import read_catalogue

CONTAMINANTS = {
    "clean": {"count": 0},
    "eds": {"count": 100, "parameters": {"omega_m": 1, "omega_lambda": 0}},
    "outliers": {"count": 5, "offset": 1.5},
}
# The global p-value does not depend on the bins, and one bin is the quickest.
ONE_BIN = {"fine": [-1e6, 1e6], "coarse": [-1e6, 1e6]}


def global_p_values(template, contaminant, args):
    for seed in range(args.first_seed, args.first_seed + args.draws):
        draw = inject(template, seed=seed, **contaminant)
        result = assess(draw, args.mocks, args.partitions, seed, bins=ONE_BIN, check_sample=0)
        print(f"seed {seed}: p = {result.global_p:.4f}", file=sys.stderr)
        yield result.global_p


def report(p_values, mocks, clean):
    ranks = np.rint(p_values * (mocks + 1))
    for alpha in (0.01, 0.05, 0.2, 0.5):
        allowed = int(alpha * (mocks + 1) + 1e-9)
        if not allowed:
            continue
        hits, expected = int((ranks <= allowed).sum()), allowed / (mocks + 1)
        test = stats.binomtest(hits, ranks.size, expected)
        low, high = test.proportion_ci(0.95)
        line = f"p ≤ {alpha:g}: {hits} of {ranks.size} = {hits / ranks.size:.1%}"
        line += f" (95% interval {low:.1%} to {high:.1%})"
        print(
            line + (f"; expected {expected:.1%}, binomial p = {test.pvalue:.2f}" if clean else "")
        )
    error = p_values.std(ddof=1) / p_values.size**0.5
    line = f"mean p = {p_values.mean():.3f} ± {error:.3f}"
    print(line + (f"; expected {(mocks + 2) / (2 * mocks + 2):.3f}" if clean else ""))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kind", choices=CONTAMINANTS)
    parser.add_argument("--catalogue", help="gives the redshifts and errors; default: simulated")
    parser.add_argument("--covariance")
    parser.add_argument("--z-min", type=float)
    parser.add_argument("--every", type=int, default=1, help="keep one row in this many")
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--mocks", type=int, default=19, help="19 is the fewest that reach 5%%")
    parser.add_argument("--partitions", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=1)
    args = parser.parse_args()
    if args.catalogue:
        template = read_catalogue(args.catalogue, covariance=args.covariance, z_min=args.z_min)
    else:
        template = simulate(580, seed=0)
    template = template.select(np.arange(0, len(template), args.every))
    print(
        f"{args.kind}: {args.draws} draws of {len(template)} rows, each with {args.mocks} mocks "
        f"of {args.partitions} partitions"
    )
    p_values = np.fromiter(global_p_values(template, CONTAMINANTS[args.kind], args), float)
    report(p_values, args.mocks, args.kind == "clean")


if __name__ == "__main__":
    try:
        main()
    except IrobustError as error:
        sys.exit(f"error: {error}")
