"""Fit a model many times over, each time with other weights on the same residuals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.checks.impact.interpolation import Interpolation
from irobust.fitting import Fit
from irobust.fitting.minimiser import lowest_minimum, minimise
from irobust.fitting.precision import Operator, Weights
from irobust.outside.likelihood import OutsideData

_SEARCH_POINTS = 512
#: If a random point of the domain comes this near to the start's chi2, a minimum may lie beyond it.
_RIVAL = 10.0


@dataclass(frozen=True, eq=False)
class Problem:
    """One chi2 to minimise: of the rows that are kept, perhaps with more vectors free."""

    #: (N,) the rows that count, and what is subtracted from the data.
    kept: Bools
    shift: Floats | float
    #: (K + 1, K + 1) chi2 as a quadratic form in the coordinates of an `Interpolation`.
    form: Floats
    #: (q, N) the slopes of the whole catalogue's fit, times the weights.
    gains: Floats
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
        weighted, design = self.times(slopes), self.outside.design(theta)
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

    def as_fit(self, whole: Fit) -> Fit:
        """Return the whole catalogue's fit, moved to this minimum. Its offset stays as it was."""
        return replace(whole, theta=self.theta, fisher=self.fisher, at_edge=self.at_edge)


def solve(problems: Sequence[Problem], best: Fit, interpolation: Interpolation) -> list[Solution]:
    """Minimise each problem, starting from the whole catalogue's fit `best` of the same model.

    All are solved at once in the interpolation's coordinates. One whose answer does not pass the
    check on all its rows is solved again on those rows.
    """
    model, outside = best.model, best.outside or OutsideData(best.model)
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
    at_start = cost(start[None, None], everyone)[:, 0]
    scatter = model.from_cube(np.random.default_rng(0).random((_SEARCH_POINTS * p, p)))
    sampled = cost(scatter[None], everyone)
    broad = sampled.min(axis=1) < at_start + _RIVAL
    starts = [
        np.tile(each, (len(problems), 1)) for each in (start, model.usual) if each is not None
    ]
    if broad.any():
        starts.append(np.where(broad[:, None], scatter[sampled.argmin(axis=1)], start))
    found = minimise(lambda points, k: cost(points, k % len(problems)), model, np.vstack(starts))
    found, solutions = found.lowest(model, len(problems)), []
    for i, form in enumerate(forms):
        objective = Objective(outside, vectors, form.__rmatmul__)
        theta, chi2 = found.theta[i], float(found.cost[i])
        fisher = objective.normal_equations(theta)[0]
        flags = bool(found.at_edge[i]), bool(found.converged[i])
        solutions.append(Solution(theta, chi2, float(at_start[i]) - chi2, fisher, *flags, form))
    return solutions


def _on_all_rows(
    problem: Problem, starts: Floats, outside: OutsideData, interpolation: Interpolation
) -> Solution:
    model = outside.model

    def vectors(theta: Floats) -> Floats:
        return np.where(problem.kept, interpolation.residuals(model, theta) - problem.shift, 0)

    objective = Objective(outside, vectors, problem.weights().times)
    if model.linear:
        fisher, pull = objective.normal_equations(starts[0])
        # The powers of x can differ so much in size that the smallest would pass for rounding.
        unit = np.where(fisher.diagonal() > 0, fisher.diagonal(), 1) ** -0.5
        theta = starts[0] + unit * np.linalg.lstsq(fisher * np.outer(unit, unit), pull * unit)[0]
        flags = False, True
    else:
        found = lowest_minimum(objective.chi2, model, starts)
        theta, flags = found.theta[0], (bool(found.at_edge[0]), bool(found.converged[0]))
    chi2, at_start = objective.chi2(np.array([theta, starts[0]])).tolist()
    return Solution(theta, chi2, at_start - chi2, objective.normal_equations(theta)[0], *flags)
