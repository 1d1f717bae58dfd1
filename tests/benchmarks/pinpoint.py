"""How well pinpointing works on contaminated mocks of Union2.1, beside the paper's tail bin.

    IROBUST_DATA=folder python tests/benchmarks/pinpoint.py [--catalogues 100] [PART ...]

A detection is a statistic with p <= 0.01 among clean mocks. The mocks are pooled: every
contaminated catalogue gives a few of its own, so that the threshold rests on many. The "raw"
parts leave the errors unnormalised.
"""

import argparse
import os
import time
from functools import partial

import numpy as np
from scipy.stats import binomtest, mannwhitneyu

from irobust import pinpoint
from irobust.checks.pinpoint import outliers
from irobust.checks.pinpoint.analysis import populations
from irobust.checks.pinpoint.posterior import Posterior
from irobust.checks.pinpoint.regions import Region
from irobust.checks.pinpoint.screening import statistic as statistic_of
from irobust.checks.pinpoint.settings import PinpointSettings
from irobust.fitting import fit
from irobust.mocks import Mocks, inject, simulate
from irobust.normalisation import normalise
from irobust.read.public import read_public
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings
from irobust.seeds import stream
from irobust.significance import rank_p

EDS = {"omega_m": 1.0, "omega_lambda": 0.0}
TAIL = (-20, -6)
PROBABILITY_EDGES = [0, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 1]
DEPARTURE = PinpointSettings.departure


def share(flags):
    """'k of n', with the exact 95% interval."""
    hits, total = int(np.sum(flags)), len(flags)
    low, high = binomtest(hits, total).proportion_ci()
    return f"{hits} of {total} ({low:.0%} to {high:.0%})"


def detected(values, null):
    return share([rank_p(value, np.array(null)) <= 0.01 for value in values])


def roc_area(score, truth):
    return mannwhitneyu(score[truth], score[~truth]).statistic / (truth.sum() * (~truth).sum())


def statistic(catalogue):
    return statistic_of(*populations(catalogue, "lcdm"), catalogue.z, DEPARTURE)


def tail_count(scan):
    return np.count_nonzero((scan.robustness > TAIL[0]) & (scan.robustness <= TAIL[1]))


def covers(samples, truth):
    return Region(samples.values[::3, :2]).contains(truth[None], 0.95)[0]


def eds(union, options, normalisation):
    """Seeds and catalogues in which 100 of the 580 supernovae follow Einstein-de Sitter."""
    for seed in range(options.catalogues):
        yield seed, normalise(inject(union, seed=seed, count=100, parameters=EDS), normalisation)


def detection(union, options, normalisation):
    """The mixture's statistic and the paper's tail bin, on the same EdS catalogues and mocks."""
    values, null, tails, tail_null = [], [], [], []
    for seed, catalogue in eds(union, options, normalisation):
        mocks = list(map(Mocks(catalogue, seed, "lcdm", normalisation).draw, range(options.mocks)))
        values.append(statistic(catalogue))
        null += map(statistic, mocks)
        scanner = Scanner(catalogue, ScanSettings())
        tails.append(tail_count(scanner.scan(0, options.partitions, seed)))
        scanned = dict(enumerate(mocks[: options.tail_mocks]))
        tail_null += map(tail_count, scanner.scan_mocks(scanned, 0, options.partitions, seed))
    print(f"detected, mixture ({len(null)} mocks):", detected(values, null))
    print(f"detected, tail bin ({len(tail_null)} mocks):", detected(tails, tail_null))


def recovery(union, options, normalisation):
    """Who is named in the EdS catalogues, and what is left of the cosmology."""
    truth = fit(union)
    other = truth.model.predict(np.array(list(EDS.values())), union.z)[0] + truth.offset
    results = [pinpoint(c, i, draws=options.draws) for i, c in eds(union, options, normalisation)]
    print("B > 3:", share([r.favoured for r in results]))
    print("ln B, 5/50/95%:", np.percentile([r.log_bayes_factor for r in results], [5, 50, 95]))
    print(
        "its error, 50/100%:", np.percentile([r.log_bayes_factor_error for r in results], [50, 100])
    )

    members = [r.catalogue.columns["contaminated"] for r in results]
    for name, score in {
        "probability": lambda r: r.probability,
        "|residual|": lambda r: -r.single_outlier_r,
        "knowing both cosmologies": lambda r: (
            ((r.catalogue.mu - truth.prediction) ** 2 - (r.catalogue.mu - other) ** 2)
            / union.sigma**2
        ),
    }.items():
        areas = [roc_area(score(r), member) for r, member in zip(results, members, strict=True)]
        print(f"median ROC area, {name}: {np.median(areas):.3f}")

    for name in ("before", "decontaminated"):
        samples = [getattr(r, name) for r in results]
        print(
            f"95% region covers the truth, {name}:",
            share([covers(s, truth.theta) for s in samples]),
        )
        print("  median sd of omega_m:", np.median([s["omega_m"].std() for s in samples]).round(3))
    ranges = np.array([np.quantile(r.fraction, [0.025, 0.5, 0.975]) for r in results])
    inside = (ranges[:, 0] < 100 / 580) & (ranges[:, 2] > 100 / 580)
    print(f"fraction: median {np.median(ranges[:, 1]):.3f}; 95% interval covers", share(inside))
    calibration(results, np.concatenate(members))


def calibration(results, members):
    for name in ("probability", "probability_if_two"):
        stated = np.concatenate([getattr(r, name) for r in results])
        place = np.digitize(stated, PROBABILITY_EDGES[1:-1])
        print(f"{name}: from, rows, mean stated, truly contaminated")
        for k in np.unique(place):
            rows = place == k
            print(
                f"  {PROBABILITY_EDGES[k]:4.2f} {rows.sum():6d} "
                f"{stated[rows].mean():.3f} {members[rows].mean():.3f}"
            )


def clean(union, options):
    """No contaminant."""
    source = Mocks(normalise(union), seed=1)
    results = [pinpoint(source.draw(i), i, draws=options.draws) for i in range(options.catalogues)]
    print("B > 3:", share([r.favoured for r in results]))
    print("anyone a suspect:", share([r.suspect.any() for r in results]))
    print("anyone an outlier:", share([r.outlier.any() for r in results]))
    print("ln B, 5/50/95%:", np.percentile([r.log_bayes_factor for r in results], [5, 50, 95]))
    truth = source.fiducial.theta
    print("95% region covers the truth:", share([covers(r.decontaminated, truth) for r in results]))


def other_contaminants(union, options):
    """Offsets in the largest survey or at random, and five outliers. Errors are normalised."""
    labels, sizes = np.unique(union.columns["survey"], return_counts=True)
    survey = union.columns["survey"] == labels[sizes.argmax()]

    def offset(seed, magnitudes):
        return inject(union, seed=seed, rows=survey, offset=magnitudes)

    def scattered(seed, sigmas):
        drawn = inject(union, seed=seed, count=5)
        signs = stream(seed, "benchmark").choice([-1, 1], len(union))
        return drawn.with_values(
            drawn.mu + drawn.columns["contaminated"] * signs * sigmas * union.sigma
        )

    cases = [(f"{survey.sum()} in one survey, +{m} mag", offset, m) for m in (0.1, 0.2, 0.3, 0.5)]
    cases += [
        ("116 at random, +0.35 mag", lambda s, m: inject(union, seed=s, count=116, offset=m), 0.35)
    ]
    cases += [(f"5 outliers at {s} sigma", scattered, s) for s in (4, 6, 10)]
    made, null = {}, []
    for name, make, size in cases:
        made[name] = [normalise(make(seed, size)) for seed in range(options.catalogues)]
        null += [statistic(Mocks(c, len(null) + i).draw(0)) for i, c in enumerate(made[name])]
    print(len(null), "mocks")
    for name, catalogues in made.items():
        values, flagged = [], []
        for catalogue in catalogues:
            main, second = populations(catalogue, "lcdm")
            values.append(statistic_of(main, second, catalogue.z, DEPARTURE))
            alone = outliers.single_outlier_r(
                main.pulls, Posterior(main, second, DEPARTURE).leverage
            )
            flagged.append(outliers.gross(alone)[catalogue.columns["contaminated"]].mean())
        print(f"{name}: detected {detected(values, null)}; flagged alone {np.mean(flagged):.0%}")


def timing(union, _):
    """CPU seconds with the default settings, on Union2.1 and on 100,000 simulated supernovae."""
    for catalogue in (union, simulate(100_000, seed=1)):
        catalogue = normalise(catalogue)
        start = time.process_time()
        result = pinpoint(catalogue, seed=1)
        middle = time.process_time()
        source = Mocks(catalogue, seed=1)
        for index in range(5):
            statistic(source.draw(index))
        each = (time.process_time() - middle) / 5
        print(f"N = {len(catalogue)}: {middle - start:.1f} s, and {each:.3f} s a mock. {result}")


PARTS = {
    "detection": partial(detection, normalisation="linear"),
    "recovery": partial(recovery, normalisation="linear"),
    "raw-detection": partial(detection, normalisation="none"),
    "raw-recovery": partial(recovery, normalisation="none"),
    "clean": clean,
    "others": other_contaminants,
    "timing": timing,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--catalogues", type=int, default=100)
    parser.add_argument("--mocks", type=int, default=10, help="of each EdS catalogue")
    parser.add_argument("--tail-mocks", type=int, default=3, help="how many of those are scanned")
    parser.add_argument("--partitions", type=int, default=50_000)
    parser.add_argument("--draws", type=int, default=6000)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    union = read_public("union21", os.environ.get("IROBUST_DATA", "resources/retrieved"))
    np.set_printoptions(precision=3, suppress=True)
    for part in options.parts:
        print(f"\n== {part}", flush=True)
        PARTS[part](union, options)


if __name__ == "__main__":
    main()
