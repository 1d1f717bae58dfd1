"""A likelihood on a grid that fits it, ready to be contoured."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from irobust.arrays import Floats
from irobust.errors import NumericalError
from irobust.fitting import Fit
from irobust.likelihood import Likelihood

LEVELS = (2.30, 6.18, 11.83)
"""Delta chi-square of the 1, 2 and 3 sigma regions of two Gaussian parameters."""

_REACH = 18.0  # the grid holds every point below this delta chi-square
_UNSEEN = 0.02  # an error in a contour, as a share of its radius, that the eye would miss
_SEARCH_NODES = {1: (41,), 2: (21, 21), 3: (13, 13, 13)}
_FINAL_NODES = {1: (301,), 2: (71, 55), 3: (35, 35, 35)}
_MOST_FINER = 5


@dataclass(frozen=True)
class Surface:
    """Delta chi-square over the first two parameters, marginalised over any others.

    ``x``, ``y`` and ``delta`` share one shape, (I, J); the grid is sheared along the degeneracy.
    With one parameter ``y`` is None and the shape is (I,). ``delta`` is infinite off the domain.
    """

    x: Floats
    y: Floats | None
    delta: Floats
    best: Floats


def likelihood_surface(best: Fit) -> Surface:
    """The likelihood about a fit. Past three parameters, its Gaussian form."""
    model = best.model
    if len(best.theta) > 3 or model.linear:
        if not np.isfinite(best.covariance).all():
            raise NumericalError(f"The fit of {model.name} does not constrain every parameter.")
        return gaussian_surface(best.theta, best.covariance)
    chi2 = Likelihood(best.catalogue, model).chi2
    if _is_gaussian(chi2, best):
        return gaussian_surface(best.theta, best.covariance)
    return surface(chi2, best.theta, best.covariance, model.bounds)


def _is_gaussian(chi2: Callable[[Floats], Floats], best: Fit) -> bool:
    """Probe the outer contour all round. A large catalogue passes, and is spared a costly grid."""
    if not np.isfinite(best.covariance).all():
        return False
    steps = np.array([step for step in product((-1, 0, 1), repeat=len(best.theta)) if any(step)])
    u = steps * np.sqrt(LEVELS[-1] / (steps**2).sum(axis=1, keepdims=True))
    delta = chi2(best.theta + u @ np.linalg.cholesky(best.covariance).T) - best.chi2
    return bool((np.abs(np.sqrt(np.abs(delta) / LEVELS[-1]) - 1) < _UNSEEN).all())


def gaussian_surface(mean: Floats, covariance: Floats) -> Surface:
    """The surface of a Gaussian with the given (p,) mean and (p, p) covariance."""
    mean, covariance = np.asarray(mean)[:2], np.asarray(covariance)[:2, :2]
    precision = np.linalg.inv(covariance)
    return surface(
        lambda theta: np.einsum("mi,ij,mj->m", theta - mean, precision, theta - mean),
        mean,
        covariance,
        np.tile([-np.inf, np.inf], (len(mean), 1)),
    )


def surface(
    chi2: Callable[[Floats], Floats], best: Floats, covariance: Floats, bounds: Floats
) -> Surface:
    """Tabulate ``chi2``, (M, p) -> (M,), for p <= 3, starting from a Gaussian guess of its shape.

    The nodes are best + L u, with L the Cholesky factor of ``covariance``. The box in u grows or
    shrinks until it just holds the likelihood, so long curved tails are not cut off. L is lower
    triangular: the first two parameters do not depend on the third axis, which is summed over.
    """
    frame = _frame(covariance, bounds)
    p = len(best)
    lowest = float(chi2(best[None])[0])

    def tabulate(box: Floats, nodes: tuple[int, ...]) -> tuple[Floats, Floats, Floats]:
        axes = [np.linspace(low, high, n) for (low, high), n in zip(box, nodes, strict=True)]
        u = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        theta = best + u @ frame.T
        delta = chi2(theta.reshape(-1, p)).reshape(nodes) - lowest
        return u, theta, np.where(np.isnan(delta), np.inf, delta)

    box = np.tile([-5.0, 5.0], (p, 1))
    for _ in range(8):
        u, _, delta = tabulate(box, _SEARCH_NODES[p])
        inside = np.vstack([u[delta < _REACH], np.zeros(p)])
        reached = np.column_stack([inside.min(axis=0), inside.max(axis=0)])
        width = np.diff(box)
        step = width / (np.array(_SEARCH_NODES[p])[:, None] - 1)
        touching = np.abs(reached - box) < 0.5 * step
        box = reached + np.where(touching, 0.5 * width, step) * [-1, 1]
        if not touching.any() and (np.diff(box) > 0.5 * width).all():
            break

    # A curved ridge makes the box wider than a Gaussian's, and is no thicker for that.
    finer = np.clip(np.diff(box)[:, 0] / 10, 1, _MOST_FINER if p == 2 else 1)
    _, theta, delta = tabulate(box, tuple(map(int, finer * _FINAL_NODES[p])))
    if p == 3:
        theta, delta = theta[:, :, 0], -2 * np.logaddexp.reduce(-0.5 * delta, axis=2)
        delta -= delta.min()
    return Surface(theta[..., 0], theta[..., 1] if p > 1 else None, delta, best)


def _frame(covariance: Floats, bounds: Floats) -> Floats:
    """The Cholesky factor, or a share of the domain where the fit has no usable covariance."""
    if np.isfinite(covariance).all() and np.linalg.eigvalsh(covariance).min() > 0:
        return np.linalg.cholesky(covariance).astype(float)
    width = np.diff(bounds)[:, 0]
    return np.diag(np.where(np.isfinite(width), width / 20, 1.0))
