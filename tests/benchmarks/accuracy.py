"""Measure the scan's error on several catalogues, and how far the other methods lie from exact.

IROBUST_DATA=folder python tests/benchmarks/accuracy.py
"""

import os
import warnings

import numpy as np

from irobust import inject, normalise, scan
from irobust.errors import IrobustWarning
from irobust.read.public import read_public
from irobust.scanning.accuracy import check
from irobust.scanning.scanner import Scanner

SAMPLE = 200
SIZES = [(10, 30), (31, 90), (91, 10_000)]


def main():
    warnings.simplefilter("ignore", IrobustWarning)
    folder = os.environ["IROBUST_DATA"]
    names = ("union21", "union21_plus", "des_sn5yr", "pantheon_plus")
    catalogues = {name: read_public(name, folder, covariance=False) for name in names}
    eds = {"omega_m": 1, "omega_lambda": 0}
    catalogues["union21_eds"] = inject(catalogues["union21"], seed=1, count=100, parameters=eds)

    print(f"Against the slow integrator, {SAMPLE} partitions, half of them hard")
    for name, catalogue in catalogues.items():
        scanner = Scanner(normalise(catalogue, "scale" if name == "pantheon_plus" else "linear"))
        report, counts = check(scanner, 2000, 1, SAMPLE), scanner.scan(0, 100_000, 1).counts
        print(f"{name:14} median {report['median_error']:.5f}, largest {report['max_error']:.4f}")
        print(f"{'':14} in 100000 partitions: {counts}")

    print("\nMedian and 95th percentile of |R - exact R|, by size:", SIZES)
    for name, method in [("union21", "fisher"), ("union21", "linear"), ("des_sn5yr", "linear")]:
        catalogue = normalise(catalogues[name])
        exact, other = (scan(catalogue, 10_000, 1, method=m) for m in ("exact", method))
        gap = np.abs(other.robustness - exact.robustness)
        spans = [gap[(low <= exact.size) & (exact.size <= high)] for low, high in SIZES]
        print(f"{name:10}{method:8}", *(np.quantile(span, [0.5, 0.95]).round(3) for span in spans))


if __name__ == "__main__":
    main()
