"""Compare each split's robustness and step with those of the Gaussian mocks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.checks.splits import ranking
from irobust.checks.splits.families import Family, Split
from irobust.checks.splits.measurement import robustness_of
from irobust.checks.splits.result import FamilyResult, SplitResult, Strongest
from irobust.checks.splits.subsets import Subset
from irobust.dependence.measurement import Estimate, Measured
from irobust.fitting import Fit
from irobust.mocks.significance import rank_p
from irobust.models import get_model
from irobust.scanning.settings import ScanSettings

BATCH_NUMBERS = 4_000_000
"""Catalogues are held in batches of about this many rows in all."""

_BANDS = [[0.1587, 0.8413], [0.025, 0.975]]
_UNDEFINED = "Its R is undefined: the rows of one side do not fix all the parameters."


@dataclass
class MockTest:
    """What the Gaussian mocks say; `SplitsResult` explains each field."""

    mocks: int = 0
    families: list[FamilyResult] = field(default_factory=list)
    p_value: float | None = None
    statistic: float | None = None
    mock_statistics: list[float] = field(default_factory=list)
    strongest: Strongest | None = None


def against_mocks(
    families: Sequence[Family],
    subsets: Sequence[Subset],
    steps: Measured,
    reported: Sequence[Estimate | None],
    scan: ScanSettings,
    drawn: Iterator[Catalogue],
    mocks: int,
) -> MockTest:
    """Rank the splits among the first `mocks` that are `drawn`. Those without an R are skipped.

    The data and the mocks are ranked by the subsets' `steps`; the entries show those `reported`.
    """
    families = [family for family in families if family.splits]
    if not families:
        return MockTest()
    best, test = steps.linear.best, MockTest(int(mocks))
    measure = robustness_of(families, best.catalogue, scan)
    stream, measured = chain([best.catalogue], islice(drawn, mocks)), []
    while batch := list(islice(stream, max(1, BATCH_NUMBERS // len(best.catalogue)))):
        measured.append((measure(batch), _significance(steps, batch)))
    every, significance = (np.concatenate(blocks) for blocks in zip(*measured, strict=True))
    edges = np.cumsum([len(family.splits) for family in families])[:-1]
    subset_of = {split: (t, sign) for t, own in enumerate(subsets) for _, split, sign in own.splits}
    other = get_model(scan.systematic_model or best.model, best.catalogue)
    highest: list[tuple[FamilyResult, Floats]] = []
    for family, found in zip(families, np.split(every, edges, axis=1), strict=True):
        defined = np.asarray(np.isfinite(found).all(axis=0))
        family.keep(defined, _UNDEFINED)
        if not family.splits:
            continue
        robustness = found[:, defined]
        splits = [
            _describe(family, split, float(value), best, reported, subset_of.get(split))
            for split, value in zip(family.splits, robustness[0], strict=True)
        ]
        test.families.append(
            {
                "kind": family.kind,
                "column": family.column,
                "title": family.title,
                "rows": int(family.rows.sum()),
                "missing": family.missing,
                "caution": family.caution,
                "p_value": None,
                "strongest": int(np.argmin(robustness[0])),
                "splits": splits,
            }
        )
        if 1 + mocks >= ranking.MIN_CATALOGUES:
            added = (best.model if family.kind == "groups" else other).free
            freedom = added * np.array([split.groups - 1 for split in family.splits])
            scores = ranking.scores(robustness, freedom)
            if family.kind != "groups":
                own = significance[:, [subset_of[split][0] for split in family.splits]]
                scores = np.maximum(scores, ranking.step_scores(own))
            ranked = test.families[-1], _rank(test.families[-1], robustness, scores)
            highest += [] if family.caution else [ranked]
    if highest:
        _combine(test, highest)
    return test


def _significance(steps: Measured, catalogues: Sequence[Catalogue]) -> Floats:
    """Return each step over its error, (C, T), in the catalogue or its mocks."""
    best, directions = steps.linear.best, steps.directions
    white = steps.linear.standardise(np.array([c.mu - best.prediction for c in catalogues]))
    # Each mock has been normalised anew, and its steps' errors change with its own.
    ratios = (np.array([each.sigma for each in catalogues]) / best.catalogue.sigma) ** 2
    variance = ratios @ (directions**2).T
    return np.asarray(white @ directions.T / np.sqrt(np.where(variance > 0, variance, 1)))


def _describe(
    family: Family,
    split: Split,
    robustness: float,
    best: Fit,
    reported: Sequence[Estimate | None],
    subset: tuple[int, int] | None,
) -> SplitResult:
    """Return a split's entry, with all that needs no mock. `subset` is its index and its sign."""
    residual = step = error = None
    if subset:
        t, sign = subset
        weights = best.catalogue.sigma[family.rows] ** -2.0
        sums = np.bincount(split.sides, weights * best.residuals[family.rows])
        residual = float(np.diff(sums / np.bincount(split.sides, weights))[0])
        if estimate := reported[t]:
            step, error = sign * estimate.value, estimate.error
    return {
        "label": split.label,
        "size": int(split.sides.sum()) if subset else len(split.sides),
        "robustness": robustness,
        "residual": residual,
        "step": step,
        "step_error": error,
        "mock_median": None,
        "mock_bands": None,
        "score": None,
        "p_local": None,
        "p_value": None,
        **split.details,
    }


def _rank(entry: FamilyResult, robustness: Floats, scores: Floats) -> Floats:
    """Add to a family's entry what the mocks say; return each catalogue's highest score."""
    highest = scores.max(axis=1)
    for split, column, score in zip(entry["splits"], robustness.T, scores.T, strict=True):
        split["mock_median"] = float(np.median(column[1:]))
        split["mock_bands"] = np.quantile(column[1:], _BANDS).tolist()
        split["score"] = float(score[0])
        split["p_local"] = rank_p(score[0], score[1:])
        split["p_value"] = rank_p(score[0], highest[1:])
    entry["strongest"] = int(np.argmax(scores[0]))
    entry["p_value"] = entry["splits"][entry["strongest"]]["p_value"]
    return np.asarray(highest)


def _combine(test: MockTest, ranked: list[tuple[FamilyResult, Floats]]) -> None:
    """Add the p-value that is corrected for every family, and the split that drives it."""
    statistic = ranking.combine([highest for _, highest in ranked])
    first = min(ranked, key=lambda pair: (pair[0]["p_value"], -pair[1][0]))[0]
    split = first["splits"][first["strongest"]]
    test.p_value = rank_p(statistic[0], statistic[1:])
    test.statistic, test.mock_statistics = float(statistic[0]), statistic[1:].tolist()
    test.strongest = {
        "family": first["title"],
        "label": split["label"],
        "size": split["size"],
        "robustness": split["robustness"],
        "score": split["score"],
        "p_value": split["p_value"],
    }
