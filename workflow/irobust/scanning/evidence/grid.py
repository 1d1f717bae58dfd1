"""Quadrature grids that follow the ridge of a likelihood and reach the domain's edge.

The first parameter's nodes are the midpoints of equal steps in asinh((theta - best) / s), with s a
few times its marginal error: even near the peak, and sparser with distance. At each of them, the
next parameter's nodes are placed in the same way about that column's own peak, and so on.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from irobust.arrays import Floats
from irobust.errors import InputError
from irobust.fitting import descend
from irobust.fitting.likelihood import Likelihood
from irobust.fitting.minimiser import Minima, minimise, one_problem
from irobust.models import Model

#: A grid's size grows as a power of the number of parameters; past this many it is refused.
MAX_PARAMETERS = 3
#: However broad the likelihood, an axis gets this many steps (more in a fine grid), to trace the
#: shape of the domain. With three parameters, the first one's marginal is often much sharper than
#: the curvature at the peak suggests, and the other axes must be frugal.
_MIN_STEPS = {1: (24,), 2: (24, 24), 3: (32, 16, 12)}
#: Over about this many nodes at each end (more in a fine grid), the steps shrink to nothing.
#: That cancels the midpoint rule's error at a hard edge, and resolves the thin layer under the
#: no-Big-Bang line.
_TAPER = 3.0
_BISECTIONS = 44
_PROBES = np.array([0.03, 0.2, 0.4, 0.6, 0.75, 0.85, 0.92, 0.97, 0.99, 0.997, 0.999, 0.9997])


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes (M, p) in the C order of `shape`, and ln of the volume (M,) that each stands for."""

    theta: Floats
    log_volume: Floats
    shape: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Ridge:
    """A likelihood for a grid to follow."""

    #: -2 ln(likelihood x prior) at points (M, p).
    cost: Callable[[Floats], Floats]
    #: The minimum of `cost`.
    peak: Minima

    @classmethod
    def of(cls, likelihood: Likelihood, start: Floats | None = None) -> "Ridge":
        """Find the peak, from a point near it or by a search of the whole domain."""
        return cls(likelihood.cost, descend(likelihood, likelihood.cost, start))

    def width(self, model: Model) -> float:
        """Return the first parameter's marginal error, or its decay length at an edge."""
        return float(_width(self.peak, np.ptp(model.bounds[:1], axis=1))[0])


def check_integrable(model: Model) -> None:
    """Refuse a model that has too many parameters for a grid."""
    if (p := len(model.parameters)) > MAX_PARAMETERS and not model.linear:
        raise InputError(
            f"The methods exact and hybrid integrate over up to {MAX_PARAMETERS} parameters "
            f"besides the offset, and {model.name} has {p}. Set the method to linear, which is "
            "fast, or to fisher."
        )


def ridge_grid(
    ridges: Sequence[Ridge], model: Model, core: float, spacing: float | Sequence[float]
) -> Grid:
    """Lay a grid over the whole domain.

    Args:
        ridges: The likelihoods to follow. Each one after the first adds nodes about its own ridge.
        model: Gives the domain.
        core: s, in standard deviations: how far from a ridge the nodes stay evenly spaced.
        spacing: The distance between nodes on a ridge, in standard deviations, or one per axis.
    """
    check_integrable(model)
    p = len(model.parameters)
    peaks = [ridge.peak for ridge in ridges]
    theta, log_volume, shape = peaks[0].theta, np.zeros(1), []
    for axis, step in enumerate(np.broadcast_to(spacing, p)):
        if axis:
            peaks = [_column_peaks(ridge.cost, model, theta, axis) for ridge in ridges]
        low, high = model.limits(theta[:, :axis])
        centre = np.array([peak.theta[:, axis] for peak in peaks])
        scale = core * np.array([_width(peak, high - low) for peak in peaks])
        span = np.arcsinh((high - centre) / scale) - np.arcsinh((low - centre) / scale)
        steps = core * np.array([s[np.argmin(k.cost)] for s, k in zip(span, peaks, strict=True)])
        steps[0] = max(_MIN_STEPS[p][axis], steps[0])
        place, weight = _tapered_rule(steps.sum() / step, _TAPER / min(step, 1))
        share = (steps / steps.sum())[:, None] / span
        by_column = (values[..., None] for values in (low, high, centre, scale, share))
        nodes, stretch = _place_nodes(place, *by_column)
        log_volume = (log_volume[:, None] + np.log(weight * stretch)).ravel()
        theta = peaks[0].theta.repeat(len(place), axis=0)
        theta[:, axis] = nodes.ravel()
        shape.append(len(place))
    return Grid(theta, log_volume, tuple(shape))


def _place_nodes(
    place: Floats, low: Floats, high: Floats, centre: Floats, scale: Floats, share: Floats
) -> tuple[Floats, Floats]:
    """Return the nodes x (columns, nodes) between `low` and `high`, and dx / d(place).

    The place is the sum of share x asinh((x - centre) / scale) over the ridges, which are the first
    axis of these arrays, counted from `low`.
    """
    first = np.arcsinh((low - centre) / scale)
    if len(centre) == 1:
        x = (centre + scale * np.sinh(first + place / share))[0]
    else:
        for _ in range(_BISECTIONS):
            x = (low + high) / 2
            past = (share * (np.arcsinh((x - centre) / scale) - first)).sum(axis=0) > place
            low, high = np.where(past, low, x), np.where(past, x, high)
    return x, 1 / (share / np.hypot(x - centre, scale)).sum(axis=0)


def _tapered_rule(steps: float, taper: float) -> tuple[Floats, Floats]:
    """Return nodes and weights on (0, 1), about 1 / `steps` apart and closer at the ends."""
    nodes = int(np.ceil(steps + 2 * taper))
    t = np.arange(nodes) + 0.5
    rise, fall, whole = np.tanh(t / taper), np.tanh((nodes - t) / taper), np.tanh(nodes / taper)
    length = nodes - 2 * taper * whole
    return (t - taper * (rise + whole - fall)) / length, (rise**2 + fall**2 - 1) / length


def _column_peaks(
    cost: Callable[[Floats], Floats], model: Model, theta: Floats, axis: int
) -> Minima:
    """Minimise over the parameters from `axis` on, for each setting of those before it."""
    p = theta.shape[1]
    cube = np.clip(np.nan_to_num(model.to_cube(theta), nan=0.5), 0, 1)
    probes = cube[:, None].repeat(len(_PROBES) + 1, axis=1)
    probes[:, 1:, axis] = _PROBES
    points = model.from_cube(probes.reshape(-1, p))
    best = cost(points).reshape(len(theta), -1).argmin(axis=1)
    start = points.reshape(probes.shape)[np.arange(len(theta)), best]
    return minimise(one_problem(cost), model, start, tolerance=1e-2, fixed=axis)


def _width(peak: Minima, extent: Floats) -> Floats:
    """Return the marginal error of the first free parameter, or its decay length at an edge."""
    curvature, axes = np.linalg.eigh(peak.fisher)
    fisher = np.einsum("tik,tk,tjk->tij", axes, np.maximum(curvature, 0), axes)
    free = fisher.shape[1]
    # The extent's term keeps a flat direction finite, at about the spread of a uniform density.
    floor = peak.slope**2 + (12 / extent**2)[:, None]
    return np.sqrt(np.linalg.inv(fisher + floor[:, :, None] * np.eye(free))[:, 0, 0])
