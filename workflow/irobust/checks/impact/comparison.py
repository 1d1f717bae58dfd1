"""The fits of a catalogue without each subset, and with a free step for it."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.checks.impact.interpolation import Interpolation
from irobust.checks.impact.movement import Law, Linearised, unit_errors
from irobust.checks.impact.pulls import Pulls, leave_one_out
from irobust.checks.impact.refits import Problem, Solution, solve
from irobust.checks.impact.result import Refit
from irobust.fitting import Fit, fit_with
from irobust.fitting.precision import Precision, Weights
from irobust.models import get_model
from irobust.models.cosmology import Cosmology
from irobust.outside.likelihood import OutsideData

NAN = math.nan


class Comparison:
    """The whole catalogue's fit, and all that the fits of its parts share."""

    def __init__(self, catalogue: Catalogue, outside: OutsideData, start: Floats | None) -> None:
        self.catalogue, self.model, self.outside = catalogue, outside.model, outside
        self.best = best = fit_with(catalogue, self.model, outside or None, start)
        jacobian = np.nan_to_num(self.model.jacobian(best.theta, catalogue.z)).T
        self.interpolation = Interpolation(best, jacobian)
        self.precision = Precision(catalogue, np.vstack([jacobian, self.interpolation.basis]))
        self._p = len(jacobian)
        self._whole = self._with_offset(self.precision.whole)
        self.linear = Linearised(
            jacobian,
            self._whole.basis[: self._p],
            np.nan_to_num(outside.design(best.theta)),
            np.r_[best.residuals, outside.residuals(best.theta[None])[0]],
        )

    def without(
        self, masks: Sequence[Bools]
    ) -> tuple[list[Refit], list[Solution | None], list[Law | None]]:
        """Fit the rest of the rows, for each mask."""
        problems, laws = {}, {}
        for i, mask in enumerate(masks):
            if self._dof(mask) > 0:
                weights = self._dropped(mask)
                problems[i] = Problem(~mask, self._form(weights), partial(self._dropped, mask))
                laws[i] = self.linear.without(weights.basis[: self._p])
        wanted = list(problems.values())
        found = solve(wanted, self.best, self.outside, self.interpolation)
        deltas = dict(zip(problems, self._delta_chi2(wanted, found), strict=True))
        solved = {i: each for i, each in zip(problems, found, strict=True) if each.converged}
        every = range(len(masks))
        fits = [self._described(masks[i], solved.get(i), deltas.get(i, NAN)) for i in every]
        return fits, [solved.get(i) for i in every], [laws.get(i) for i in every]

    def steps(self, masks: Sequence[Bools]) -> list[tuple[float, float]]:
        """Fit all the rows with a free offset for each mask; return that step and its error."""
        n = len(self.catalogue)
        # A step of all the rows is the common offset.
        free = {i: m * 1.0 for i, m in enumerate(masks) if not (m.all() and self.model.offset)}
        makers = [partial(self._whole.freed, shape) for shape in free.values()]
        problems = [Problem(np.ones(n, bool), self._form(make()), make) for make in makers]
        found = solve(problems, self.best, self.outside, self.interpolation)
        steps = [(NAN, NAN)] * len(masks)
        for (i, shape), solution in zip(free.items(), found, strict=True):
            if solution.converged:
                steps[i] = self._step(shape, solution)
        return steps

    def pulls(self) -> Pulls:
        """Drop each row in turn."""
        diagonal = self.precision.diagonal
        if self.model.offset:
            ones = self.precision.whole.times(np.ones((1, len(diagonal))))[0]
            diagonal = diagonal - ones**2 / ones.sum()
        weighted = self._whole.basis[self._p]
        return leave_one_out(self.catalogue, self.model.parameters, self.linear, weighted, diagonal)

    def _with_offset(self, weights: Weights) -> Weights:
        return weights.freed(np.ones(len(self.catalogue))) if self.model.offset else weights

    def _dropped(self, mask: Bools) -> Weights:
        return self._with_offset(self.precision.without(mask))

    def _form(self, weights: Weights) -> Floats:
        form = weights.basis[self._p :] @ self.interpolation.basis.T
        return (form + form.T) / 2

    def _dof(self, mask: Bools) -> int:
        kept = int((~mask).sum())
        return kept + self.outside.dof - (self.model.free if kept else self._p)

    def _step(self, shape: Floats, found: Solution) -> tuple[float, float]:
        weighted = self._whole.times(shape[None])[0]
        norm = weighted @ shape
        step = weighted @ self.interpolation.residuals(self.model, found.theta)[0] / norm
        trade = weighted @ np.nan_to_num(self.model.jacobian(found.theta, self.catalogue.z)) / norm
        variance = 1 / norm + np.square(unit_errors(found.fisher) @ trade).sum()
        return float(step), float(np.sqrt(variance))

    def _delta_chi2(self, problems: Sequence[Problem], own: Sequence[Solution]) -> list[float]:
        """Return chi2 of flat LCDM less that of flat w0-wa, where that is the question."""
        outside = self.outside
        asked = outside.bao or (
            isinstance(self.model, Cosmology) and self.model.name == "flat_w0wa"
        )
        if not asked or (outside.constraint and "w" in outside.constraint.parameters):
            return [NAN] * len(problems)
        chi2 = []
        for name in ("flat_lcdm", "flat_w0wa"):
            found = own
            if name != self.model.name:
                other = outside.under(get_model(name, self.catalogue))
                best = fit_with(self.catalogue, other.model, other or None)
                found = solve(problems, best, other, self.interpolation)
            chi2.append(np.array([each.chi2 if each.converged else NAN for each in found]))
        return np.maximum(chi2[0] - chi2[1], 0).tolist()

    def _described(self, mask: Bools, found: Solution | None, delta_chi2: float) -> Refit:
        n, dof = int((~mask).sum()), self._dof(mask)
        if found is None:
            unknown = dict.fromkeys(self.model.parameters, NAN)
            return Refit(n=n, parameters=unknown, errors=unknown, chi2=NAN, dof=dof)
        # What is asked of this `Fit` depends on the model and the minimum alone.
        fit = Fit(
            self.catalogue, self.model, found.theta, 0, found.chi2, found.fisher, found.at_edge
        )
        return Refit(
            n=n,
            parameters=fit.parameters,
            errors=fit.errors,
            chi2=found.chi2,
            dof=dof,
            at_edge=found.at_edge,
            unconstrained=tuple(fit.unconstrained),
            delta_chi2=delta_chi2,
            sigma=_sigma(delta_chi2),
        )


def _sigma(delta_chi2: float) -> float:
    """Return the Gaussian sigma, two-sided, of a chi2 with 2 degrees of freedom."""
    from scipy.special import ndtri_exp

    return abs(float(ndtri_exp(-delta_chi2 / 2 - math.log(2))))
