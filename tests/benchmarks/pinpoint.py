"""How well pinpointing works on simulated catalogues with Union2.1's redshifts and errors.

    IROBUST_DATA=folder python tests/benchmarks/pinpoint.py [--catalogues 400] [PART ...]

The errors are normalised. In the part "detection", a detection is p <= 0.01 among Gaussian
mocks, which are pooled: every contaminated catalogue gives a few of its own.
"""

import argparse
import os
import time
from functools import partial

import numpy as np
from scipy.stats import binomtest, mannwhitneyu, skewnorm

from irobust import pinpoint
from irobust.checks.levels import Levels
from irobust.checks.pinpoint import check
from irobust.checks.pinpoint.nulls import Mixture
from irobust.checks.pinpoint.settings import PinpointSettings
from irobust.checks.prepared import prepare
from irobust.checks.task import Task
from irobust.fitting import fit
from irobust.fitting.normalisation import normalise
from irobust.mocks.gaussian import Mocks, inject, simulate
from irobust.mocks.seeds import stream
from irobust.mocks.significance import detects, rank_p
from irobust.plots.density import KernelDensity
from irobust.read.public import read_public
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings

DATA = os.environ.get("IROBUST_DATA", "resources/retrieved")
EDS = {"omega_m": 1.0, "omega_lambda": 0.0}
TAIL = (-20, -6)
PROBABILITY_EDGES = [0, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 1]
LEVELS = (0.025, 0.0375, 0.04, 0.05)


def share(flags):
    """'k of n', with the exact 95% interval."""
    hits, total = int(np.sum(flags)), len(flags)
    low, high = binomtest(hits, total).proportion_ci()
    return f"{hits} of {total} ({low:.1%} to {high:.1%})"


def detected(values, null):
    return share([rank_p(value, np.array(null)) <= 0.01 for value in values])


def roc_area(score, truth):
    return mannwhitneyu(score[truth], score[~truth]).statistic / (truth.sum() * (~truth).sum())


def linearised(catalogue):
    return Mixture(fit(catalogue), None, PinpointSettings.departure)


def tail_count(scan):
    return np.count_nonzero((scan.robustness > TAIL[0]) & (scan.robustness <= TAIL[1]))


def covers(samples, truth):
    """Whether the truth lies in the highest-density region that holds 95% of the samples."""
    density = KernelDensity(samples.values[::2, :2])
    return density.log_density(truth[None])[0] >= density.log_level(0.95)


def eds(union, options):
    """Seeds and catalogues in which 100 of the 580 supernovae follow Einstein-de Sitter."""
    for seed in range(options.catalogues):
        yield seed, normalise(inject(union, seed=seed, count=100, parameters=EDS))


def detection(union, options):
    """The mixture's statistic and the paper's tail bin, on the same EdS catalogues and mocks."""
    values, null, tails, tail_null = [], [], [], []
    for seed, catalogue in eds(union, options):
        mocks = list(map(Mocks(catalogue, seed).draw, range(options.mocks)))
        data = linearised(catalogue)
        values.append(data.statistic)
        null += list(data.mock_statistics(mocks))
        scanner = Scanner(catalogue, ScanSettings())
        tails.append(tail_count(scanner.scan(0, options.partitions, seed)))
        scanned = dict(enumerate(mocks[: options.tail_mocks]))
        tail_null += map(tail_count, scanner.scan_mocks(scanned, 0, options.partitions, seed))
    print(f"detected, mixture ({len(null)} mocks):", detected(values, null))
    print(f"detected, tail bin ({len(tail_null)} mocks):", detected(tails, tail_null))


def recovery(union, options):
    """Who is named in the EdS catalogues, and what is left of the cosmology."""
    truth = fit(union)
    other = truth.model.predict(np.array(list(EDS.values())), union.z)[0] + truth.offset
    results = [pinpoint(c, i, draws=options.draws) for i, c in eds(union, options)]
    print("found:", share([r.finding == "found" for r in results]))
    print("converged:", share([r.converged for r in results]))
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
        print(f"ROC area, {name}: median {np.median(areas):.3f}, mean {np.mean(areas):.3f}")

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
    stated = np.concatenate([r.probability for r in results])
    place = np.digitize(stated, PROBABILITY_EDGES[1:-1])
    print("probability: from, mean stated, truly contaminated")
    for k in np.unique(place):
        rows = place == k
        print(f"  {PROBABILITY_EDGES[k]:4.2f} {stated[rows].mean():.3f} {share(members[rows])}")


def student(rng, degrees, rows):
    return rng.standard_t(degrees, rows) * np.sqrt(1 - 2 / degrees)


def against_flips(cases, options):
    """Each case is a fitted catalogue, and a function of a generator that gives its residuals."""
    for name, (best, residuals) in cases.items():
        p_values = []
        for seed in range(options.catalogues):
            drawn = best.catalogue.with_values(best.prediction + residuals(stream(seed, name)))
            p_values.append(check.flip_p(prepare(drawn, ScanSettings(), seed), options.flips))
        print(name, flush=True)
        for level in LEVELS:
            print(f"  p <= {level}:", share([detects(p, level) for p in p_values]), flush=True)


def power(union, options, names):
    """How often a contaminant survives the sign flips."""
    best, n = fit(union), len(union)
    to_eds = best.model.predict(np.array([1.0, 0.0]), union.z)[0] + best.offset - best.prediction
    labels, sizes = np.unique(union.columns["survey"], return_counts=True)
    survey = union.columns["survey"] == labels[sizes.argmax()]

    def case(shift, count=n, noise=lambda rng: rng.standard_normal(n)):
        return best, lambda rng: shift * (rng.permutation(n) < count) + noise(rng) * union.sigma

    cases = {
        "EdS": case(to_eds, 100),
        "EdS, t10": case(to_eds, 100, lambda rng: student(rng, 10, n)),
        "EdS and an outlier": case(to_eds, 100, lambda rng: with_outliers(rng, n, 1, 30)),
        "116 fainter by 0.35 mag": case(0.35, 116),
        "20 fainter by 0.6 mag": case(0.6, 20),
        "one survey fainter by 0.3 mag": case(0.3 * survey),
    }
    against_flips({name: cases[name] for name in list(cases)[names]}, options)


def with_outliers(rng, rows, count, size):
    return rng.standard_normal(rows) + (rng.permutation(rows) < count) * size * rng.choice(
        [-1, 1], rows
    )


def false_alarms(union, options):
    """How often a catalogue of one population survives the sign flips."""
    best, n, sigma = fit(union), len(union), union.sigma
    trend = np.sqrt(np.interp(np.argsort(np.argsort(sigma)), [0, n - 1], [1.33, 0.69]))
    twice = np.append(np.arange(n), np.arange(0, n, 3).repeat(2))
    small, pantheon = fit(union.select(np.arange(25) * 23)), read_public("pantheon_plus", DATA)

    def repeats(rng):
        own = rng.standard_normal(len(twice))
        return (0.8**0.5 * rng.standard_normal(n)[twice] + 0.2**0.5 * own) * sigma[twice]

    def lensed(rng):
        width = np.minimum(0.093 * union.z, 0.9 * sigma)
        brightening = (rng.lognormal(0, 0.716, n) - 1.292) / 1.058  # skewness 3
        return np.sqrt(sigma**2 - width**2) * rng.standard_normal(n) - width * brightening

    def skewed(rng):
        shape = skewnorm(1.5)  # skewness 0.3
        return (shape.rvs(n, rng) - shape.mean()) / shape.std() * sigma

    def correlated(rng):
        return pantheon.correlation.correlate(student(rng, 5, len(pantheon))) * pantheon.sigma

    cases = {
        "Gaussian": (best, lambda rng: rng.standard_normal(n) * sigma),
        "t5": (best, lambda rng: student(rng, 5, n) * sigma),
        "DES's trend of scatter": (best, lambda rng: rng.standard_normal(n) * trend * sigma),
        "correlated repeats": (fit(union.select(twice)), repeats),
        "three outliers at 50 sigma": (best, lambda rng: with_outliers(rng, n, 3, 50) * sigma),
        "25 rows": (small, lambda rng: rng.standard_normal(25) * small.catalogue.sigma),
        "Pantheon+'s covariance, t5": (fit(pantheon), correlated),
        "lensing": (best, lensed),
        "skewness 0.3": (best, skewed),
    }
    against_flips(cases, options)


def timing(_, options):
    """CPU seconds of the whole check with 100 mocks, and of one statistic, on simulated data."""
    pinpoint(simulate(100, seed=1), draws=1000)  # loads the compiled code
    for name in ("union21", "des_sn5yr", "100,000 rows"):
        rows = simulate(100_000, seed=1) if name[0] == "1" else read_public(name, DATA)
        for fraction in (0, 1 / 6):
            drawn = inject(rows, seed=1, fraction=fraction, parameters=EDS)
            prepared = prepare(drawn, ScanSettings(), 1)
            data = linearised(prepared.normalised)
            start = time.process_time()
            found = check.run(Task(prepared, mocks=100, levels=Levels(flips=0.025))).result
            middle = time.process_time()
            for _ in range(20):
                data.search.statistic(data.best.residuals)
            print(
                f"{name}, {fraction:.0%} EdS: {middle - start:.1f} s with {found['flips']} flips; "
                f"{50 * (time.process_time() - middle):.2f} ms per statistic; "
                f"{found['effective_draws']:.0f} effective draws",
                flush=True,
            )


PARTS = {
    "power": partial(power, names=slice(2)),
    "others": partial(power, names=slice(2, None)),
    "false-alarms": false_alarms,
    "recovery": recovery,
    "detection": detection,
    "timing": timing,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--catalogues", type=int, default=400)
    parser.add_argument("--mocks", type=int, default=10, help="of each EdS catalogue")
    parser.add_argument("--tail-mocks", type=int, default=3, help="how many of those are scanned")
    parser.add_argument("--partitions", type=int, default=50_000)
    parser.add_argument("--flips", type=int, default=399, help="the most in a p-value")
    parser.add_argument("--draws", type=int, default=PinpointSettings.draws)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    union = read_public("union21", DATA)
    np.set_printoptions(precision=3, suppress=True)
    for part in options.parts:
        print(f"\n== {part}", flush=True)
        PARTS[part](union, options)


if __name__ == "__main__":
    main()
