"""Newton's method for many bounded problems at once.

A scan by the Fisher method needs two fits per partition, so the problems advance together, as
arrays. They are solved in the model's unit cube, where every domain is a box.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.models.base import STEP, Model

#: Gives the cost (T, K) at K points (T, K, p) for each of the T problems named by the indices.
Cost = Callable[[Floats, Ints], Floats]

_MAX_STEPS = 200
_MAX_MOVE = 0.1
_MARGIN = 1.5 * STEP
#: A point this close to a wall is on it. The way from the cube to the parameters and back leaves
#: a point a rounding error inside, too little for a step onto the wall to lower the cost.
_TOUCHING = 1e-9
#: A spurious minimum must be this much deeper than one inside the domain to be taken: 5 sigma.
_HANDICAP = 25.0


@dataclass(frozen=True)
class Minima:
    """The solutions of T problems with p parameters."""

    theta: Floats
    cost: Floats
    #: Half the observed Hessian (T, p, p) of the cost: for chi2, the Fisher matrix.
    fisher: Floats
    #: Half the gradient (T, p), which vanishes unless the solution is at the edge.
    slope: Floats
    at_edge: Bools
    converged: Bools

    def __getitem__(self, problem: int) -> "Minima":
        """Return the solution of one problem, with T = 1."""
        return Minima(*(values[[problem]] for values in vars(self).values()))

    def lowest(self, model: Model, problems: int = 1) -> "Minima":
        """Return each problem's best minimum, where all were solved from one start, then the next.

        Of minima that are equally deep, one that converged is preferred.
        """
        rank = (self.cost + 1e-3 * ~self.converged).reshape(-1, problems)
        inside = (self.converged & ~self.at_edge).reshape(rank.shape).any(axis=0)
        rank += _HANDICAP * (model.spurious(self.theta).reshape(rank.shape) & inside)
        chosen = rank.argmin(axis=0) * problems + np.arange(problems)
        return Minima(*(values[chosen] for values in vars(self).values()))

    @property
    def positive(self) -> Bools:
        """Whether each Fisher matrix is positive definite."""
        return np.asarray(np.linalg.eigvalsh(self.fisher)[:, 0] > 0)


def minimise(
    cost: Cost, model: Model, start: Floats, tolerance: float = 1e-9, fixed: int = 0
) -> Minima:
    """Descend from `start` (T, p) until a further step would gain less than `tolerance`.

    The first `fixed` parameters are held, and left out of `fisher` and `slope`.
    """
    held, cube = np.split(model.to_cube(start), [fixed], axis=1)
    cube = np.clip(cube, _MARGIN, 1 - _MARGIN)
    count, p = cube.shape
    stencil = _stencil(p)

    def parameters(points: Floats, problems: Ints) -> Floats:
        whole = np.concatenate([held[problems, None].repeat(points.shape[1], 1), points], axis=2)
        return model.from_cube(whole.reshape(-1, fixed + p)).reshape(whole.shape)

    def evaluate(points: Floats, problems: Ints) -> Floats:
        return cost(parameters(points, problems), problems)

    active = everyone = np.arange(count)
    value = evaluate(cube[:, None], active)[:, 0]
    gradient, hessian = np.zeros((count, p)), np.zeros((count, p, p))
    converged = np.zeros(count, dtype=bool)
    for _ in range(_MAX_STEPS):
        around = evaluate(cube[active, None] + STEP * stencil, active)
        smooth = np.isfinite(around).all(axis=1) & np.isfinite(value[active])
        hessian[active] = 0
        active = active[smooth]
        gradient[active], hessian[active] = _derivatives(around[smooth] - value[active, None], p)
        move = _newton_move(cube[active], gradient[active], hessian[active])
        gain = -0.5 * np.einsum("tp,tp->t", gradient[active], move)
        done = gain < tolerance * np.maximum(1, 1e-3 * np.abs(value[active]))
        converged[active[done]] = True
        active, move, gain = active[~done], move[~done], gain[~done]
        stuck = _line_search(evaluate, cube, value, active, move)
        converged[active[stuck]] = gain[stuck] < 1e-4  # all that is left is rounding
        active = active[~stuck]
        if not len(active):
            break
    # d(theta)/d(cube) carries the derivatives back to the model's parameters.
    ahead, behind = (parameters(cube[:, None] + h * np.eye(p), everyone) for h in (STEP, -STEP))
    inverse = np.linalg.inv((ahead - behind)[:, :, fixed:] / (2 * STEP))
    return Minima(
        theta=parameters(cube[:, None], everyone)[:, 0],
        cost=value,
        fisher=inverse @ hessian @ inverse.transpose(0, 2, 1) / 2,
        slope=np.einsum("tij,tj->ti", inverse, gradient) / 2,
        at_edge=np.asarray(np.logical_or(*_on_walls(cube)).any(axis=1)),
        converged=converged,
    )


def lowest_minimum(cost: Callable[[Floats], Floats], model: Model, starts: Floats) -> Minima:
    """Solve one problem from several points (S, p), and return the best minimum."""
    lowest = minimise(one_problem(cost), model, starts).lowest(model)
    if lowest.converged[0] or not np.isfinite(lowest.cost[0]):
        return lowest
    return simplex_minimum(cost, model, lowest.theta[0])


def simplex_minimum(cost: Callable[[Floats], Floats], model: Model, start: Floats) -> Minima:
    """Solve one problem without derivatives, from the point (p,) where Newton's method stalled.

    That happens in a narrow curved valley, at a kink, and beside a region of zero likelihood,
    which counts as an edge of the domain.
    """
    from scipy.optimize import minimize

    cube = np.clip(model.to_cube(start[None])[0], _MARGIN, 1 - _MARGIN)
    steps = 0.01 * np.diag(np.where(cube < 0.5, 1, -1))
    found = minimize(
        lambda point: cost(model.from_cube(point[None]))[0],
        cube,
        method="Nelder-Mead",
        bounds=[(_MARGIN, 1 - _MARGIN)] * len(cube),
        options={
            "initial_simplex": np.vstack([cube, cube + steps]),
            "xatol": STEP / 10,
            "fatol": 1e-4,
            "maxfev": 2000 * len(cube),
        },
    )
    last = minimise(one_problem(cost), model, model.from_cube(found.x[None]))
    around = cost(model.from_cube(model.to_cube(last.theta) + STEP * _stencil(len(cube))))
    return replace(
        last,
        at_edge=last.at_edge | ~np.isfinite(around).all(),
        converged=last.converged | found.success,
    )


def one_problem(cost: Callable[[Floats], Floats]) -> Cost:
    """Make a `Cost` whose problems all share one function of points (M, p)."""
    return lambda theta, _: cost(theta.reshape(-1, theta.shape[2])).reshape(theta.shape[:2])


def _stencil(p: int) -> Floats:
    """Return the steps along each axis and each pair's diagonal, then their opposites."""
    axes = np.eye(p)
    forward = np.array([*axes, *(axes[i] + axes[j] for i, j in combinations(range(p), 2))])
    return np.concatenate([forward, -forward])


def _derivatives(rise: Floats, p: int) -> tuple[Floats, Floats]:
    forward, backward = np.split(rise, 2, axis=1)
    second = (forward + backward) / STEP**2
    hessian = second[:, :p, None] * np.eye(p)
    for k, (i, j) in enumerate(combinations(range(p), 2), start=p):
        hessian[:, i, j] = hessian[:, j, i] = (second[:, k] - second[:, i] - second[:, j]) / 2
    return (forward - backward)[:, :p] / (2 * STEP), hessian


def _on_walls(cube: Floats) -> tuple[Bools, Bools]:
    """Tell which coordinates lie on their lower bound, and which on their upper."""
    return cube <= _MARGIN + _TOUCHING, cube >= 1 - _MARGIN - _TOUCHING


def _newton_move(cube: Floats, gradient: Floats, hessian: Floats) -> Floats:
    """Return a downhill move, holding each parameter that presses against its bound."""
    low, high = _on_walls(cube)
    held = (low & (gradient > 0)) | (high & (gradient < 0))
    for _ in range(2):
        free = ~held
        curvature, axes = np.linalg.eigh(hessian * free[:, :, None] * free[:, None, :])
        along = np.einsum("tpk,tp->tk", axes, gradient * free)
        move = -np.einsum("tpk,tk->tp", axes, along / np.maximum(np.abs(curvature), 1e-3)) * free
        held = held | (low & (move < 0)) | (high & (move > 0))
    return np.asarray(move)


def _line_search(evaluate: Cost, cube: Floats, value: Floats, active: Ints, move: Floats) -> Bools:
    """Shorten each move until it lowers the cost, and make it. Tell which never did."""
    here = cube[active]
    room = np.where(move > 0, 1 - _MARGIN - here, here - _MARGIN)
    # A move stops just past the first wall in its way, and is then clipped onto it.
    reach = np.minimum(room + 1e-12, _MAX_MOVE) / np.maximum(np.abs(move), 1e-300)
    move = move * np.minimum(1, reach.min(axis=1, keepdims=True))
    waiting = np.ones(len(active), dtype=bool)
    # Most moves succeed at once. The few that do not try several lengths in one call.
    for shrink in np.split(0.3 ** np.arange(16), [1, 4]):
        index = np.flatnonzero(waiting)
        if not len(index):
            break
        trial = here[index, None] + shrink[:, None] * move[index, None]
        trial = np.clip(trial, _MARGIN, 1 - _MARGIN)
        reached = evaluate(trial, active[index])
        lower = reached < value[active[index], None]
        better = np.flatnonzero(lower.any(axis=1))
        longest, moved = lower[better].argmax(axis=1), active[index[better]]
        cube[moved], value[moved] = trial[better, longest], reached[better, longest]
        waiting[index[better]] = False
    return waiting
