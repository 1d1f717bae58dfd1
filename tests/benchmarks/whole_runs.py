"""Time whole runs of this checkout beside those of another, such as a release.

    python tests/benchmarks/whole_runs.py [OTHER_CHECKOUT] [--runs RUN ...] [--repeats 3]

Both use this interpreter and two cores, in turn, with the public files in $IROBUST_DATA. Small
runs of each come first, so that Numba's cache is filled. The best of the repeats is printed, with
the peak memory of its largest job. The run "large" has 10,000 correlated rows and 20 further
columns; its matrix takes 800 MB of the temporary folder.
"""

import argparse
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from irobust import simulate
from irobust.storage.spreadsheet import write_csv

HERE = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("IROBUST_DATA", ".")).resolve()
COMMAND = ["irobust", "run", "--out", "out", "--cores", "2"]
WORKFLOW = ["snakemake", "--cores", "2", "--snakefile", "{checkout}/Snakefile"]
RUNS = {
    "union21": [*COMMAND, f"{DATA}/SCPUnion2.1_mu_vs_z.txt"],
    "pantheon_bao": [*COMMAND, "pantheon_plus", "--bao", "desi_dr2"],
    "paper": [*WORKFLOW, "paper"],
    "large": [*COMMAND, "{scratch}/large.csv", "--covariance", "{scratch}/large.npy"],
    "des": [*COMMAND, "des_sn5yr"],
    "default": WORKFLOW,
}
USUAL = ["union21", "pantheon_bao", "paper"]
SMALL = ["--mocks", "3", "--partitions", "2000"]


class Timing(NamedTuple):
    wall: float
    cpu: float
    megabytes: int

    def __str__(self):
        return f"{self.wall:.1f} s ({self.cpu:.1f} of CPU, {self.megabytes} MB in a job)"


def write_large(folder, rows):
    """Write a clean catalogue whose matrix has 30 systematics, with 20 columns of four kinds."""
    base, rng = simulate(rows, 1), np.random.default_rng(1)
    survey = np.unique(base.columns["survey"], return_inverse=True)[1]
    modes = np.cos(np.outer(np.log(base.z), rng.uniform(0, 3, 30)) + rng.uniform(0, 7, 30))
    modes *= 0.004 * rng.normal(size=(survey.max() + 1, 30))[survey]
    matrix = modes @ modes.T
    matrix[np.diag_indices(rows)] += base.sigma**2
    np.save(folder / "large.npy", matrix)
    columns = {
        "name": base.names,
        "z": base.z,
        "mu": base.mu + modes @ rng.normal(size=30),
        "sigma": np.sqrt(matrix.diagonal()),
        "survey": base.columns["survey"],
        "ra": rng.uniform(0, 360, rows),
        "dec": np.degrees(np.arcsin(rng.uniform(-1, 1, rows))),
        "mjd": rng.uniform(55_000, 59_000, rows),
        "host_mass": rng.normal(10, 0.8, rows),
        "x1": rng.normal(0, 1, rows),
        "c": rng.normal(0, 0.08, rows),
        **{f"class_{k}": rng.choice(list("abcdef"), rows) for k in range(3)},
        **{f"property_{k}": rng.normal(size=rows) for k in range(10)},
    }
    write_csv(folder / "large.csv", columns)


def timed(checkout, arguments, folder, scratch):
    """Time one run in an empty folder."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    environment = os.environ | {"PYTHONPATH": str(checkout / "workflow"), "IROBUST_DATA": str(DATA)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    words = [word.format(checkout=checkout, scratch=scratch) for word in arguments]
    cpu, wall = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", *words], cwd=folder, env=environment, capture_output=True, text=True
    )
    wall = time.perf_counter() - wall
    cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu
    if done.returncode:
        sys.exit(f"{' '.join(words)} failed in {checkout}:\n{done.stderr[-2000:]}")
    logs = "".join(log.read_text() for log in folder.rglob("logs/*.log"))
    return Timing(wall, cpu, max(map(int, re.findall(r"(\d+) MB at most", logs))))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, nargs="?", help="without it, only this one is timed")
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=USUAL)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--rows", type=int, default=10_000, help='of the run "large"')
    parser.add_argument("--keep", type=Path, help="leave the last results in this folder")
    parser.add_argument("--warm", action="store_true", help="skip the small runs")
    args = parser.parse_args()
    checkouts = ({"other": args.other.resolve()} if args.other else {}) | {"this": HERE}
    with tempfile.TemporaryDirectory() as scratch:
        root = args.keep or Path(scratch)
        if "large" in args.runs:
            write_large(Path(scratch), args.rows)
        for checkout in () if args.warm else checkouts.values():
            for name in ("pantheon_bao", "union21"):
                timed(checkout, RUNS[name] + SMALL, Path(scratch, "small"), scratch)
        for name in args.runs:
            times = {side: [] for side in checkouts}
            for _ in range(args.repeats):
                for side, checkout in checkouts.items():
                    times[side].append(timed(checkout, RUNS[name], root / name / side, scratch))
            new = min(times["this"])
            line = f"{name}: {new} here"
            if args.other:
                old = min(times["other"])
                line += f", {old} there: {old.wall / new.wall:.2f} times as fast"
                line += f" ({old.cpu / new.cpu:.2f} in CPU)"
            print(line, flush=True)


if __name__ == "__main__":
    main()
