"""The test of a comparison: does the difference of the pairs depend on anything?"""

from dataclasses import replace

import numpy as np

from irobust.catalogue.columns import Columns
from irobust.comparison.pairs import LEAST_GROUP, Pairs
from irobust.comparison.summary import PairTest
from irobust.dependence.properties import kinds
from irobust.dependence.search import Found, Search
from irobust.dependence.templates import Template, Variable, build
from irobust.dependence.wording import Description, describe
from irobust.labels import Terms
from irobust.mocks.significance import ALPHA, detects

_MOST_FLIPS = 9999


def search(pairs: Pairs, seed: int) -> PairTest:
    """Return one p-value for all that is tried, and what the differences depend on, best first."""
    if not np.ptp(pairs.difference):
        return {"p_value": 1.0, "flips": 0, "systematic": False, "dependences": []}
    done = Search(pairs.fit, _templates(pairs), seed, ALPHA, _MOST_FLIPS)
    return {
        "p_value": done.ranking.p_value,
        "flips": done.ranking.flips,
        "systematic": detects(done.ranking.p_value),
        "dependences": [_described(found, pairs) for found in done.found],
    }


def _described(found: Found, pairs: Pairs) -> Description:
    """Take the error from the 95% interval, which allows for unequal scatter."""
    estimate = found.estimate._replace(error=(found.estimate.high - found.estimate.low) / 3.92)
    return describe(
        replace(found, estimate=estimate), pairs.fit.catalogue, Terms(), residuals=False
    )


def _templates(pairs: Pairs) -> list[Template]:
    """Return those of the columns and the sky, and the slope in redshift that no fit absorbs here.

    A column of unknown meaning may carry one table's own noise, unless both give the same values.
    """
    columns, z, (i, j) = Columns(pairs.fit.catalogue), pairs.z, pairs.matches.rows
    a, b = pairs.a.columns, pairs.b.columns

    def alike(name: str) -> bool:
        shared = name in a and name in b
        return shared and np.array_equal(a[name][i].astype(str), b[name][j].astype(str))

    names = [
        name
        for name, kind in kinds(columns).items()
        if kind in ("property", "uncorrected") or (kind == "unknown" and alike(name))
    ]
    redshift, every = Variable(("z",), "redshift", z), np.ones(len(z), dtype=bool)
    slope = Template("slope", redshift, "slope in redshift", z - np.median(z), every)
    return [slope, *build(columns, names, LEAST_GROUP, sky=columns.has_sky)]
