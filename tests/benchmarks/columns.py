"""Whether the verdict names the column behind each of twelve faults, and what the search costs.

    python tests/benchmarks/columns.py [FAULT ...] [--draws 10] [--time]

Each fault is put into DES and Pantheon+, where they have its column, at 6σ in the catalogue's own
noise. That noise is the real residuals with their signs flipped. A draw goes through `assess`, and
is right if the first of `depends_on` is the fault's column.
"""

import argparse
import time
import warnings

import numpy as np
from causes import flipped, linearised, noisy, rate, release, verdict_of

from irobust.catalogue.columns import Columns
from irobust.checks import CHECKS, check_named
from irobust.checks.levels import levels_of
from irobust.checks.prepared import prepare
from irobust.checks.splits.analysis import Analysis
from irobust.checks.task import Task
from irobust.scanning.settings import ScanSettings

SIGMAS = 6
DES, PANTHEON = "des_sn5yr", "pantheon_plus"
BOTH = (DES, PANTHEON)


def bulk_flow(c, z, rng):
    axis = rng.standard_normal(3)
    return np.nan_to_num(Columns(release(PANTHEON).catalogue).sky() @ axis / z)


def one_survey(c, z, rng):
    surveys, sizes = np.unique(c["survey"], return_counts=True)
    return c["survey"] == rng.choice(surveys[(sizes >= 50) & (sizes < len(z) / 2)])


def one_field(c, z, rng):
    fields, sizes = np.unique(c["FIELD"], return_counts=True)
    return c["FIELD"] == rng.choice(fields[(sizes >= 100) & (fields != "VOID")])


def one_season(c, z, rng):
    start = 56_500 + 365 * rng.integers(5)
    return (c["PKMJD"] > start) & (c["PKMJD"] < start + 270)


#: Each fault's shape, the columns that count as right, and the catalogues that it goes into.
FAULTS = {
    "beta": (lambda c, z, rng: c["colour"], {"colour"}, BOTH),
    "broken_alpha": (lambda c, z, rng: np.minimum(c["stretch"] + 0.5, 0), {"stretch"}, BOTH),
    "dust": (lambda c, z, rng: c["MWEBV"], {"MWEBV"}, BOTH),
    "velocities": (lambda c, z, rng: c["VPEC"] / z, {"VPEC"}, BOTH),
    "bulk_flow": (bulk_flow, {"sky"}, (PANTHEON,)),
    "survey": (one_survey, {"survey"}, (PANTHEON,)),
    "field": (one_field, {"FIELD"}, (DES,)),
    "season": (one_season, {"PKMJD"}, (DES,)),
    "mass_step": (lambda c, z, rng: c["host_mass"] > 10, {"host_mass"}, BOTH),
    "passive_hosts": (lambda c, z, rng: c["HOST_LOGsSFR"] < -11, {"HOST_LOGsSFR"}, (DES,)),
    "host_distance": (lambda c, z, rng: c["HOST_DDLR"] > 1, {"HOST_DDLR"}, (DES,)),
    "red_in_massive": (
        lambda c, z, rng: (c["colour"] > 0.05) & (c["host_mass"] > 10),
        {"colour", "host_mass"},
        BOTH,
    ),
}


def with_fault(shape, name, seed):
    linear, rng = linearised(name), np.random.default_rng([seed, 2])
    base = linear.catalogue
    vector = np.asarray(shape(base.columns, base.z, rng), dtype=float)
    x = linear.project(linear.standardise(vector))
    # The amplitude's standard deviation over the sign flips.
    error = np.linalg.norm(base.supernovae.sums(x * linear.values * linear.inflation)) / (x @ x)
    shift = rng.choice([-1, 1]) * SIGMAS * error * vector
    return noisy(flipped(name), name, lambda base, seed: shift)(seed)


def search_seconds():
    """The CPU time of the whole search on DES, once its matrix has been decomposed."""
    prepared = prepare(release(DES).catalogue, ScanSettings(), 1)
    task = Task(prepared, levels=levels_of(check_named("splits"), CHECKS))
    Analysis(task).flip_test(99)
    started, analysis = time.process_time(), Analysis(task)
    search = analysis.flip_test()
    analysis.columns.apart(analysis.subsets, search.found, 1)
    seconds = time.process_time() - started
    print(f"{len(analysis.templates)} templates, {search.ranking.flips:,} flips: {seconds:.2f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("faults", nargs="*", metavar="FAULT", help=", ".join(FAULTS))
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=20_001)
    parser.add_argument("--time", action="store_true", help="time the search, and do no more")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if args.time:
        return search_seconds()
    every = []
    for fault in args.faults or FAULTS:
        shape, right, names = FAULTS[fault]
        named = []
        for draw in range(args.draws):
            seed = args.first_seed + len(every) + draw
            catalogue = with_fault(shape, names[draw % len(names)], seed)
            named += verdict_of(catalogue, seed)["depends_on"][:1] or ["nothing"]
        every += [column in right for column in named]
        wrong = ", ".join(column for column in named if column not in right)
        print(fault, rate(sum(every[-args.draws :]), args.draws), wrong, sep="; ", flush=True)
    return print("all", rate(sum(every), len(every)), sep="; ")


if __name__ == "__main__":
    main()
