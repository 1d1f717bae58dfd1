"""How often the verdict claims a discrepant subset, for odd noise and for real contaminants.

    python tests/benchmarks/causes.py [CASE ...] [--draws 200] [--unscreened]

Each draw puts new noise about the best fit of a public catalogue, with its real columns, and has
its own seed. `subset` is claimed when subset_p <= 0.05 and a test against Gaussian mocks fails too.
To save time, the two tests against sign flips that `assess` would make come first. A draw that
passes both cannot be claimed, and the others go through `assess`; with --unscreened, all do. There
a draw gets 2 Gaussian mocks, and 100 only if they can change the claim.
"""

import argparse
import warnings
from collections import Counter
from functools import cache

import numpy as np
from scipy import stats

from irobust import assess, fit, inject
from irobust.checks import CHECKS, check_named
from irobust.checks.levels import levels_of
from irobust.checks.pinpoint.check import flip_p
from irobust.checks.prepared import prepare
from irobust.checks.splits.check import flip_p_value
from irobust.checks.task import Task
from irobust.fitting.linear import LinearFit
from irobust.mocks.flips import EXCEEDANCES
from irobust.mocks.significance import detects
from irobust.read.retrieval import load_catalogue
from irobust.scanning.settings import ScanSettings

MOCKS, PARTITIONS = 100, 2000
EDS = {"count": 100, "parameters": {"omega_m": 1, "omega_lambda": 0}}


@cache
def release(name):
    return fit(load_catalogue(name))


def student(degrees):
    return lambda rng, base: rng.standard_t(degrees, len(base)) * np.sqrt(1 - 2 / degrees)


def gaussian(rng, base):
    return rng.standard_normal(len(base))


def trend(rng, base):
    """The variance falls from 1.33 of the stated one for the smallest errors to 0.69, as in DES."""
    place = stats.rankdata(base.sigma) / len(base)
    return gaussian(rng, base) * np.sqrt(np.interp(place, [0.1, 0.9], [1.33, 0.69]))


def lensing(rng, base):
    """A log-normal brightening of 0.093 z and skewness 3 makes up part of the stated error."""
    shape = stats.lognorm(0.7156)
    skewed = (shape.mean() - shape.rvs(len(base), random_state=rng)) / shape.std()
    share = np.minimum(0.093 * base.z / base.sigma, 1)
    return share * skewed + np.sqrt(1 - share**2) * gaussian(rng, base)


def skewed(rng, base):
    return stats.pearson3.rvs(0.3, size=len(base), random_state=rng)


def flipped(name):
    """The release's own residuals, with the sign of each supernova drawn afresh."""

    def pulls(rng, base):
        linear = linearised(name)
        signs = rng.choice([-1, 1], len(base.supernovae))[base.supernovae.label]
        return linear.values * linear.inflation * signs

    return pulls


@cache
def linearised(name):
    return LinearFit.of(release(name))


def noisy(pulls, name="union21", contaminant=None):
    def draw(seed):
        best = release(name)
        base, unit = best.catalogue, pulls(np.random.default_rng([seed, 1]), best.catalogue)
        if base.correlation is not None:
            unit = base.correlation.correlate(unit)
        shift = 0 if contaminant is None else contaminant(base, seed)
        return base.with_values(best.prediction + base.sigma * unit + shift)

    return draw


def repeats(seed):
    """A third of the supernovae have three rows, correlated by 0.8, and there is no covariance."""
    best, rng = release("union21"), np.random.default_rng([seed, 1])
    n = len(best.catalogue)
    rows = np.repeat(np.arange(n), np.where(np.arange(n) % 3, 1, 3))
    base = best.catalogue.select(rows)
    unit = 0.8**0.5 * rng.standard_normal(n)[rows] + 0.2**0.5 * rng.standard_normal(len(rows))
    return base.with_values(best.prediction[rows] + base.sigma * unit)


def einstein_de_sitter(base, seed):
    return inject(base, seed=seed, redraw=False, **EDS).mu - base.mu


def largest_survey(offset):
    def shift(base, seed):
        values, counts = np.unique(base.columns["survey"], return_counts=True)
        return offset * (base.columns["survey"] == values[counts.argmax()])

    return shift


#: How each is drawn, and whether its rows are kept together.
CASES = {
    "gaussian": (noisy(gaussian), False),
    "t5": (noisy(student(5)), False),
    "trend": (noisy(trend), False),
    "repeats": (repeats, True),
    "repeats_apart": (repeats, False),
    "lensing": (noisy(lensing), False),
    "skewed": (noisy(skewed), False),
    "eds": (noisy(gaussian, contaminant=einstein_de_sitter), False),
    "eds_t10": (noisy(student(10), contaminant=einstein_de_sitter), False),
    "survey_0.1": (noisy(gaussian, contaminant=largest_survey(0.1)), False),
    "survey_0.05": (noisy(gaussian, contaminant=largest_survey(0.05)), False),
} | {
    f"{short}_{kind}": (noisy(pulls, name), False)
    for short, name in (("des", "des_sn5yr"), ("pantheon", "pantheon_plus"))
    for kind, pulls in (("gaussian", gaussian), ("t5", student(5)), ("flipped", flipped(name)))
}


def flips_detect(catalogue, seed, together):
    prepared = prepare(catalogue, ScanSettings(keep_together=together), seed)
    mixture, splits = (levels_of(check_named(name), CHECKS) for name in ("pinpoint", "splits"))
    # Past 20 / level flips, a test that has not stopped has detected.
    if detects(flip_p(prepared, round(EXCEEDANCES / mixture.flips)), 1.1 * mixture.flips):
        return True
    most = round(EXCEEDANCES / splits.flips)
    return detects(flip_p_value(Task(prepared, levels=splits), most), 1.1 * splits.flips)


def verdict_of(catalogue, seed, together=False):
    """The checks that are off here run after the claim, and cannot change it."""
    options = {"pinpoint": {"draws": 1000}, "splits": True, "keep_together": together}
    options |= dict.fromkeys(("impact", "noise", "outliers", "progress"), False)
    verdict = assess(catalogue, 2, 50, seed, check_sample=0, **options).verdict
    if detects(verdict["subset_p"]) and not verdict["detected"]:
        verdict = assess(catalogue, MOCKS, PARTITIONS, seed, check_sample=0, **options).verdict
    return verdict


def rate(hits, draws):
    low, high = stats.binomtest(hits, draws).proportion_ci(0.95)
    return f"{hits}/{draws} = {hits / draws:.1%} ({low:.1%} to {high:.1%})"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=10_001)
    parser.add_argument("--unscreened", action="store_true")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in args.cases or CASES:
        draw, together = CASES[name]
        counts = Counter({"subset_p ≤ 0.05": 0, "subset": 0, "depends_on": 0})
        for seed in range(args.first_seed, args.first_seed + args.draws):
            if not (args.unscreened or flips_detect(draw(seed), seed, together)):
                continue
            verdict = verdict_of(draw(seed), seed, together)
            counts["subset_p ≤ 0.05"] += detects(verdict["subset_p"])
            counts["subset"] += "subset" in verdict["causes"]
            counts["depends_on"] += bool(verdict["depends_on"])
        print(
            name,
            *(f"{key}: {rate(n, args.draws)}" for key, n in counts.items()),
            sep="; ",
            flush=True,
        )


if __name__ == "__main__":
    main()
