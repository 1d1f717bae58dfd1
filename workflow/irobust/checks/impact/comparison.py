"""The fits of a catalogue with some rows dropped, some vectors free, or a shift taken out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.checks.impact.interpolation import Interpolation
from irobust.checks.impact.refits import Problem, Solution, solve
from irobust.fitting import Fit, fit_with
from irobust.fitting.linear import LinearFit
from irobust.fitting.precision import Precision, Weights
from irobust.fitting.span import Span
from irobust.models import get_model
from irobust.models.cosmology import Cosmology
from irobust.outside.likelihood import OutsideData

NAN = math.nan
#: The preference for w0-wa is chi2 of the first less that of the second.
RIVALS = ("flat_lcdm", "flat_w0wa")
#: The delta chi2 of 2 sigma, with 2 degrees of freedom.
TWO_SIGMA = -2 * math.log(math.erfc(2**0.5))
#: No systematic is sought that is larger than this, as a root mean square in magnitudes.
LARGEST_SHIFT = 1.0


@dataclass(frozen=True, eq=False)
class Change:
    """A way to allow for something in N rows."""

    #: (N,) the rows to leave out.
    dropped: Bools | None = None
    #: Vectors (N,) that get free amplitudes.
    free: Sequence[Floats] = ()
    #: (N,) what to subtract from the data.
    shift: Floats | float = 0.0


class Comparison:
    """The whole catalogue's fit, and all that the fits with a `Change` share.

    Attributes:
        fits: The whole catalogue's fit of each model in use, by name.
        rivals: `RIVALS` if the preference for w0-wa is the question, or else none.
    """

    def __init__(self, catalogue: Catalogue, outside: OutsideData, start: Floats | None) -> None:
        self.catalogue, self.model, self.outside = catalogue, outside.model, outside
        self.best = best = fit_with(catalogue, self.model, outside or None, start)
        self.linear, self.interpolation = LinearFit.of(best), Interpolation(best)
        #: (q, N + K) the model's slopes, in free parameters whose errors are 1 and independent.
        self.slopes = self.linear.span.modes[int(self.model.offset) :]
        basis = np.vstack([self.slopes[:, : len(catalogue)], self.interpolation.basis])
        self.precision = Precision(catalogue, basis)
        self._offset = np.ones((int(self.model.offset), len(catalogue)))
        self.fits = {self.model.name: best}
        asked = outside.bao or outside.cmb or self.model.name == "flat_w0wa"
        fixed = outside.constraint and "w" in outside.constraint.parameters
        self.rivals = RIVALS if isinstance(self.model, Cosmology) and asked and not fixed else ()

    def fit_of(self, name: str) -> Fit:
        """Return the whole catalogue's fit of a built-in model, or of the comparison's own."""
        if name not in self.fits:
            other = self.outside.under(get_model(name, self.catalogue))
            self.fits[name] = fit_with(self.catalogue, other.model, other or None)
        return self.fits[name]

    def weights(self, change: Change) -> Weights:
        """Return the precision that a change leaves, with the offset free."""
        return self.precision.without(~self._kept(change)).freed(*self._offset, *change.free)

    def problem(self, change: Change) -> Problem:
        """Put a change in the form that is minimised."""
        weights, basis, q = self.weights(change), self.interpolation.basis, len(self.slopes)
        weighted = weights.basis[q:]
        if np.any(change.shift):
            first = np.eye(len(basis), 1)  # the fit's residuals are the first vector of the basis
            shift = np.asarray(change.shift)
            basis, weighted = basis - first * shift, weighted - first * weights.times(shift[None])
        form, again = weighted @ basis.T, partial(self.weights, change)
        return Problem(
            self._kept(change), change.shift, (form + form.T) / 2, weights.basis[:q], again
        )

    def solved(self, problems: Sequence[Problem], name: str) -> list[Solution]:
        """Minimise each problem under one model."""
        return solve(problems, self.fit_of(name), self.interpolation)

    def refits(self, changes: Sequence[Change]) -> list[tuple[Problem, dict[str, Solution]]]:
        """Fit the own model and any rivals. A fit that fails, or lacks rows, is left out."""
        found: list[tuple[Problem, dict[str, Solution]]] = [(self.problem(c), {}) for c in changes]
        possible = [each for each, c in zip(found, changes, strict=True) if self._dof(c) > 0]
        for name in dict.fromkeys([self.model.name, *self.rivals]):
            solutions = self.solved([problem for problem, _ in possible], name)
            for (_, by_model), solution in zip(possible, solutions, strict=True):
                by_model |= {name: solution} if solution.converged else {}
        return found

    def described(self, change: Change, found: dict[str, Solution]) -> dict[str, Any]:
        """Return the fields of a `Refit`."""
        unknown = dict.fromkeys(self.model.parameters, NAN)
        fields = {"n": int(self._kept(change).sum()), "dof": self._dof(change)}
        if not (own := found.get(self.model.name)):
            return fields | {"parameters": unknown, "errors": unknown, "chi2": NAN}
        fit = replace(own.as_fit(self.best), outside=None)
        chi2 = [found[name].chi2 if name in found and self.rivals else NAN for name in RIVALS]
        delta_chi2 = float(np.maximum(chi2[0] - chi2[1], 0))
        return fields | {
            "parameters": fit.parameters,
            "errors": fit.errors,
            "chi2": own.chi2,
            "at_edge": own.at_edge,
            "unconstrained": tuple(fit.unconstrained),
            "delta_chi2": delta_chi2,
            "sigma": _sigma(delta_chi2),
            "movement": math.sqrt(max(own.gain, 0)),
        }

    def amplitude(self, change: Change, name: str, found: Solution | None) -> tuple[float, float]:
        """Return the amplitude of a change's first free vector under one model, and its error."""
        if not found or not found.converged:
            return NAN, NAN
        fitted = LinearFit.of(found.as_fit(self.fit_of(name))).amplitudes(np.array(change.free))
        error = float(fitted.errors[0])
        return (NAN if math.isnan(error) else float(fitted.values[0])), error

    def absorbed(self, change: Change, name: str) -> float:
        """Return the share of the first free vector's chi2 that a model's parameters absorb."""
        vectors, linear = np.array(change.free), LinearFit.of(self.fit_of(name), bounded=False)
        held = Span.of(self.catalogue, self._offset).amplitudes(vectors, linear.best.residuals)
        return float(1 - np.nan_to_num(held.errors[0] / linear.amplitudes(vectors).errors[0]) ** 2)

    def sizes_for_two_sigma(self, changes: Sequence[Change]) -> Floats:
        """Return each first vector's least fixed amplitude that leaves a preference of 2 sigma.

        It is zero if the preference is no higher, and NaN if there is none. The root of delta chi2
        is the length of a vector that is nearly linear in the amplitude, and so is convex. From
        zero, Newton's method therefore reaches its nearest root, or else passes its minimum.
        """
        sizes, answers = np.zeros(len(changes)), np.full(len(changes), NAN)
        waiting = list(range(len(changes))) if self.rivals else []
        for _ in range(12):
            fixed = [
                Change(None, changes[k].free[1:], sizes[k] * changes[k].free[0]) for k in waiting
            ]
            going = []
            for k, (problem, found) in zip(waiting, self.refits(fixed), strict=True):
                if not found.keys() >= set(RIVALS):
                    continue
                pair, vector = [found[name] for name in RIVALS], changes[k].free[0]
                root = math.sqrt(max(pair[0].chi2 - pair[1].chi2, 0))
                excess = root - math.sqrt(TWO_SIGMA)
                if abs(excess) < 1e-3 or (excess < 0 and not sizes[k]):
                    answers[k] = sizes[k]
                    continue
                curves = [
                    s.as_fit(self.fit_of(n)).prediction for n, s in zip(RIVALS, pair, strict=True)
                ]
                pull = problem.weights().times(vector[None])[0] @ (curves[0] - curves[1])
                if pull and pull * sizes[k] <= 0:
                    limit = LARGEST_SHIFT / vector.std()
                    last, sizes[k] = (
                        sizes[k],
                        np.clip(sizes[k] - excess * root / pull, -limit, limit),
                    )
                    going += [k] * bool(sizes[k] != last)
            waiting = going
        return answers

    def _kept(self, change: Change) -> Bools:
        return np.ones(len(self.catalogue), bool) if change.dropped is None else ~change.dropped

    def _dof(self, change: Change) -> int:
        free = np.vstack([self._offset, *change.free])[:, self._kept(change)]
        free /= np.linalg.norm(free, axis=1, keepdims=True).clip(1e-300)
        fitted = len(self.model.parameters) + (np.linalg.matrix_rank(free) if free.size else 0)
        return int(free.shape[1] + self.outside.dof - fitted)


def _sigma(delta_chi2: float) -> float:
    """Return the Gaussian sigma, two-sided, of a chi2 with 2 degrees of freedom."""
    from scipy.special import ndtri_exp

    return abs(float(ndtri_exp(-delta_chi2 / 2 - math.log(2))))
