"""Test a catalogue's directed splits against its Gaussian mocks and its sign flips."""

import math
from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from irobust.catalogue import Catalogue
from irobust.catalogue.columns import Columns
from irobust.checks.prepared import prepare
from irobust.checks.splits.comparison import MockTest, against_mocks
from irobust.checks.splits.families import Family, Rules, build
from irobust.checks.splits.flipping import LEAST_SUBSET_P, StepFlips
from irobust.checks.splits.measurement import most_exact
from irobust.checks.splits.result import SplitsResult, SubsetResult
from irobust.checks.splits.settings import Grouping, Names, SplitSettings
from irobust.checks.splits.steps import SLOPE, STEP, Measured, Steps, Term
from irobust.checks.splits.subsets import distinct_subsets
from irobust.checks.task import Task
from irobust.errors import check_count
from irobust.mocks.flips import EXCEEDANCES, SignFlips, most_flips
from irobust.mocks.significance import detects
from irobust.models import get_model
from irobust.scanning.settings import ScanSettings

FORMAT_VERSION = 1

#: Steps of more than this many σ, up to so many of them, are refitted beyond the first order.
_REFITTED_FROM, _MOST_REFITTED = 1.5, 8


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
) -> SplitsResult:
    """Ask whether a survey, a range of redshift or another known subset disagrees with the rest.

    The catalogue is normalised first (`normalisation="none"` keeps its errors). Each split gets
    its robustness R and its step in magnitudes. These are ranked among `mocks` Gaussian mocks, and
    the steps among sign flips too. Both p-values are corrected for the look-elsewhere effect.

    Args:
        values: columns of which each value is set against the rest. Default: "survey", if any.
        thresholds: numeric columns along which `steps` thresholds are tried. Default: "z", with
            z = 0.1 and, if there is such a column, "host_mass" = 10.
        hemispheres: whether to halve the sky along `directions` axes. Default: if the catalogue
            has the columns "ra" and "dec".
        groups: splits in several groups at once, each a column or
            ``{"column": "z", "edges": [0.1, 0.5]}``. Default: "survey", if any.
        lists: a label for each list of names (or file of names) to set against the rest.
        scan_settings: `model`, `systematic_model`, `min_size`, `keep_together` and `method`,
            as for `scan`. R is exact unless the method is a linear one.

    Returns:
        The content of ``splits.json``, a dict whose keys `SplitsResult` explains: "p_value" is
        against the mocks and "flip_p" against the flips, "families" holds each split's R, and
        "subsets" each step.
    """
    check_count("mocks", mocks, 0)
    settings = SplitSettings(
        values, thresholds, hemispheres, groups, lists, steps, directions, max_mocks=mocks
    )
    prepared = prepare(catalogue, ScanSettings(**scan_settings), seed, normalisation)
    return Analysis(Task(prepared, vars(settings), mocks)).result()


def families_of(catalogue: Catalogue, settings: SplitSettings, scan: ScanSettings) -> list[Family]:
    """Return every family that the settings ask for, under the rules of the method and models."""
    scan = most_exact(scan, catalogue)
    models = [get_model(s, catalogue) for s in (scan.model, scan.systematic_model or scan.model)]
    # Under an unbounded flat prior, a side needs a row for each of its parameters.
    least = max(m.free if m.linear or scan.method != "exact" else 1 for m in models)
    symmetric = scan.systematic_model in (None, scan.model)
    rules = Rules(max(scan.min_size, least), least, symmetric, models[0].supernovae)
    return build(Columns(catalogue, scan.keep_together), settings, rules)


class Analysis:
    """The directed splits of a task. Making one checks the settings; the rest is done on demand."""

    def __init__(self, task: Task) -> None:
        self._task, prepared = task, task.prepared
        self._settings = SplitSettings(**task.options)
        self._scan = most_exact(prepared.settings, prepared.normalised)
        self._families = families_of(prepared.normalised, self._settings, self._scan)
        self.subsets = distinct_subsets(self._families)
        self.refitted = cache(lambda term: self.steps.refitted(term))

    @cached_property
    def steps(self) -> Steps:
        """The subsets' steps and slopes."""
        return Steps(self._signs.residuals, self.subsets)

    def mock_test(self, reported: Sequence[Measured] | None = None) -> MockTest:
        """Test R and the steps against Gaussian mocks. By default no step is refitted."""
        task, steps = self._task, self.steps
        reported = reported or [Measured(steps, t) for t in range(len(self.subsets))]
        mocks = min(task.mocks, self._settings.max_mocks)
        return against_mocks(self._families, steps, reported, self._scan, task.drawn(), mocks)

    def flip_test(self, most: int | None = None) -> StepFlips | None:
        """Test the steps and slopes against up to `most` sign flips; None if there are none."""
        if np.isnan(self.steps.errors).all():
            return None
        most = most_flips(self._task.levels.flips, LEAST_SUBSET_P) if most is None else most
        values = self.steps.residuals.values
        return StepFlips(self.steps.directions, values, self._signs, most, self._task.progress)

    def discrepant(self, flipped: StepFlips | None) -> list[Term]:
        """Return what differs at the task's level: the best account of it, and any that is left."""
        level = self._task.levels.flips
        if flipped is None or not detects(flipped.p_value, level):
            return []
        first = flipped.best_account(level)
        signs = SignFlips(self.refitted(first).steps.residuals.best, self._task.prepared.seed)
        left = Steps(signs.residuals, self.subsets).without(first)
        rest = StepFlips(*left, signs, math.ceil(2 * EXCEEDANCES / level))
        return [first, rest.best_account(level)] if detects(rest.p_value, level) else [first]

    def result(self) -> SplitsResult:
        """Run both tests."""
        flipped, level = self.flip_test(), self._task.levels.flips
        discrepant = self.discrepant(flipped)
        sizes = np.abs(self.steps.significance[STEP])
        large = [int(t) for t in np.argsort(-sizes)[:_MOST_REFITTED] if sizes[t] > _REFITTED_FROM]
        reported = [Measured(self.steps, t) for t in range(len(self.subsets))]
        for term in [Term(STEP, t) for t in large] + discrepant[::-1]:
            reported[term.subset] = self.refitted(term)
        mocked = self.mock_test(reported)
        return {
            "format_version": FORMAT_VERSION,
            "method": str(self._scan.method),
            "seed": int(self._task.prepared.seed),
            "supernovae": self.steps.residuals.best.model.supernovae,
            "mocks": mocked.mocks,
            "p_value": mocked.p_value,
            "p_floor": None if mocked.p_value is None else 1 / (mocked.mocks + 1),
            "statistic": mocked.statistic,
            "mock_statistics": mocked.mock_statistics,
            "strongest": mocked.strongest,
            "flips": flipped.flips if flipped else 0,
            "flip_p": flipped.p_value if flipped else None,
            "flip_floor": 1 / (most_flips(level, LEAST_SUBSET_P) + 1) if flipped else None,
            "flip_level": level,
            "discrepant": [
                {"subset": term.subset, "by": "step" if term.kind == STEP else "slope"}
                for term in discrepant
            ],
            "families": mocked.families,
            "subsets": [self._describe(t, own, flipped) for t, own in enumerate(reported)],
            "skipped": [entry for family in self._families for entry in family.skipped],
        }

    @cached_property
    def _signs(self) -> SignFlips:
        return SignFlips(self._task.prepared.mocks.fiducial, self._task.prepared.seed)

    def _describe(self, t: int, own: Measured, flipped: StepFlips | None) -> SubsetResult:
        subset, family = self.subsets[t], self.subsets[t].splits[0][0]
        step, step_error = own.estimate(STEP)
        slope, slope_error = own.estimate(SLOPE)
        margin = own.steps.margin(own.subset, self._signs.group)
        tested = flipped and (step is not None or slope is not None)
        return {
            "label": subset.label,
            "phrase": subset.phrase,
            "kind": family.kind,
            "column": family.column,
            "size": subset.size,
            "step": step,
            "step_error": step_error,
            "interval": None if step is None else [step - margin, step + margin],
            "excluded": None if step is None else abs(step) + margin,
            "slope": slope,
            "slope_error": slope_error,
            "flip_p": flipped.p_of(flipped.scores[:, t].max()) if flipped and tested else None,
        }
