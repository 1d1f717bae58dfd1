"""Measure the peak memory and the time of reading a large matrix from each container.

Usage: python tests/benchmarks/reading_matrix.py [ROWS] [CONTAINER ...]
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from irobust.read import read_catalogue

CONTAINERS = ("npy", "npz", "text")
SIGMA, MODE = 0.15, 0.002


def write(path, rows, container):
    """Write SIGMA² on the diagonal plus MODE² everywhere or, in SNANA's .npz, its inverse."""
    if container == "text":
        off, on = (f"{value:13.6e}\n" for value in (MODE**2, MODE**2 + SIGMA**2))
        with path.open("w") as file:
            file.write(f"{rows}\n")
            file.writelines(off * row + on + off * (rows - 1 - row) for row in range(rows))
    elif container == "npy":
        np.save(path, SIGMA**2 * np.eye(rows) + MODE**2)
    else:
        off = -((MODE / SIGMA) ** 2) / (SIGMA**2 + rows * MODE**2)
        packed = np.full(rows * (rows + 1) // 2, off, dtype=np.float32)
        packed[np.r_[0, np.arange(rows, 1, -1).cumsum()]] += SIGMA**-2
        np.savez(path, nsn=[rows], cov=packed)


def read(path, rows):
    z = np.geomspace(0.02, 1.2, rows)
    table = {"z": z, "mu": 43.2 + 5 * np.log10(z * (1 + z / 2)), "sigma": np.full(rows, SIGMA)}
    start = time.process_time()
    catalogue = read_catalogue(table, covariance=path)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024  # Linux counts in KiB
    assert np.allclose(catalogue.sigma**2, SIGMA**2 + MODE**2)
    print(f"{path.suffix[1:]}: {seconds:.0f} s; peak {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    rows = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    print(f"{rows:,} rows: one matrix is {8 * rows**2 / 1e9:.2f} GB", flush=True)
    for container in sys.argv[2:] or CONTAINERS:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / f"matrix.{container}"
            for step, more in ((write, [container]), (read, [])):  # apart, for a peak of its own
                process = multiprocessing.Process(target=step, args=(path, rows, *more))
                process.start()
                process.join()
