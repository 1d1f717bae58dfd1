"""Count how many awkward catalogues reach a verdict, with all checks on.

    python tests/benchmarks/verdicts.py [--draws 100] [--first-seed 0] [--model NAME]

The catalogues have 22 to 400 rows, any range of redshift, and up to five gross outliers.
"""

import argparse
import runpy
import time
import warnings
from pathlib import Path

from irobust import assess
from irobust.errors import IrobustError, IrobustWarning

AWKWARD = runpy.run_path(str(Path(__file__).parents[1] / "unit" / "awkward.py"))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--model", default="lcdm")
    parser.add_argument("--mocks", type=int, default=5)
    parser.add_argument("--partitions", type=int, default=500)
    args = parser.parse_args()
    warnings.simplefilter("ignore", IrobustWarning)
    settings = {"model": args.model, "pinpoint": {"draws": 1000}, "splits": True, "progress": False}
    reached = 0
    for seed in range(args.first_seed, args.first_seed + args.draws):
        catalogue, start = AWKWARD["awkward_catalogue"](seed), time.process_time()
        try:
            result = assess(catalogue, args.mocks, args.partitions, **settings)
            outcome = f"{result.verdict['status']}, R within {result.accuracy['max_error']:.4f}"
            outcome += "" if result.accuracy["passed"] else ", and the accuracy check FAILED"
            reached += bool(result.accuracy["passed"])
        except IrobustError as error:
            outcome = f"error: {error}"
        print(f"{seed}: {catalogue}, {time.process_time() - start:.1f} s: {outcome}", flush=True)
    print(f"{reached} of {args.draws} passed the accuracy check and reached a verdict.")


if __name__ == "__main__":
    main()
