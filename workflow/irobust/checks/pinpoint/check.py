"""Pinpointing as a check of a prepared catalogue, beside what the directed splits have found."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from irobust.checks.account import Account, as_arrays, claims_of
from irobust.checks.base import SUBSET_GAP, SUBSET_ROWS, SUBSET_SHIFT, Claim, Finding, Output
from irobust.checks.levels import Levels
from irobust.checks.pinpoint import wording
from irobust.checks.pinpoint.analysis import analyse
from irobust.checks.pinpoint.columns import hidden_dependences, marks_of
from irobust.checks.pinpoint.nulls import Flips, Mixture
from irobust.checks.pinpoint.result import Pinpoint
from irobust.checks.pinpoint.settings import PinpointSettings
from irobust.checks.pinpoint.summary import PinpointResult
from irobust.checks.prepared import Prepared
from irobust.checks.task import Task
from irobust.dependence.search import Found
from irobust.dependence.wording import describe
from irobust.fitting import refit
from irobust.fitting.outliers import Outliers
from irobust.mocks.flips import EXCEEDANCES
from irobust.mocks.significance import detects, rank_p

#: How a population stands to the dependences: it is a further fault, it is what causes them, or it
#: is only their trace. Or it is only the trace of gross outliers.
Relation = Literal["further", "cause", "trace", "outliers"]


def validate(task: Task) -> None:
    """Refuse options that cannot be used."""
    PinpointSettings(**task.options)


def run(task: Task) -> Output[PinpointResult]:
    """Search the normalised catalogue for a second population."""
    prepared, settings = task.prepared, PinpointSettings(**task.options)
    data, outliers, relation = _beside_dependences(task, _mixture(prepared, settings))
    found = analyse(
        data, outliers, task.drawn(), settings.draws, prepared.seed, task.levels, task.progress
    )
    own: dict[str, Any] = {}
    later: list[Found] = []
    replaced: list[str] = []
    if found.finding == "hint" and relation != "trace" and _only_outliers(task, data, outliers):
        relation = "outliers"
    if relation is None and found.suspect.any() and task.account.only_outliers(found.suspect):
        relation = "outliers"
    if found.decision.survives and relation not in ("trace", "outliers"):
        own = {SUBSET_ROWS: found.suspect, SUBSET_SHIFT: found.drawn_shift}
        own[SUBSET_GAP] = found.displacement
        later, replaced = hidden_dependences(task, _account(task, own))
        own |= as_arrays([each.template for each in later])
    found = replace(found, outlier=(_account(task, own) if own else task.account).outliers.mask)
    result: PinpointResult = {
        **found.as_dict(),
        "marks": marks_of(found),
        "dependences": [describe(each, prepared.catalogue, found.terms) for each in later],
    }
    details = wording.marks_notes(result["marks"], found.terms)
    if relation and found.decision.survives:
        details.append(wording.RELATIONS[relation])
    result["notes"] += details
    arrays = vars(found.membership()) | own
    finding = _finding(task, found, result, details, replaced if own else None)
    return Output(result, finding, arrays, {"suspects.csv": found.table()})


def p_value(task: Task) -> float:
    """Return the p-value against Gaussian mocks alone."""
    data = _mixture(task.prepared, PinpointSettings(**task.options))
    return rank_p(data.statistic, data.mock_statistics(task.drawn()))


def flip_p(prepared: Prepared, flips: int = 199) -> float:
    """Return the p-value against at most this many sign flips alone, with the default settings."""
    data = _mixture(prepared, PinpointSettings())
    return Flips(data, prepared.outliers).test(prepared.seed, flips).p_value


def _mixture(prepared: Prepared, settings: PinpointSettings) -> Mixture:
    return Mixture(prepared.mocks.fiducial, prepared.settings.systematic_model, settings.departure)


def _account(task: Task, own: dict[str, Any]) -> Account:
    return Account(task.prepared, [*(output.arrays for output in task.earlier.values()), own])


def _beside_dependences(task: Task, data: Mixture) -> tuple[Mixture, Outliers, Relation | None]:
    """Choose whether to search the data as they are, or with the dependences taken out.

    One survey's offset looks like a population, and a population of red supernovae like a slope in
    colour. The likelihood tells which account needs the other.
    """
    prepared, account, best = task.prepared, task.account, data.best
    if not account.dependences:
        return data, prepared.outliers, None
    fitted = refit(best, account.vectors)
    mended = data.less(fitted.template_values @ fitted.template_vectors)
    gain = len(data.objects) / 2 * math.log(best.chi2 / max(mended.best.chi2, 1e-300))
    if data.statistic > gain + mended.statistic:
        return data, prepared.outliers, "cause"
    if _survives(task, mended, account.outliers):
        return mended, account.outliers, "further"
    return data, prepared.outliers, "trace"


def _only_outliers(task: Task, data: Mixture, outliers: Outliers) -> bool:
    """Tell whether nothing is left once the gross outliers are put on the curve."""
    if not len(outliers):
        return False
    rest = data.less(outliers.offsets)
    return not _survives(task, rest, outliers.only(np.zeros(len(outliers), dtype=bool)))


def _survives(task: Task, data: Mixture, outliers: Outliers) -> bool:
    level = task.levels.flips
    test = Flips(data, outliers).test(task.prepared.seed, round(2 * EXCEEDANCES / level))
    return detects(test.p_value, level)


def _finding(
    task: Task,
    found: Pinpoint,
    result: PinpointResult,
    details: list[str],
    replaced: list[str] | None,
) -> Finding:
    """Word the result. `replaced` is None if the population is not to be claimed."""
    finding = Finding(
        wording.headline(found),
        found.p_value,
        found.mocks,
        flip_p=found.flip_p,
        flip_floor=found.flip_floor,
    )
    if not found.separation:
        return finding
    if replaced is None:
        return replace(finding, headline=f"{finding.headline} {details[-1]}")
    clause = wording.clause(found)
    if marked := [mark for mark in result["marks"] if 2 * mark["members"] > mark["of"]]:
        clause += f", mostly those {marked[0]['phrase']}"
    p_value, p_floor = map(task.levels.corrected, (found.flip_p, found.flip_floor))
    claims = [Claim(clause=clause, p_value=p_value, p_floor=p_floor, columns=[])]
    claims[0]["tentative"] = found.finding == "hint"
    if later := result["dependences"]:
        claims += claims_of(later, Levels(flips=task.earlier["splits"].result["flip_level"]))
        claims[-1]["replaces"] = replaced
    notes = [*details, *wording.caveats(found)]
    return replace(
        finding, cause="subset", clause=clause, claims=tuple(claims), details=tuple(notes)
    )
