"""Time whole runs of this checkout beside those of another, such as a release.

    python tests/benchmarks/whole_runs.py OTHER_CHECKOUT [RUN ...] [--repeats 3] [--keep FOLDER]

Both use this interpreter and two cores, in turn, with the public files in $IROBUST_DATA. A small
run of each comes first, so that Numba's cache is filled. The best of the repeats is printed.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("IROBUST_DATA", ".")).resolve()
COMMAND = ["irobust", "run", "--out", "out", "--cores", "2"]
WORKFLOW = ["snakemake", "--cores", "2", "--snakefile", "{checkout}/Snakefile"]
RUNS = {
    "des": [
        *COMMAND,
        DATA / "DES-Dovekie_HD.csv",
        "--covariance",
        DATA / "DES-Dovekie_STAT+SYS.npz",
    ],
    "union21": [*COMMAND, DATA / "SCPUnion2.1_mu_vs_z.txt"],
    "default": WORKFLOW,
    "paper": [*WORKFLOW, "paper"],
}
SMALL = ["--mocks", "3", "--partitions", "2000"]


def timed(checkout, arguments, folder):
    """Return the wall and CPU seconds of one run in an empty folder."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    environment = os.environ | {"PYTHONPATH": str(checkout / "workflow"), "IROBUST_DATA": str(DATA)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [
        sys.executable,
        "-m",
        *(str(a).replace("{checkout}", str(checkout)) for a in arguments),
    ]
    cpu, wall = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - wall, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path)
    parser.add_argument("runs", nargs="*", metavar="RUN", help=", ".join(RUNS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--keep", type=Path, help="leave the last results in this folder")
    parser.add_argument("--warm", action="store_true", help="skip the small runs")
    args = parser.parse_args()
    checkouts = {"other": args.other.resolve(), "this": HERE}
    with tempfile.TemporaryDirectory() as scratch:
        root = args.keep or Path(scratch)
        for checkout in () if args.warm else checkouts.values():
            for name in ("des", "union21"):
                timed(checkout, RUNS[name] + SMALL, Path(scratch, "small"))
        for name in args.runs or RUNS:
            times = {side: [] for side in checkouts}
            for _ in range(args.repeats):
                for side, checkout in checkouts.items():
                    times[side].append(timed(checkout, RUNS[name], root / name / side))
            (old, old_cpu), (new, new_cpu) = (min(each) for each in times.values())
            print(
                f"{name}: {old:.1f} s ({old_cpu:.0f} of CPU) there, {new:.1f} s ({new_cpu:.0f}) "
                f"here: {old / new:.2f} times as fast",
                flush=True,
            )


if __name__ == "__main__":
    main()
