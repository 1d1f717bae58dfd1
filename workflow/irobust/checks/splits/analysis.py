"""Test a catalogue's directed splits against its Gaussian mocks and its sign flips."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from irobust.catalogue import Catalogue
from irobust.catalogue.columns import Columns
from irobust.checks.prepared import prepare
from irobust.checks.splits.columns import ColumnSearch, strongest_profiles
from irobust.checks.splits.comparison import MockTest, against_mocks
from irobust.checks.splits.families import Family, Rules, build
from irobust.checks.splits.measurement import most_exact
from irobust.checks.splits.result import GaussianTest, SplitsResult, SubsetResult
from irobust.checks.splits.settings import Grouping, Names, SplitSettings
from irobust.checks.splits.subsets import distinct_subsets
from irobust.checks.task import Task
from irobust.dependence.measurement import Estimate, Measured, all_vectors, estimates, refitted
from irobust.dependence.ranking import against_gaussian_mocks
from irobust.dependence.search import Search, as_tested, rescaled
from irobust.dependence.templates import Template, distinct
from irobust.dependence.wording import describe
from irobust.errors import check_count
from irobust.fitting import refit
from irobust.fitting.linear import LinearFit
from irobust.fitting.outliers import gross_outliers, winsorised
from irobust.mocks.flips import flip_floor, most_flips
from irobust.models import get_model
from irobust.scanning.settings import ScanSettings

FORMAT_VERSION = 1

#: There are enough flips and linear mocks for the verdict's p-values to reach this.
LEAST_P = 1e-4
#: The linear mocks' share of the false alarms. The rest lets R detect with 100 mocks.
LINEAR_SHARE = 0.4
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
    search: bool = True,
    properties: Sequence[str] | None = None,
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
        search: whether every other column is searched too, for steps, slopes and the like.
        properties: columns that may decide the verdict, beside those that are known to.
        scan_settings: `model`, `systematic_model`, `min_size`, `keep_together` and `method`,
            as for `scan`. R is exact unless the method is a linear one.

    Returns:
        The content of ``splits.json``, a dict whose keys `SplitsResult` explains: "p_value" is
        against the mocks and "flip_p" against the flips, "families" holds each split's R,
        "subsets" each step, and "dependences" what was found.
    """
    check_count("mocks", mocks, 0)
    settings = SplitSettings(
        values, thresholds, hemispheres, groups, lists, steps, directions, mocks, search, properties
    )
    prepared = prepare(catalogue, ScanSettings(**scan_settings), seed, normalisation)
    return Analysis(Task(prepared, vars(settings), mocks)).result()[0]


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
        self._best, self._settings = prepared.mocks.fiducial, SplitSettings(**task.options)
        self._scan = most_exact(prepared.settings, prepared.normalised)
        self._families = families_of(prepared.normalised, self._settings, self._scan)
        self.columns = ColumnSearch(self._best, self._settings, self._scan.min_size)
        for family in self._families:
            family.caution = self.columns.caution(family.column)
        self.subsets = distinct_subsets(self._families)

    @cached_property
    def directed(self) -> list[tuple[Template, Template]]:
        """Each subset's step and slope."""
        return [subset.templates(self.columns.columns) for subset in self.subsets]

    @cached_property
    def templates(self) -> list[Template]:
        """All that may decide the verdict: the directed subsets', and then the other columns'."""
        pairs = zip(self.subsets, self.directed, strict=True)
        own = [each for subset, pair in pairs if not subset.family.caution for each in pair]
        return own + distinct(self.columns.templates("property"), own)

    def flip_test(self, most: int | None = None) -> Search | None:
        """Test the templates against up to `most` sign flips; None if none can be measured."""
        if not self.templates:
            return None
        task, level = self._task, self._task.levels.flips
        most = most_flips(level, LEAST_P) if most is None else most
        search = Search(self._best, self.templates, task.prepared.seed, level, most, task.progress)
        return None if np.isnan(search.measured.errors).all() else search

    def mock_test(
        self, measured: Measured | None = None, reported: Sequence[Estimate | None] = ()
    ) -> tuple[MockTest, GaussianTest]:
        """Test R among the Gaussian mocks, and the templates among many more, which are linear."""
        task, mocks = self._task, min(self._task.mocks, self._settings.max_mocks)
        steps = Measured(self._linear, [step for step, _ in self.directed])
        reported = reported or [None] * len(self.subsets)
        mocked = against_mocks(
            self._families, self.subsets, steps, reported, self._scan, task.drawn(), mocks
        )
        floor = None if mocked.p_value is None else 1 / (mocked.mocks + 1)
        test: GaussianTest = {
            "p_value": mocked.p_value,
            "p_floor": floor,
            "linear_p": None,
            "linear_mocks": 0,
            "combined_p": mocked.p_value,
            "combined_floor": floor,
        }
        if mocks < 2 or not self.templates:
            return mocked, test
        measured = measured or as_tested(self._best, gross_outliers(self._best), self.templates)
        if np.isnan(measured.errors).all():
            return mocked, test
        share = 1 if mocked.p_value is None else LINEAR_SHARE
        most = most_flips(task.levels.gaussian * share, LEAST_P)
        normalised = task.prepared.mocks.normalisation != "none"
        p, test["linear_mocks"] = against_gaussian_mocks(
            measured, task.prepared.seed, most, normalised
        )
        other = 1 if mocked.p_value is None else mocked.p_value / (1 - LINEAR_SHARE)
        test["linear_p"], test["combined_p"] = p, min(1.0, p / share, other)
        test["combined_floor"] = 1 / (most + 1) / share
        return mocked, test

    def result(self) -> tuple[SplitsResult, list[Template]]:
        """Run both tests. Return the result, and the templates that were found."""
        best, seed, level = self._best, self._task.prepared.seed, self._task.levels.flips
        search = self.flip_test()
        found = search.found if search else []
        place = {each: t for t, pair in enumerate(self.directed) for each in pair}
        directed = [each.template for each in found if each.template in place]
        reported = self._estimates(directed)
        steps = [reported[step] for step, _ in self.directed]
        mocked, gaussian = self.mock_test(search.measured if search else None, steps)
        apart, templates = (
            self.columns.apart(self.subsets, found, seed),
            [f.template for f in found],
        )
        shown, profiles = templates + [template for template, _ in apart], []
        if search:
            profiles = strongest_profiles(self._to_draw(templates), shown, search.measured)
        result: SplitsResult = {
            "format_version": FORMAT_VERSION,
            "method": str(self._scan.method),
            "seed": int(seed),
            "supernovae": best.model.supernovae,
            "mocks": mocked.mocks,
            **gaussian,
            "statistic": mocked.statistic,
            "mock_statistics": mocked.mock_statistics,
            "strongest": mocked.strongest,
            "templates": len(self.templates),
            "flips": search.ranking.flips if search else 0,
            "flip_p": search.ranking.p_value if search else None,
            "flip_floor": flip_floor(best.catalogue, level, LEAST_P) if search else None,
            "flip_level": level,
            "dependences": [describe(each, best.catalogue, best.terms) for each in found],
            "associations": [association for _, association in apart],
            "discrepant": [
                {"subset": place[each], "by": "step" if each.shape == "step" else "slope"}
                for each in directed
            ],
            "columns": {
                kind: self.columns.searched(kind) for kind in ("property", "uncorrected", "unknown")
            },
            "limits": self.columns.limits(self.templates),
            "profiles": profiles,
            "families": mocked.families,
            "subsets": [self._describe(t, reported, search) for t in range(len(self.subsets))],
            "skipped": [entry for family in self._families for entry in family.skipped],
        }
        return result, templates

    @cached_property
    def _linear(self) -> LinearFit:
        return LinearFit.of(self._best, bounded=False)

    def _to_draw(self, found: Sequence[Template]) -> LinearFit:
        """Move in the outliers that no finding explains. One could swamp its bin and the errors."""
        best = self._best
        wider = refit(best, all_vectors(found, len(best.catalogue))) if found else best
        if (tamed := winsorised(best, gross_outliers(wider))) is best:
            return self._linear
        if self._task.prepared.mocks.normalisation != "none":
            tamed = rescaled(tamed, tamed.chi2_reduced)
        return LinearFit.of(tamed, bounded=False)

    def _estimates(self, discrepant: Sequence[Template]) -> dict[Template, Estimate | None]:
        """Fit each subset's step and slope alone, and the largest beyond the first order."""
        every = [each for pair in self.directed for each in pair]
        found = dict(zip(every, estimates(self._best, every), strict=True))
        sizes = {step: abs(e.value / e.error) for step in every[::2] if (e := found[step])}
        large = sorted(sizes, key=sizes.__getitem__)[-_MOST_REFITTED:]
        for each in dict.fromkeys([*(t for t in large if sizes[t] > _REFITTED_FROM), *discrepant]):
            other = every[every.index(each) ^ 1]
            found[each], found[other] = refitted(self._best, each, [other])
        return found

    def _describe(
        self, t: int, reported: Mapping[Template, Estimate | None], search: Search | None
    ) -> SubsetResult:
        subset, pair = self.subsets[t], self.directed[t]
        step, slope = (reported[each] for each in pair)
        flip_p = None
        if search and (step or slope) and not subset.family.caution:
            score = max(search.ranking.scores[self.templates.index(each)] for each in pair)
            flip_p = search.ranking.p_of(score)
        return {
            "label": subset.label,
            "phrase": subset.phrase,
            "kind": subset.family.kind,
            "column": subset.family.column,
            "size": subset.size,
            "step": step.value if step else None,
            "step_error": step.error if step else None,
            "interval": [step.low, step.high] if step else None,
            "excluded": step.excluded if step else None,
            "slope": slope.value if slope else None,
            "slope_error": slope.error if slope else None,
            "flip_p": flip_p,
        }
