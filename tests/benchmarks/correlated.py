"""Time the scan of catalogues with a covariance, in CPU seconds on one core.

    IROBUST_DATA=folder python tests/benchmarks/correlated.py
    python tests/benchmarks/correlated.py --write folder

The first times Pantheon+ and simulated surveys. The second writes one of those for a whole run.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import time
from pathlib import Path

import numpy as np

from irobust import fit, normalise, scan, simulate
from irobust.mocks.gaussian import Mocks
from irobust.read.public import read_public
from irobust.scanning.scanner import Scanner

PARTITIONS, COMPARED, MOCKS = 300_000, 2000, 100


def timed(function, repeats=1):
    """Return the least CPU time of several runs, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        times.append(time.process_time() - start)
    return min(times), result


def survey(n, seed=1):
    """Simulate `n` rows with a covariance of the kind that Pantheon+ and DES have.

    A tenth of the nearby rows observe another row's supernova again. Sixty systematics, from 0.02
    mag down, each have a smooth trend in each survey and a part that differs from row to row.
    Nearby supernovae share their peculiar velocities over a fifth of a radian, which adds a weak
    part of full rank. The matrix is rounded to float32, as DES's is.
    """
    rng, base = np.random.default_rng(seed), simulate(n, seed)
    z, names = base.z.copy(), base.names.copy()
    surveys = np.unique(base.columns["survey"], return_inverse=True)[1]
    nearby = np.flatnonzero(z < 0.1)
    first, again = rng.choice(nearby, (2, len(nearby) // 10), replace=False)
    z[again], names[again] = z[first], names[first]
    trend = np.cos(np.outer(z, rng.uniform(0, 8, 60)) + rng.uniform(0, 2 * np.pi, (3, 60))[surveys])
    modes = 0.02 * (trend + 0.5 * rng.standard_normal((n, 60))) / np.arange(1, 61) ** 0.7
    matrix = modes @ modes.T
    matrix[range(n), range(n)] += base.sigma**2
    matrix[first, again] += 0.6 * base.sigma[first] * base.sigma[again]
    matrix[again, first] = matrix[first, again]
    sky = rng.standard_normal((n, 3))
    sky[again] = sky[first]
    sky /= np.linalg.norm(sky, axis=1, keepdims=True)
    shared, motion = np.exp((sky[nearby] @ sky[nearby].T - 1) / 0.2**2), 2.17e-4 / z[nearby]
    matrix[np.ix_(nearby, nearby)] += shared * np.outer(motion, motion)
    columns = {
        "survey": base.columns["survey"],
        "ra": np.degrees(np.arctan2(sky[:, 1], sky[:, 0])) % 360,
        "dec": np.degrees(np.arcsin(sky[:, 2])),
        "host_mass": rng.normal(10, 0.8, n),
    }
    matrix = matrix.astype(np.float32)
    catalogue = base.replace(z=z, names=names, columns=columns, covariance=matrix)
    return catalogue.with_values(fit(base).curve(z) + catalogue.noise(rng))


def write(folder, n):
    catalogue = survey(n)
    folder.mkdir(parents=True, exist_ok=True)
    columns = {"name": catalogue.names, "z": catalogue.z, "mu": catalogue.mu} | catalogue.columns
    rng = np.random.default_rng(0)
    for number in range(20 - len(catalogue.columns)):  # a quarter of them lack some values
        missing = rng.random(n) < (0.2 if number % 4 == 0 else 0)
        columns[f"property_{number}"] = np.where(missing, np.nan, rng.standard_normal(n).round(4))
    lines = [columns, *zip(*columns.values(), strict=True)]
    (folder / "table.csv").write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    np.save(folder / "covariance.npy", catalogue.covariance)
    print(f"irobust run {folder}/table.csv --covariance {folder}/covariance.npy --out {folder}/out")


def arithmetic_limit(rank, sizes):
    """Time the additions over a subset's rows and the modes' products, at a matrix product's rate.

    With three parameters a row has 3 x 3 numbers for each of four sums, 3 for each mode, and 3 for
    the residuals.
    """
    operations = (39 + 3 * rank) * sizes.mean() + 9 * rank
    matrix = np.ones((1500, 1500), dtype=np.float32)
    return operations * timed(lambda: matrix @ matrix, 3)[0] / 1500**3


def errors(scanner, found, count):
    """Return the time of an exact R, and the median and the largest error of a scan's first."""
    seconds, exact = timed(
        lambda: scanner.evaluate([scanner.catalogue], scanner.sampler.draw(0, count, 1))[0]
    )
    gap = np.abs(exact.robustness - found.robustness[:count])
    return seconds / count, np.median(gap), gap.max()


def pantheon_plus():
    whole = normalise(read_public("pantheon_plus", os.environ["IROBUST_DATA"]))
    diagonal, scanner = normalise(whole.replace(covariance=None)), Scanner(whole)
    found, _ = scanner.scan(0, PARTITIONS, 1), scan(diagonal, 2000, 1)

    def from_the_matrix():
        return scan(whole.replace(covariance=whole.covariance), PARTITIONS, 1)

    mocks = dict(enumerate(map(Mocks(whole, 1).draw, range(MOCKS))))
    dense, median, largest = errors(scanner, found, 10 * COMPARED)
    structured = scanner.correlated.structured
    alone = timed(lambda: scanner.scan(0, PARTITIONS, 1), 3)[0] / PARTITIONS
    shared = timed(lambda: list(scanner.scan_mocks(mocks, 0, 50_000, 1)))[0] / 50_000
    rows = {
        "exact, diagonal errors, with set-up": timed(lambda: scan(diagonal, PARTITIONS, 1), 3)[0],
        "covariance, with set-up from the bare matrix": timed(from_the_matrix, 3)[0],
        "covariance, without set-up": alone * PARTITIONS,
        f"covariance, {MOCKS} mocks together": shared * PARTITIONS,
        "covariance, dense matrix": dense * PARTITIONS,
        "arithmetic limit": arithmetic_limit(structured.rank, found.size) * PARTITIONS,
    }
    print(
        f"{f'Pantheon+, {PARTITIONS} partitions':46}{'us per partition':>18}{'over diagonal':>15}"
    )
    for name, each in rows.items():
        print(f"{name:46}{each / PARTITIONS * 1e6:18.2f}{each / next(iter(rows.values())):15.2f}")
    print(
        f"rank {structured.rank}; {found.counts['refined']} partitions recomputed; errors of R in "
        f"{10 * COMPARED}: median {median:.5f}, largest {largest:.4f}\n"
    )


def growth(sizes):
    heads = "rows", "set-up s", "rank", "us per R", "ns per row", "over limit", "dense us"
    print("".join(f"{head:>12}" for head in (*heads, "median error", "largest")))
    scan(survey(300), 10, 1)
    for n in sizes:
        catalogue, count = survey(n), 100_000_000 // n

        def set_up(catalogue=catalogue):
            scanner = Scanner(catalogue.replace(covariance=catalogue.covariance))
            return scanner, scanner.correlated.structured.rank

        start, (scanner, rank) = timed(set_up)
        seconds, found = timed(lambda s=scanner, c=count: s.scan(0, c, 1))
        each, limit = seconds / count, arithmetic_limit(rank, found.size)
        dense, median, largest = errors(scanner, found, 1_000_000 // n)
        row = n, start, rank, each * 1e6, each / n * 1e9, each / limit, dense * 1e6, median, largest
        print("".join(f"{value:12.5g}" for value in row))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--write", type=Path, help="write the largest simulated catalogue here")
    parser.add_argument("--rows", type=int, nargs="+", default=[1000, 3000, 10_000])
    args = parser.parse_args()
    if args.write:
        write(args.write, max(args.rows))
    else:
        pantheon_plus()
        growth(args.rows)
