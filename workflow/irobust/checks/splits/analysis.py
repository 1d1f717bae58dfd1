"""Test a catalogue's directed splits against its mocks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from irobust.arrays import Floats, Ints
from irobust.catalogue import Catalogue
from irobust.checks.splits import ranking
from irobust.checks.splits.columns import Columns
from irobust.checks.splits.families import Family, Rules, build
from irobust.checks.splits.measurement import measure, most_exact
from irobust.checks.splits.settings import Grouping, Names, SplitSettings
from irobust.errors import check_count
from irobust.fitting import Fit
from irobust.mocks import Mocks
from irobust.models import get_model
from irobust.normalisation import normalise
from irobust.scanning.settings import ScanSettings
from irobust.significance import rank_p

FORMAT_VERSION = 1

_BANDS = [[0.1587, 0.8413], [0.025, 0.975]]
_UNDEFINED = "Its R is undefined: the rows of one side do not fix all the parameters."


def directed_splits(
    catalogue: Catalogue,
    *,
    mocks: int = 100,
    seed: int = 1,
    normalisation: str = "linear",
    values: Sequence[str] | None = None,
    thresholds: Sequence[str] | None = None,
    hemispheres: bool | None = None,
    groups: Sequence[Grouping] | None = None,
    lists: Mapping[str, Names] | None = None,
    steps: int = SplitSettings.steps,
    directions: int = SplitSettings.directions,
    **scan_settings: Any,
) -> dict[str, Any]:
    """Ask whether a survey, a range of redshift or another known subset disagrees with the rest.

    The catalogue is normalised first (`normalisation="none"` keeps its errors). Each split gets
    its robustness R and a p-value from `mocks` mocks that pays for the sweep.

    Args:
        values: columns of which each value is set against the rest. Default: "survey", if any.
        thresholds: numeric columns along which `steps` thresholds are tried. Default: "z".
        hemispheres: whether to halve the sky along `directions` axes. Default: if the catalogue
            has the columns "ra" and "dec".
        groups: splits in several groups at once, each a column or
            ``{"column": "z", "edges": [0.1, 0.5]}``. Default: "survey", if any.
        lists: a label for each list of names (or file of names) to set against the rest.
        scan_settings: `model`, `systematic_model`, `min_size`, `keep_together` and `method`,
            as for `scan`. R is exact unless the method is a linear one.

    Returns:
        The content of ``splits.json``: "p_value" pays for all the splits, "strongest" names
        the most discrepant, "families" holds each one, and "skipped" those not tested.
    """
    check_count("mocks", mocks, 0)
    settings = SplitSettings(
        values, thresholds, hemispheres, groups, lists, steps, directions, max_mocks=mocks
    )
    scan = ScanSettings(**scan_settings)
    normalised = normalise(catalogue, normalisation, scan.model)
    return analyse(Mocks(normalised, seed, scan.model, normalisation), mocks, settings, scan)


def families_of(catalogue: Catalogue, settings: SplitSettings, scan: ScanSettings) -> list[Family]:
    """Return every family that the settings ask for, under the rules of the method and models."""
    scan = most_exact(scan, catalogue)
    models = [get_model(s, catalogue) for s in (scan.model, scan.systematic_model or scan.model)]
    # Under an unbounded flat prior, a side needs a row for each of its parameters.
    least = max(m.free if m.linear or scan.method != "exact" else 1 for m in models)
    symmetric = scan.systematic_model in (None, scan.model)
    rules = Rules(max(scan.min_size, least), least, symmetric, models[0].supernovae)
    return build(Columns(catalogue, scan.keep_together), settings, rules)


def analyse(
    source: Mocks, mocks: int, settings: SplitSettings, scan: ScanSettings
) -> dict[str, Any]:
    """Do the work of `directed_splits` for the catalogue of `source`, with its first mocks."""
    normalised = source.catalogue
    scan = most_exact(scan, normalised)
    main = get_model(scan.model, normalised)
    symmetric = scan.systematic_model in (None, scan.model)
    other = main if symmetric else get_model(scan.systematic_model or main, normalised)
    wanted = families_of(normalised, settings, scan)
    families = [family for family in wanted if family.splits]
    mocks = min(mocks, settings.max_mocks) if families else 0
    entries, highest = [], []
    if families:
        measured = measure(families, normalised, map(source.draw, range(mocks)), scan)
        for family, found in zip(families, measured, strict=True):
            defined = np.asarray(np.isfinite(found).all(axis=0))
            family.keep(defined, _UNDEFINED)
            robustness = found[:, defined]
            if not family.splits:
                continue
            entries.append(_describe(family, robustness[0], source.fiducial))
            if 1 + mocks >= ranking.MIN_CATALOGUES:
                added = (main if family.kind == "groups" else other).free
                freedom = added * np.array([split.groups - 1 for split in family.splits])
                highest.append(_rank(entries[-1], robustness, freedom))
    return {
        "format_version": FORMAT_VERSION,
        "method": scan.method,
        "seed": int(source.seed),
        "mocks": int(mocks),
        **_overall(entries, highest),
        "families": entries,
        "skipped": [entry for family in wanted for entry in family.skipped],
    }


def _describe(family: Family, robustness: Floats, best: Fit) -> dict[str, Any]:
    """A family's entry, with all that needs no mock."""
    residuals, weights = best.residuals[family.rows], best.catalogue.sigma[family.rows] ** -2.0
    splits = []
    for split, value in zip(family.splits, robustness, strict=True):
        means = np.bincount(split.sides, weights * residuals) / np.bincount(split.sides, weights)
        joint = family.kind == "groups"
        splits.append(
            {
                "label": split.label,
                "size": len(split.sides) if joint else int(split.sides.sum()),
                "robustness": float(value),
                "residual": None if joint else float(means[1] - means[0]),
                **dict.fromkeys(("mock_median", "mock_bands", "score", "p_local", "p_value")),
                **split.details,
            }
        )
    return {
        "kind": family.kind,
        "column": family.column,
        "title": family.title,
        "rows": int(family.rows.sum()),
        "missing": family.missing,
        "p_value": None,
        "strongest": int(np.argmin(robustness)),
        "splits": splits,
    }


def _rank(entry: dict[str, Any], robustness: Floats, freedom: Ints) -> Floats:
    """Add to a family's entry what the mocks say; return each catalogue's highest score."""
    scores = ranking.scores(robustness, freedom)
    highest = scores.max(axis=1)
    for split, column, score in zip(entry["splits"], robustness.T, scores[0], strict=True):
        split["mock_median"] = float(np.median(column[1:]))
        split["mock_bands"] = np.quantile(column[1:], _BANDS).tolist()
        split["score"] = float(score)
        split["p_local"] = rank_p(-column[0], -column[1:])
        split["p_value"] = rank_p(score, highest[1:])
    entry["strongest"] = int(np.argmax(scores[0]))
    entry["p_value"] = entry["splits"][entry["strongest"]]["p_value"]
    return highest


def _overall(entries: list[dict[str, Any]], highest: list[Floats]) -> dict[str, Any]:
    """The test that pays for every family, and the split that drives it."""
    if not highest:
        undefined = dict.fromkeys(("p_value", "p_floor", "statistic", "strongest"))
        return {**undefined, "mock_statistics": []}
    statistic = ranking.combine(highest)
    first = min(range(len(entries)), key=lambda i: (entries[i]["p_value"], -highest[i][0]))
    split = entries[first]["splits"][entries[first]["strongest"]]
    shown = ("label", "size", "robustness", "score", "p_value")
    return {
        "p_value": rank_p(statistic[0], statistic[1:]),
        "p_floor": 1 / len(statistic),
        "statistic": float(statistic[0]),
        "mock_statistics": statistic[1:].tolist(),
        "strongest": {"family": entries[first]["title"], **{key: split[key] for key in shown}},
    }
