"""Measure the false alarms of the iR-PDF when the best fit lies on the domain's edge.

    python tests/benchmarks/edge.py [--draws 200] [--z-max 0.05]

Each draw is a clean catalogue from Omega_m = 0.3 and Omega_L = 0.7, with the redshifts and errors
of simulated nearby supernovae. Only those whose own best fit is on the edge are kept. Their mocks
scatter about that fit, which is far from the truth.
"""

import argparse
from itertools import count, islice

import numpy as np
from calibration import ONE_BIN, report

from irobust import assess, fit, normalise, simulate
from irobust.models.cosmology import CurvedLCDM


def draws_at_the_edge(template):
    truth = CurvedLCDM().predict(np.array([0.3, 0.7]), template.z)[0]
    for seed in count(1):
        draw = template.with_values(truth + template.noise(np.random.default_rng(seed)))
        if fit(normalise(draw)).at_edge:
            yield seed, draw


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--z-max", type=float, default=0.05)
    parser.add_argument("--mocks", type=int, default=19)
    parser.add_argument("--partitions", type=int, default=1000)
    args = parser.parse_args()
    template = simulate(1000, seed=0)
    template = template.select(template.z <= args.z_max)
    settings = {"bins": ONE_BIN, "check_sample": 0, "noise": False, "progress": False}
    draws = list(islice(draws_at_the_edge(template), args.draws))
    print(f"{len(draws)} of {draws[-1][0]} draws of {len(template)} rows have a fit on the edge")
    p_values = [
        assess(d, args.mocks, args.partitions, seed, **settings).global_p for seed, d in draws
    ]
    report(np.array(p_values), args.mocks, clean=True)


if __name__ == "__main__":
    main()
