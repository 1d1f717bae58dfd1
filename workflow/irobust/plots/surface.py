"""A likelihood on a grid that fits it, ready to be contoured."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from irobust.arrays import Floats
from irobust.errors import NumericalError
from irobust.fitting import Fit
from irobust.fitting.likelihood import Likelihood
from irobust.fitting.minimiser import minimise, one_problem
from irobust.models import Model
from irobust.scanning.evidence.grid import MAX_PARAMETERS, Ridge, ridge_grid
from irobust.scanning.evidence.knots import CubicKnots

LEVELS = (2.30, 6.18, 11.83)
"""Delta chi-square of the 1, 2 and 3 sigma regions of two Gaussian parameters."""

_REACH = 18.0  # a curve is drawn up to this delta chi-square
_UNSEEN = 0.02  # an error in a contour, as a share of its radius, that the eye would miss
#: The grid's core and its spacing along each axis, in standard deviations; see `ridge_grid`.
_CORE, _SPACINGS = 2.5, {1: (0.03,), 2: (0.12, 0.2), 3: (0.4, 0.3, 1.0)}
_KNOTS = 64

#: Gives chi-square (M,) at points (M, p).
_Chi2 = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Surface:
    """Delta chi-square over the first two parameters, marginalised over any others.

    ``x``, ``y`` and ``delta`` share one shape, (I, J); the grid is sheared along the degeneracy.
    With one parameter ``y`` is None and the shape is (I,). ``delta`` is infinite where the
    likelihood is zero.
    """

    x: Floats
    y: Floats | None
    delta: Floats
    best: Floats

    @classmethod
    def at(cls, theta: Floats, delta: Floats, best: Floats) -> "Surface":
        """Build from the nodes, whose last axis holds the parameters."""
        return cls(theta[..., 0], theta[..., 1] if len(best) > 1 else None, delta, best)


def likelihood_surface(best: Fit) -> Surface:
    """The likelihood about a fit. Past three parameters, its Gaussian form."""
    model = best.model
    if len(best.theta) > MAX_PARAMETERS or model.linear:
        return gaussian_surface(best.theta, _bounded_covariance(best))
    chi2 = _chi2_of(best)
    if _is_gaussian(chi2, best):
        return gaussian_surface(best.theta, best.covariance)
    return surface(chi2, model, best.theta)


def _bounded_covariance(best: Fit) -> Floats:
    """The fit's covariance, or where it has none, one that the size of the domain limits."""
    if np.isfinite(best.covariance).all():
        return best.covariance
    if best.model.linear:
        raise NumericalError(f"The fit of {best.model.name} does not constrain every parameter.")
    return best.error_axes.T @ best.error_axes


def _is_gaussian(chi2: _Chi2, best: Fit) -> bool:
    """Probe the outer contour all round. A large catalogue passes, and is spared a costly grid."""
    if not np.isfinite(best.covariance).all():
        return False
    steps = np.array([step for step in product((-1, 0, 1), repeat=len(best.theta)) if any(step)])
    u = steps * np.sqrt(LEVELS[-1] / (steps**2).sum(axis=1, keepdims=True))
    delta = chi2(best.theta + u @ np.linalg.cholesky(best.covariance).T) - chi2(best.theta[None])
    return bool((np.abs(np.sqrt(np.abs(delta) / LEVELS[-1]) - 1) < _UNSEEN).all())


def gaussian_surface(mean: Floats, covariance: Floats) -> Surface:
    """The surface of a Gaussian with the given (p,) mean and (p, p) covariance."""
    mean, covariance = np.asarray(mean)[:2], np.asarray(covariance)[:2, :2]
    axes = [np.linspace(-4.5, 4.5, 301 if len(mean) == 1 else 71)] * len(mean)
    white = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return Surface.at(mean + white @ np.linalg.cholesky(covariance).T, (white**2).sum(-1), mean)


def surface(chi2: _Chi2, model: Model, best: Floats) -> Surface:
    """Tabulate ``chi2`` for up to three parameters, on a grid that follows its ridge.

    The grid spans the domain, so a contour that meets the edge ends there.
    """
    ridge = Ridge(chi2, minimise(one_problem(chi2), model, best[None]))
    grid = ridge_grid([ridge], model, _CORE, _SPACINGS[len(best)])
    theta = grid.theta.reshape(*grid.shape, -1)
    delta = (chi2(grid.theta) - ridge.peak.cost[0]).reshape(grid.shape)
    if len(best) == 3:
        volume = grid.log_volume.reshape(grid.shape)
        low, high = model.limits(theta[:, :, 0, :2].reshape(-1, 2))
        mean = np.logaddexp.reduce(volume - delta / 2, axis=2) - np.logaddexp.reduce(volume, axis=2)
        theta, delta = theta[:, :, 0], -2 * (mean + np.log(high - low).reshape(mean.shape))
        delta -= delta.min()
    if len(best) == 1:
        shown = np.flatnonzero(delta < _REACH)
        theta, delta = (values[shown[0] : shown[-1] + 1] for values in (theta, delta))
    return Surface.at(theta, delta, best)


def _chi2_of(best: Fit) -> _Chi2:
    """Return chi2 up to a constant. A long catalogue's curves are interpolated from a few knots."""
    data, model = best.catalogue, best.model
    likelihood = Likelihood(data, model)
    if not model.smooth or len(data) < 4 * _KNOTS:
        return likelihood.chi2
    knots = CubicKnots(data.z, _KNOTS)
    white = likelihood.standardise(np.vstack([knots.matrix(), best.residuals]))
    triangle = np.asarray(np.linalg.qr(white.T, mode="r"))
    fitted = model.predict(best.theta, knots.z)

    def chi2(theta: Floats) -> Floats:
        left = triangle[:, -1] - (model.predict(theta, knots.z) - fitted) @ triangle[:, :-1].T
        return np.nan_to_num((left**2).sum(axis=1), nan=np.inf)

    return chi2
