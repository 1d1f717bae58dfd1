"""Fit a model many times over, each time with other weights on the same residuals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.checks.impact.interpolation import Interpolation
from irobust.fitting import Fit
from irobust.fitting.minimiser import minimise, one_problem, simplex_minimum
from irobust.fitting.precision import Operator, Weights
from irobust.outside.likelihood import OutsideData

_SEARCH_POINTS = 512
#: If a random point of the domain comes this near to a minimum's chi2, another may lie beyond it.
_RIVAL = 10.0


@dataclass(frozen=True, eq=False)
class Problem:
    """One chi2 to minimise: of the rows that are kept, perhaps with a free step."""

    #: (N,) the rows that count.
    kept: Bools
    #: (K + 1, K + 1) chi2 as a quadratic form in the coordinates of an `Interpolation`.
    form: Floats
    #: Makes the weights of all rows anew. They are too large to keep for every problem.
    weights: Callable[[], Weights]


@dataclass(frozen=True, eq=False)
class Objective:
    """chi2 = x^T W x for a vector x(theta), plus that of the outside data."""

    outside: OutsideData
    vectors: Operator
    times: Operator

    def chi2(self, theta: Floats) -> Floats:
        """Return chi2 (M,) at points (M, p); infinite where the likelihood is zero."""
        x = self.vectors(theta)
        defined = np.asarray(np.isfinite(x).all(axis=1))
        x = np.where(defined[:, None], x, 0)
        chi2 = np.einsum("mk,mk->m", x, self.times(x)) + self.outside.chi2(theta)
        return np.where(defined, chi2, np.inf)

    def normal_equations(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the Gauss-Newton Fisher matrix (p, p), and minus half the gradient (p,)."""
        slopes = -np.nan_to_num(self.outside.model.slopes(self.vectors, theta))
        weighted, design = self.times(slopes), np.nan_to_num(self.outside.design(theta))
        fisher = weighted @ slopes.T + design @ design.T
        pull = weighted @ self.vectors(theta[None])[0]
        return (fisher + fisher.T) / 2, pull + design @ self.outside.residuals(theta[None])[0]


@dataclass(frozen=True, eq=False)
class Solution:
    """The minimum of one `Problem`."""

    theta: Floats
    chi2: float
    #: How much higher chi2 is at the whole catalogue's fit.
    gain: float
    #: (p, p) the Gauss-Newton Fisher matrix.
    fisher: Floats
    at_edge: bool
    converged: bool
    #: The problem's `form`, if the interpolation holds at this minimum.
    form: Floats | None = None


def solve(
    problems: Sequence[Problem], best: Fit, outside: OutsideData, interpolation: Interpolation
) -> list[Solution]:
    """Minimise each problem, starting from the whole catalogue's fit `best` of the same model.

    All are solved at once in the interpolation's coordinates. One whose answer does not pass the
    check on all its rows is solved again on those rows.
    """
    model = outside.model
    found: list[Solution | None] = [None] * len(problems)
    if interpolation.usable and problems:
        found = list(_together(problems, best.theta, outside, interpolation))
    solutions = []
    for problem, quick in zip(problems, found, strict=True):
        if (
            quick
            and quick.converged
            and interpolation.is_accurate(model, quick.theta, problem.kept)
        ):
            solutions.append(quick)
        else:
            starts = np.array([best.theta, *([quick.theta] if quick else [])])
            solutions.append(_on_all_rows(problem, starts, outside, interpolation))
    return solutions


def _together(
    problems: Sequence[Problem], start: Floats, outside: OutsideData, interpolation: Interpolation
) -> list[Solution]:
    model, p = outside.model, len(start)
    forms = np.array([problem.form for problem in problems])
    vectors = partial(interpolation.nodes.coordinates, model)

    def cost(theta: Floats, which: Ints) -> Floats:
        """Take points (T, K, p), or (1, K, p) that all the problems share."""
        points, shape = theta.reshape(-1, p), theta.shape[:2]
        x = vectors(points).reshape(*shape, -1)
        chi2 = (x @ forms[which] * x).sum(axis=2) + outside.chi2(points).reshape(shape)
        return np.where(np.isnan(chi2), np.inf, chi2)

    everyone = np.arange(len(problems))
    first = minimise(cost, model, np.tile(start, (len(problems), 1)))
    theta, chi2, at_edge, converged = first.theta, first.cost, first.at_edge, first.converged
    scatter = model.from_cube(np.random.default_rng(0).random((_SEARCH_POINTS * p, p)))
    sampled = cost(scatter[None], everyone)
    if len(broad := everyone[sampled.min(axis=1) < chi2 + _RIVAL]):
        starts = scatter[sampled.argmin(axis=1)[broad]]
        second = minimise(lambda points, which: cost(points, broad[which]), model, starts)
        lower = second.cost < chi2[broad] - 1e-3
        for kept, other in zip(
            (theta, chi2, at_edge, converged),
            (second.theta, second.cost, second.at_edge, second.converged),
            strict=True,
        ):
            kept[broad[lower]] = other[lower]
    solutions, gain = [], cost(start[None, None], everyone)[:, 0] - chi2
    for i, form in enumerate(forms):
        objective = Objective(outside, vectors, form.__rmatmul__)
        fisher = objective.normal_equations(theta[i])[0]
        flags = bool(at_edge[i]), bool(converged[i])
        solutions.append(Solution(theta[i], float(chi2[i]), float(gain[i]), fisher, *flags, form))
    return solutions


def _on_all_rows(
    problem: Problem, starts: Floats, outside: OutsideData, interpolation: Interpolation
) -> Solution:
    model = outside.model

    def vectors(theta: Floats) -> Floats:
        return np.where(problem.kept, interpolation.residuals(model, theta), 0)

    objective = Objective(outside, vectors, problem.weights().times)
    if model.linear:
        theta = starts[0] + np.linalg.lstsq(*objective.normal_equations(starts[0]))[0]
        flags = False, True
    else:
        found = minimise(one_problem(objective.chi2), model, starts)
        i = int(np.argmin(found.cost + 1e-3 * ~found.converged))
        if not found.converged[i]:
            found, i = simplex_minimum(objective.chi2, model, found.theta[i]), 0
        theta, flags = found.theta[i], (bool(found.at_edge[i]), bool(found.converged[i]))
    chi2, at_start = objective.chi2(np.array([theta, starts[0]])).tolist()
    return Solution(theta, chi2, at_start - chi2, objective.normal_equations(theta)[0], *flags)
