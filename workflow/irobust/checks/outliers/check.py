"""Name the gross outliers, and repeat the tests without them."""

from typing import TypedDict

import numpy as np

from irobust.catalogue import Catalogue
from irobust.checks import check_named
from irobust.checks.base import Finding, Output
from irobust.checks.prepared import prepare
from irobust.checks.task import Task
from irobust.errors import IrobustError
from irobust.fitting.outliers import Outliers, gross_outliers
from irobust.labels import capitalised, number
from irobust.mocks.significance import detects, p_text

_NAMED, _IN_BRIEF = 8, 4


class Outlier(TypedDict):
    """One gross outlier."""

    name: str
    #: Its furthest row, from 0, in the analysed catalogue, all its rows, and its redshift.
    row: int
    rows: list[int]
    z: float
    #: Its distance from what the other rows predict; for magnitudes, positive is fainter.
    residual: float
    #: Its distance over its errors, which are scaled to the scatter of the other rows.
    pull: float
    #: Whether a discrepant subset that another check has found explains it. It then counts as none.
    in_subset: bool


class Retest(TypedDict):
    """The tests against Gaussian mocks, repeated without the outliers."""

    #: None if they could not be repeated, or could not have detected anything.
    passes: bool | None
    #: Each test's own p-value. They stop at the first that fails.
    tests: dict[str, float]
    #: The outcome in words.
    sentence: str


class OutlierResult(TypedDict):
    """The content of outliers.json."""

    format_version: int
    #: The pull beyond which a single row is an outlier; 1% of clean catalogues have one.
    threshold: float
    #: The worst first.
    outliers: list[Outlier]
    #: None if there is no outlier outside a discrepant subset.
    without: Retest | None


def run(task: Task) -> Output[OutlierResult]:
    """Find the outliers of the catalogue with its errors as given."""
    catalogue, found, lone = task.prepared.catalogue, task.prepared.outliers, task.account.outliers
    alone = _entries(catalogue, lone, False)
    explained = _entries(catalogue, found.only(~lone.mask[found.rows]), True)
    outliers = sorted(alone + explained, key=lambda outlier: -abs(outlier["pull"]))
    result: OutlierResult = {
        "format_version": 1,
        "threshold": found.threshold,
        "outliers": outliers,
        "without": _retest(task, lone) if alone else None,
    }
    return Output(result, _finding(result, alone, task))


def _entries(catalogue: Catalogue, found: Outliers, in_subset: bool) -> list[Outlier]:
    return [
        {
            "name": str(catalogue.names[row]),
            "row": int(row),
            "rows": np.flatnonzero(members).tolist(),
            "z": float(catalogue.z[row]),
            "residual": float(found.offsets[row]),
            "pull": float(pull),
            "in_subset": in_subset,
        }
        for row, members, pull in zip(found.rows, found.members, found.pulls, strict=True)
    ]


def _retest(task: Task, found: Outliers) -> Retest:
    """Test the catalogue without some rows, just as a run that excludes them would."""
    old, tests = task.prepared, task.options["tests"]
    opening = f"Without {'that outlier' if len(found) == 1 else 'those outliers'} the catalogue"
    p_values: dict[str, float] = {}
    if not all(detects(len(tests) / (test["mocks"] + 1)) for test in tests.values()):
        sentence = f"{opening} was not tested again, since there are too few mocks."
        return {"passes": None, "tests": p_values, "sentence": sentence}
    try:
        rest = old.catalogue.select(~found.mask)
        rest.source["outliers_removed"] = old.catalogue.names[found.mask].tolist()
        prepared = prepare(rest, old.settings, old.seed, old.mocks.normalisation)
        for name in sorted(tests, key="ir_pdf".__eq__):  # the iR-PDF takes longest
            check, again = check_named(name), Task(prepared, **tests[name], progress=task.progress)
            part = check.part("check")
            p = part.p_value(again) if hasattr(part, "p_value") else part.run(again).finding.p_value
            p_values |= {} if p is None else {name: p}
            if p is not None and detects(len(tests) * p):
                figure = p_text(len(tests) * p, again.mocks, len(tests))
                sentence = f"{opening} is still unlike Gaussian mocks in {check.test} ({figure})."
                return {"passes": False, "tests": p_values, "sentence": sentence}
    except IrobustError as error:
        sentence = f"{opening} could not be tested again. {error}"
        return {"passes": None, "tests": p_values, "sentence": sentence}
    p, name = min((p, name) for name, p in p_values.items())
    figure = p_text(min(1.0, len(p_values) * p), tests[name]["mocks"], len(p_values))
    return {"passes": True, "tests": p_values, "sentence": f"{opening} passes ({figure})."}


def _finding(result: OutlierResult, alone: list[Outlier], task: Task) -> Finding:
    best, terms = task.prepared.fit, task.prepared.fit.terms
    if not (without := result["without"]):
        if count := len(result["outliers"]):
            every = "all " * (count > 1)
            return Finding(f"{terms.count(count)}, {every}explained by the discrepant subset.")
        return Finding(f"No {terms.one} lies beyond {result['threshold']:.1f}σ.")
    rows, pulls = [each["row"] for each in alone], [abs(each["pull"]) for each in alone]
    low, high = (number(pick(pulls), ".1f") for pick in (min, max))
    distance = f"{low}σ" if low == high else f"{low} to {high}σ"
    whose = " of that population" * bool(task.account.members[rows].all())
    subject = f"{terms.count(len(alone))}{whose} {'lies' if len(alone) == 1 else 'lie'}"
    details = [without["sentence"]]
    if len(gross_outliers(task.account.final.best)):
        subject = f"at least {subject}"
        details.append(f"The search stops at {len(alone)} outliers. The others count as scatter.")
    names = best.catalogue.listed(rows, _NAMED)
    clause = f"{subject} {distance} from the rest ({names})"
    return Finding(
        headline=f"{capitalised(names) if names.startswith('row') else names}, at {distance}.",
        cause="outliers",
        clause=clause,
        details=tuple(details),
        exclusions=(f"All the same, {clause}.",),
        answer=f"{subject} {distance} from the rest ({best.catalogue.listed(rows, _IN_BRIEF)})",
    )
