"""Pinpointing as a check of a prepared catalogue."""

from irobust.checks.base import SUBSET_ROWS, SUBSET_SHIFT, Finding, Output
from irobust.checks.pinpoint import wording
from irobust.checks.pinpoint.analysis import analyse_fitted
from irobust.checks.pinpoint.nulls import LEAST_SUBSET_P, Flips, Linearised
from irobust.checks.pinpoint.result import Pinpoint
from irobust.checks.pinpoint.settings import PinpointSettings
from irobust.checks.pinpoint.summary import PinpointSummary
from irobust.checks.prepared import Prepared
from irobust.checks.task import Task
from irobust.mocks.flips import most_flips
from irobust.mocks.significance import rank_p


def validate(task: Task) -> None:
    """Refuse options that cannot be used."""
    PinpointSettings(**task.options)


def run(task: Task) -> Output[PinpointSummary]:
    """Search the normalised catalogue for a second population."""
    prepared, settings = task.prepared, PinpointSettings(**task.options)
    found = analyse_fitted(
        _linearised(prepared, settings),
        prepared.outliers,
        task.drawn(),
        settings.draws,
        prepared.seed,
        task.levels,
        task.progress,
    )
    arrays = dict(vars(found.membership()))
    if found.decision.survives:
        arrays |= {SUBSET_ROWS: found.suspect, SUBSET_SHIFT: found.drawn_shift}
    return Output(found.as_dict(), _finding(found), arrays, {"suspects.csv": found.table()})


def p_value(task: Task) -> float:
    """Return the p-value against Gaussian mocks alone."""
    data = _linearised(task.prepared, PinpointSettings(**task.options))
    return rank_p(data.statistic, data.mock_statistics(task.drawn()))


def flip_p(prepared: Prepared, flips: int = 199) -> float:
    """Return the p-value against at most this many sign flips alone, with the default settings."""
    data = _linearised(prepared, PinpointSettings())
    return Flips(data, prepared.outliers).test(prepared.seed, flips).p_value


def _linearised(prepared: Prepared, settings: PinpointSettings) -> Linearised:
    second = prepared.settings.systematic_model
    return Linearised(prepared.mocks.fiducial, second, settings.departure)


def _finding(found: Pinpoint) -> Finding:
    separation, supernovae = found.separation, found.model.supernovae
    level = found.decision.levels.flips
    named = found.named if found.finding == "found" else None
    return Finding(
        wording.headline(found.decision, separation, supernovae),
        found.p_value,
        found.mocks,
        flip_p=found.flip_p,
        flip_floor=1 / (most_flips(level, LEAST_SUBSET_P) + 1),
        cause="subset" if separation else None,
        clause=wording.clause(separation, named, supernovae) if separation else "",
        notes=tuple(wording.few_names_notes(len(found.catalogue.supernovae), level)),
        details=(wording.skewness_caveat(supernovae),) if separation else (),
    )
