"""Time the exact scan of Union2.1 beside other ways to R, each on one core.

    IROBUST_DATA=folder python tests/benchmarks/speed.py

Nested sampling is included if dynesty is installed: pip install -e ".[benchmark]".
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time
from importlib.util import find_spec

import numpy as np
from baselines import DenseBaseline, nested_log_evidence, scipy_log_evidence

from irobust import normalise, scan, simulate
from irobust.read.public import read_public
from irobust.scanning.evidence import slow
from irobust.scanning.evidence.exact import ExactEvidence
from irobust.scanning.scanner import Scanner

PARTITIONS = 500_000


def timed(function, repeats=3):
    """Return the least time of several runs, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def arithmetic_limit(scanner, sizes):
    """Time the kernel's multiply-adds alone, at the rate of a large matrix product."""
    tiers, n = ExactEvidence(scanner.fits[0]).resolution.low_rank.tiers, len(scanner.catalogue)
    smallest = -np.array([tier.smallest for tier in tiers])
    own, rest = (np.searchsorted(smallest, -side) for side in (sizes, n - sizes))
    rank = np.array([tier.rank for tier in tiers])
    # A node takes 3 for each basis function, and about 16 for its exponential and its test.
    at_nodes = np.array([tier.nodes.width for tier in tiers]) * (3 * rank + 16)
    operations = np.mean(2 * rank[own] * sizes + at_nodes[own] + at_nodes[rest])
    matrix = np.ones((1500, 1500), dtype=np.float32)
    return operations * timed(lambda: matrix @ matrix)[0] / 1500**3


def main():
    catalogue = normalise(read_public("union21", os.environ["IROBUST_DATA"]))
    scanner, baseline = Scanner(catalogue), DenseBaseline(catalogue)
    masks = np.concatenate([block.masks() for block in scanner.sampler.draw(0, 20_000, 1)])
    ours = scanner.scan(0, PARTITIONS, 1)

    rows = {}
    seconds, _ = timed(lambda: scanner.scan(0, PARTITIONS, 1))
    rows["exact scan, drawing included"] = seconds / PARTITIONS
    for count in (PARTITIONS, PARTITIONS // 10):
        seconds, _ = timed(lambda count=count: scan(catalogue, count, 1))
        rows[f"the same with its fit and tables, {count} partitions"] = seconds / count
    seconds, values = timed(lambda: baseline.robustness(masks))
    rows["dense baseline, masks and tables given"] = dense = seconds / len(masks)
    gaps = {"dense baseline": values - ours.robustness[: len(masks)]}

    large = np.flatnonzero(ours.size[: len(masks)] > 90)[:20]
    sides = [(catalogue.select(masks[t]), catalogue.select(~masks[t])) for t in large]
    seconds, values = timed(lambda: [sum(map(scipy_log_evidence, pair)) for pair in sides])
    rows["plain SciPy, Fisher approximation"] = seconds / len(sides)
    gaps["plain SciPy"] = scipy_log_evidence(catalogue) - values - ours.robustness[large]

    if find_spec("dynesty"):
        subsets = [catalogue.select(masks[ours.size[: len(masks)].argmin()]), *sides[0], catalogue]
        seconds, found = timed(lambda: [nested_log_evidence(s, 1) for s in subsets], repeats=1)
        rows["nested sampling, two evidences"] = 2 * seconds / len(subsets)
        for subset, (value, error) in zip(subsets, found, strict=True):
            exact = slow.integrate(subset, scanner.fits[0].model)[0]
            print(f"ln I of {len(subset)} rows: {exact:.3f}; nested {value:.2f} +- {error:.2f}")
    rows["this processor's arithmetic limit"] = arithmetic_limit(scanner, ours.size)

    first = next(iter(rows.values()))
    print(f"\n{'':56}{'us/partition':>15}{'dense / this':>14}{'this / exact':>14}")
    for name, each in rows.items():
        print(f"{name:56}{each * 1e6:15.2f}{dense / each:14.3g}{each / first:14.3g}")
    for name, gap in gaps.items():
        print(f"{name} differs from the scan by a median of {np.median(np.abs(gap)):.4f}")

    print(f"\n{'rows':>8}{'us/partition':>16}{'ns/row':>10}")
    for n in (580, 5_800, 100_000):
        other, count = Scanner(simulate(n, 1)), 100_000_000 // n
        each = timed(lambda s=other, c=count: s.scan(0, c, 1), repeats=2)[0] / count
        print(f"{n:8}{each * 1e6:16.1f}{each / n * 1e9:10.1f}")


if __name__ == "__main__":
    main()
