"""Test all templates against sign flips, name the best account, fit it, and look for another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irobust.arrays import Floats
from irobust.dependence.measurement import Estimate, Measured, all_vectors, refitted
from irobust.dependence.ranking import FlipRanking, Progress
from irobust.dependence.templates import Template
from irobust.fitting import Fit, refit
from irobust.fitting.linear import LinearFit, unit_vectors
from irobust.fitting.outliers import Outliers, gross_outliers, winsorised
from irobust.mocks.flips import EXCEEDANCES
from irobust.mocks.significance import detects

#: A template can be named from this score, which one or two outliers cannot give it.
_NAMED_FROM = 2.5
#: Another column fits about as well if, once it is fitted, the named one is below this many σ.
_RIVAL_LEAVES = 2.5
_MOST_RIVALS = 3
#: Unless a template lowers χ² by this much more than dropping outliers does, they account for it.
_BEYOND_OUTLIERS = 9.0


@dataclass(frozen=True, eq=False)
class Found:
    """A template on which the residuals depend."""

    template: Template
    #: Against sign flips, corrected for all the templates, with the earlier findings fitted.
    p_value: float
    p_floor: float
    #: The best template of each other variable that fits about as well.
    rivals: Sequence[Template]
    #: Its amplitude with all the other findings fitted, and without any gross outliers.
    estimate: Estimate
    #: For a dipole or a bulk flow, the unit vector (3,) along which that amplitude is measured.
    axis: Floats | None = None
    #: Whether that is only its best measured component, since its direction is unknown.
    partial: bool = False


class Search:
    """The search of a fit's residuals. The first test is made at once, and the rest on demand.

    Args:
        best: The fit, whose errors need only be right in proportion.
        templates: All that is tried. There must be at least one.
        seed: Chooses the flips.
        level: The corrected p-value at or below which a template is found.
        most: The most flips of the first test. Later ones take no more.

    Attributes:
        measured: Each template in the first test.
        ranking: That test, with its `p_value`.
    """

    def __init__(
        self,
        best: Fit,
        templates: Sequence[Template],
        seed: int,
        level: float,
        most: int,
        progress: Progress | None = None,
        most_findings: int = 4,
    ) -> None:
        self._best, self._templates, self._seed, self._level = best, templates, seed, level
        self._most, self._most_findings, self._outliers = most, most_findings, gross_outliers(best)
        self.measured = as_tested(best, self._outliers, self._templates)
        self.ranking = FlipRanking(self.measured, seed, most, progress)

    @cached_property
    def found(self) -> list[Found]:
        """The best account first, then whatever is still significant once that is fitted."""
        best, outliers, measured, ranking = self._best, self._outliers, self.measured, self.ranking
        most, rows, chosen = self._most, len(best.catalogue), []
        for _ in range(2 * self._most_findings):
            if not detects(ranking.p_value, self._level):
                break
            t = _best_account(measured, ranking, self._level)
            wider = refit(best, all_vectors([self._templates[t]], rows))
            left = gross_outliers(wider)
            if len(outliers) and _outliers_fit_better(best, outliers, wider, left):
                best = refit(best, unit_vectors(outliers.mask))
                outliers = gross_outliers(best)
            else:
                rivals = _rivals(measured, t)
                chosen.append((self._templates[t], ranking.p_value, 1 / (most + 1), rivals))
                best, outliers = wider, left
            if len(chosen) == self._most_findings:
                break
            most = min(most, math.ceil(5 * EXCEEDANCES / self._level) - 1)
            measured = as_tested(best, outliers, self._templates)
            ranking = FlipRanking(measured, self._seed, most)
        while chosen:
            templates = [each[0] for each in chosen]
            with_all = refit(self._best, all_vectors(templates, rows))
            dropped = unit_vectors(gross_outliers(with_all).mask)
            measured_jointly = [self._jointly(each, templates, dropped) for each in templates]
            sizes = [abs(each[0].value / each[0].error) if each else 0 for each in measured_jointly]
            if len(chosen) < 2 or min(sizes) > _RIVAL_LEAVES:
                pairs = zip(chosen, measured_jointly, strict=True)
                return [Found(*each, *measurement) for each, measurement in pairs if measurement]
            del chosen[int(np.argmin(sizes))]  # a later finding has taken its place
        return []

    def _jointly(
        self, template: Template, every: Sequence[Template], dropped: Floats
    ) -> tuple[Estimate, Floats | None, bool] | None:
        """Measure one of the findings, with the others and the outliers' vectors `dropped` free.

        A dipole or a bulk flow gets the axis that fits best. On a stripe of sky that can be mostly
        noise, and in a few fields undefined. It then gets the axis where it is most significant.
        """
        best, rows, axis, partial = self._best, len(self._best.catalogue), None, False
        others = [each for each in every if each is not template]
        if len(free := np.vstack([all_vectors(others, rows), dropped])):
            best = refit(best, free)
        if len(free) and (best.catalogue.sigma_extra or best.catalogue.error_scale != 1):
            best = rescaled(best, refit(best, all_vectors([template], rows)).chi2_reduced)
        if (parts := template.components) is not None:
            linear = LinearFit.of(best).freeing(np.array(template.offsets))
            fitted, covariance = linear.amplitudes(parts)
            error = np.sqrt(fitted @ covariance @ fitted / (fitted @ fitted))
            if partial := not np.linalg.norm(fitted) > _RIVAL_LEAVES * error:
                fitted = parts @ linear.weighted
            axis = fitted / np.linalg.norm(fitted)
            across = np.linalg.svd(axis[None])[2][1:] @ parts
            template = replace(template, vector=axis @ parts, companions=list(across))
        estimate = refitted(best, template)[0]
        return (estimate, axis, partial) if estimate else None


def as_tested(best: Fit, outliers: Outliers, templates: Sequence[Template]) -> Measured:
    """Measure templates for a test, with the outliers moved in, since one could hide them all.

    Every parameter is free, even one on a bound, since a curve that the bound forbids is no subset.
    """
    return Measured(LinearFit.of(winsorised(best, outliers), bounded=False), templates)


def rescaled(best: Fit, chi2_reduced: float) -> Fit:
    """Normalise the errors anew, once whatever had inflated them has been taken out."""
    scaled = best.catalogue.with_scaled_errors(math.sqrt(max(chi2_reduced, 1e-12)))
    return refit(best, catalogue=scaled)


def _best_account(measured: Measured, ranking: FlipRanking, level: float) -> int:
    """Return the template that lowers χ² most for its cost, of those that are significant.

    The highest score may be innocent. A few rows that are far off cannot reach a high score, which
    grows only as the root of their number, but they pull the fit away from many others. So a
    template that explains the highest is eligible too.
    """
    scores, t = ranking.scores, measured.significance
    top = int(np.argmax(scores))
    explained = measured.directions @ measured.directions[top] * t / t[top]
    eligible = (scores >= min(ranking.critical(level), scores[top])) | (
        (explained > 0.5) & (scores >= _NAMED_FROM)
    )
    variance = measured.linear.chi2 / measured.linear.dof
    # Of a subset and its complement, the smaller is named.
    cost = [each.cost + 1e-3 * np.mean(each.vector != 0) for each in measured.templates]
    return int(np.argmax(np.where(eligible, t**2 / variance - cost, -np.inf)))


def _rivals(measured: Measured, named: int) -> list[Template]:
    t = measured.significance / math.sqrt(measured.linear.chi2 / measured.linear.dof)
    overlap = measured.directions @ measured.directions[named]
    left = np.abs(t[named] - overlap * t) / np.sqrt(np.maximum(1 - overlap**2, 1e-4))
    own, rivals = set(measured.templates[named].variable.columns), dict[object, Template]()
    for other in np.argsort(-np.abs(t)):
        columns = measured.templates[other].variable.columns
        if left[other] < _RIVAL_LEAVES < abs(t[other]) and not own <= set(columns):
            rivals.setdefault(columns, measured.templates[other])
    return list(rivals.values())[:_MOST_RIVALS]


def _outliers_fit_better(best: Fit, outliers: Outliers, wider: Fit, left: Outliers) -> bool:
    """Compare dropping the outliers of a fit with freeing a template and dropping those left."""
    alone, both = refit(best, unit_vectors(outliers.mask)), refit(wider, unit_vectors(left.mask))
    gain = (alone.chi2 - both.chi2) / max(min(alone.chi2_reduced, both.chi2_reduced), 1e-300)
    return bool(gain + outliers.threshold**2 * (len(outliers) - len(left)) < _BEYOND_OUTLIERS)
