"""The false alarms and the coverage of a comparison, and the time that matching takes.

    python tests/benchmarks/comparison.py [--draws 200] [--rows 100000] [--catalogue NAME]

Each draw makes two copies of one catalogue. Each copy keeps a random share of the rows, shuffled
and with t5 noise of its own, and the second has its names respelled and a constant added.
"""

import argparse
import time
import warnings

import numpy as np
from scipy.stats import binomtest

from irobust import Catalogue, compare
from irobust.comparison.matching import match
from irobust.errors import IrobustWarning
from irobust.read.retrieval import load_catalogue

STEP, NOISE = 0.04, 0.04


def share(flags):
    low, high = binomtest(int(sum(flags)), len(flags)).proportion_ci()
    return f"{sum(flags)} of {len(flags)}, {np.mean(flags):.1%} ({low:.1%} to {high:.1%})"


def copies(catalogue, kept, rng):
    a, b = (
        catalogue.select(rng.permutation(len(catalogue))[: int(kept * len(catalogue))])
        for _ in range(2)
    )
    # The noise is larger where the errors are, as that of a real difference is.
    a, b = (
        x.with_values(x.mu + NOISE * np.minimum(x.sigma / 0.2, 3) * rng.standard_t(5, len(x)))
        for x in (a, b)
    )
    names = [f"SN{name}" if name[0].isdigit() else name.swapcase() for name in b.names]
    return a, b.replace(names=names, mu=b.mu + 19.3)


def calibration(catalogue, kept, draws):
    pairs, alarms, covered, found = [], [], [], []
    for seed in range(draws):
        a, b = copies(catalogue, kept, np.random.default_rng(seed))
        alarms.append(compare(a, b, model="flat_lcdm", seed=seed).consistent is False)
        stepped = compare(
            a.with_values(a.mu + STEP * (a.z <= 0.1)), b, model="flat_lcdm", seed=seed
        )
        covered.append(abs(stepped.low_z_step - STEP) <= 1.96 * stepped.low_z_step_error)
        found.append(stepped.consistent is False)
        pairs.append(stepped.pairs)
    print(f"Copies that keep {kept:.0%} of the rows, with {np.mean(pairs):.0f} pairs on average:")
    print(f"  called different with no step: {share(alarms)}")
    print(f"  a step of {STEP} mag is within 1.96 errors: {share(covered)}")
    print(f"  called different with that step: {share(found)}", flush=True)


def matching(rows):
    rng = np.random.default_rng(0)
    columns = {
        "ra": rng.uniform(0, 360, rows),
        "dec": np.degrees(np.arcsin(rng.uniform(-1, 1, rows))),
        "PKMJD": rng.uniform(60_000, 63_000, rows),
    }
    z, names = rng.uniform(0.01, 1.2, rows), np.array([f"{k}a" for k in range(1, rows + 1)])
    for way, prefix in (("name", "SN"), ("position and date", "other")):
        a = Catalogue(z, 5 * np.log10(z), np.full(rows, 0.1), names=names, columns=columns)
        order = rng.permutation(rows)
        b, start = a.replace(names=np.strings.add(prefix, names)).select(order), time.process_time()
        i, j = match(a, b).rows
        seconds = time.process_time() - start
        print(
            f"By {way}: {np.sum(order[j] == i):,} right pairs of {len(i):,}, {seconds:.1f} s of CPU"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--catalogue", default="pantheon_plus")
    parser.add_argument("--kept", type=float, nargs="+", default=[0.5, 0.2])
    args = parser.parse_args()
    warnings.simplefilter("ignore", IrobustWarning)
    if args.rows:
        matching(args.rows)
    for kept in args.kept if args.draws else ():
        calibration(load_catalogue(args.catalogue, covariance=False), kept, args.draws)


if __name__ == "__main__":
    main()
