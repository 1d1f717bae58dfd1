"""False alarms of the steps against sign flips, their power, and the coverage of their intervals.

    python tests/benchmarks/steps.py [--draws 1000] [--only NAME ...]

Each trial draws new noise about a public catalogue's best fit, normalises it, and tests the default
splits. The files are looked for in IROBUST_DATA.
"""

import argparse
import time
from functools import cache

import numpy as np
from scipy import stats

from irobust import fit
from irobust.checks.levels import Levels
from irobust.checks.prepared import prepare
from irobust.checks.splits.analysis import Analysis
from irobust.checks.task import Task
from irobust.dependence.measurement import estimates
from irobust.read.retrieval import load_catalogue
from irobust.scanning.settings import ScanSettings

LEVELS = (0.05, 0.025, 0.0125, 0.01)
FLIPS = 1999


@cache
def curve(name, rows=None):
    """A public catalogue, or a few of its rows, with every value on its best fit."""
    catalogue = load_catalogue(name)
    catalogue = catalogue.with_values(fit(catalogue).prediction)
    if rows:
        return catalogue.select(np.random.default_rng(0).choice(len(catalogue), rows, False))
    return catalogue


def student(rng, n):
    return rng.standard_t(5, n) * np.sqrt(3 / 5)


def noisy(pulls, name="union21", rows=None):
    def draw(rng):
        base = curve(name, rows)
        unit = pulls(rng, base)
        if base.correlation is not None:
            unit = base.correlation.correlate(unit)
        return base.with_values(base.mu + base.sigma * unit)

    return draw


def gaussian(rng, base):
    return rng.standard_normal(len(base))


def trend(rng, base):
    """DES's: a variance from 1.33 to 0.69 of the stated one."""
    return (
        gaussian(rng, base) * np.linspace(1.33, 0.69, len(base))[base.z.argsort().argsort()] ** 0.5
    )


def repeats(rng):
    """Each nearby supernova has three rows, correlated by 0.9, one perhaps of another survey."""
    base = curve("union21")
    rows = np.repeat(np.arange(len(base)), np.where(base.z < 0.1, 3, 1))
    shared, base = gaussian(rng, base)[rows], base.select(rows)
    survey, again = base.columns["survey"].copy(), np.flatnonzero(np.diff(rows) == 0)[::2]
    survey[again] = np.random.default_rng(0).permutation(survey[again])
    base = base.replace(columns={"survey": survey})
    return base.with_values(
        base.mu + base.sigma * (0.9**0.5 * shared + 0.1**0.5 * gaussian(rng, base))
    )


def shifted(survey, step=0.0, slope=0.0):
    def draw(rng):
        clean = noisy(gaussian)(rng)
        rows, weights = clean.columns["survey"] == survey, clean.sigma**-2.0
        centre = np.average(clean.z[rows], weights=weights[rows])
        return clean.with_values(clean.mu + rows * (step + slope * (clean.z - centre)))

    return draw


# A name, and then how to draw, the label of the discrepant subset, and the scan's settings.
CASES = {
    "gaussian": (noisy(gaussian), None, {}),
    "t5": (noisy(lambda rng, base: student(rng, len(base))), None, {}),
    "trend": (noisy(trend), None, {}),
    "wide_survey": (
        noisy(lambda rng, base: gaussian(rng, base) * (1 + (base.columns["survey"] == "8"))),
        None,
        {},
    ),
    "repeats": (repeats, None, {}),
    "repeats_together": (repeats, None, {"keep_together": True}),
    "25_rows_t5": (noisy(lambda rng, base: student(rng, len(base)), rows=25), None, {}),
    "pantheon_t5": (noisy(lambda rng, base: student(rng, len(base)), "pantheon_plus"), None, {}),
    "step_0.05": (shifted("8", 0.05), "survey = 8", {}),
    "step_0.1": (shifted("8", 0.1), "survey = 8", {}),
    "small_survey_0.4": (shifted("4", 0.4), "survey = 4", {}),
    "slope_1": (shifted("8", slope=1.0), "survey = 8", {}),
}


def rate(flags):
    """A share, with its exact 95% binomial interval."""
    low, high = stats.binomtest(int(sum(flags)), len(flags)).proportion_ci()
    return f"{np.mean(flags):.1%} ({100 * low:.1f}–{high:.1%})"


def trial(draw, settings, seed):
    """Return the p-value, the label of the subset named, and which intervals hold zero."""
    catalogue = draw(np.random.default_rng([seed, 1]))
    prepared = prepare(catalogue, ScanSettings(**settings), seed)
    analysis = Analysis(Task(prepared, levels=Levels(flips=0.025)))
    search, steps = analysis.flip_test(FLIPS), [step for step, _ in analysis.directed]
    intervals = zip(steps, estimates(prepared.mocks.fiducial, steps), strict=True)
    covered = {step.label: each.low <= 0 <= each.high for step, each in intervals}
    return search.ranking.p_value, [each.template.label for each in search.found], covered


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", nargs="*", choices=CASES, default=CASES)
    args = parser.parse_args()
    print(f"Shares of {args.draws} draws with p at or below {LEVELS}")
    for name in args.only:
        (draw, guilty, settings), start = CASES[name], time.process_time()
        seeds = range(args.first, args.first + args.draws)
        p, named, covered = zip(*(trial(draw, settings, seed) for seed in seeds), strict=True)
        print(f"{name}: {' | '.join(rate(np.array(p) <= level) for level in LEVELS)}")
        if guilty:
            found = [labels for labels in named if labels]
            right, more = sum(f[0] == guilty for f in found), sum(len(f) > 1 for f in found)
            print(f"  of {len(found)} detections, {right} name it and {more} add a second subset")
        else:
            shares = np.mean([list(each.values()) for each in covered], axis=0)
            worst = f"{shares.min():.1%}, for {list(covered[0])[shares.argmin()]}"
            print(f"  95% intervals cover {shares.mean():.1%}, and at worst {worst}")
        print(f"  {time.process_time() - start:.0f} CPU seconds", flush=True)


if __name__ == "__main__":
    main()
