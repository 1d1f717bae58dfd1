"""The verdict's third answer: whether what the checks found changes the cosmology."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from irobust.checks.impact.result import Impact, Refit
from irobust.labels import listed, outside_in_words, symbol

_WORDS = ("No", "Slightly", "Yes")
#: From these sizes on, a change is slight and then real: of the fit or of the preference for w0-wa
#: in sigma, and of an error as a share of it.
_MOVEMENTS, _ERRORS = (0.3, 1.0), (0.1, 0.3)
#: In an answer that would be longer than this, the findings are not named.
_MOST_WORDS = 35


class _Effect(NamedTuple):
    #: An index into `_WORDS`; None if it cannot be told.
    level: int | None
    clause: str


def answer(found: Impact, names: Sequence[str], misstated: bool, assumed: bool = False) -> str:
    """Answer for the findings that `names` lists, and for errors that are `misstated`.

    `assumed` says that some rows have no value in a column that was found.
    """
    proviso = " (taking rows that lack the column as average)" * assumed
    text = _answer(found, listed(names) + proviso, misstated)
    if len(text.split()) > _MOST_WORDS:
        return _answer(found, "what was found" + proviso, misstated)
    return text


def _answer(found: Impact, name: str, misstated: bool) -> str:
    effects = [_of_findings(found.whole, found.allowing, name)] if found.allowing else []
    if misstated:
        effects.append(_of_scatter(found))
    if not effects:
        return "No: nothing was found that needs allowing for."
    levels = [each.level for each in effects]
    word = (
        "Unknown"
        if None in levels and 2 not in levels
        else _WORDS[max(filter(None, levels), default=0)]
    )
    setting = f"with {outside_in_words(vars(used))}, " if (used := found.fit.outside) else ""
    return f"{word}: {setting}{'; '.join(each.clause for each in effects)}."


def _of_findings(whole: Refit, after: Refit, name: str) -> _Effect:
    if np.isnan(after.chi2):
        return _Effect(None, f"no fit could be made that allows for {name}")
    # In a long curved valley, the errors at one point say nothing of the distance to another.
    errors = dict.fromkeys(whole.errors, np.nan) if whole.unconstrained else whole.errors
    shifts = {k: abs(after.parameters[k] - v) / errors[k] for k, v in whole.parameters.items()}
    most = max(shifts, key=lambda k: shifts[k])
    level, what = _level(shifts[most], _MOVEMENTS), f"{symbol(most).text} by {sigmas(shifts[most])}"
    # Correlated parameters can move far together, and a fit on a bound has no errors.
    if np.isnan(shifts[most]) or _level(after.movement, _MOVEMENTS) > level:
        level, what = _level(after.movement, _MOVEMENTS), f"the fit by {sigmas(after.movement)}"
    if not np.isnan(change := abs(after.sigma - whole.sigma)):
        level = max(level, _level(change, _MOVEMENTS))
        what += f" and the preference for w0–wa from {whole.sigma:.1f}σ to {after.sigma:.1f}σ"
    growth = np.max([after.errors[k] / error for k, error in errors.items()]) - 1
    if _level(growth, _ERRORS) > level:
        level, what = _level(growth, _ERRORS), f"{what}, but widens an error by {growth:.0%}"
    return _Effect(level, f"allowing for {name} moves {what}")


def _of_scatter(found: Impact) -> _Effect:
    changes = np.array([seen / stated - 1 for stated, seen in found.scatter_errors.values()])
    if not len(changes := changes[np.isfinite(changes)]):
        return _Effect(None, "the fit lies on a bound, so it has no errors to correct")
    verb = "widens" if changes.min() > 0 else "narrows" if changes.max() < 0 else "changes"
    size = f"{'up to ' * (len(changes) > 1)}{max(np.abs(changes).max(), 0.01):.0%}"
    whose = "the parameters' errors" if len(changes) > 1 else "the parameter's error"
    clause = f"the observed scatter {verb} {whose} by {size}"
    return _Effect(_level(np.abs(changes).max(), _ERRORS), clause)


def _level(size: float, thresholds: Sequence[float]) -> int:
    return sum(bool(size >= each) for each in thresholds)


def sigmas(value: float) -> str:
    """Write a movement, with two decimals if it is below 1."""
    return f"{value:.{2 if value < 0.95 else 1}f}σ"
