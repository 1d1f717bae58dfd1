"""The evidence by importance sampling, for a model with too many parameters for a grid."""

from collections.abc import Callable

import numpy as np

from irobust.arrays import Floats
from irobust.models import Model

#: The number of points in each round. All rounds but the last only adapt the proposal.
_ROUNDS = (256, 256, 1024)
#: The scale of the proposal's logistic distributions, in standard deviations of the posterior.
_SCALE = 0.7
#: The previous proposal counts as this many points in the next one's mean and covariance.
_MEMORY = 8


def sampled_log_integral(
    cost: Callable[[Floats], Floats], model: Model, peak: Floats, fisher: Floats, slope: Floats
) -> float:
    """Return ln of the integral of exp(-cost / 2) over the domain. The points are fixed.

    Args:
        cost: -2 ln(likelihood x prior) at points (M, p).
        model: Gives the domain.
        peak: The minimum (p,) of `cost`, which may lie on the edge.
        fisher: Half the Hessian (p, p) there, which need not be positive.
        slope: Half the gradient (p,) there.
    """
    from scipy.special import logsumexp, softmax

    # In units of the parameters' ranges, no direction is broader than a uniform density.
    extent = np.ptp(model.bounds, axis=1)
    curvature, axes = np.linalg.eigh(fisher * np.outer(extent, extent))
    precision = axes * np.maximum(curvature, 0) @ axes.T + np.diag((slope * extent) ** 2 + 12)
    mean, covariance = peak, np.linalg.inv(precision) * np.outer(extent, extent)
    for count in _ROUNDS:
        theta, log_density = _propose(model, mean, np.linalg.cholesky(covariance), count)
        log_weight = -cost(theta) / 2 - log_density
        if not np.isfinite(log_weight).any():
            return np.nan
        weight = softmax(log_weight)
        kept = _MEMORY / (_MEMORY + 1 / (weight @ weight))
        mean = kept * mean + (1 - kept) * weight @ theta
        covariance = kept * covariance + (1 - kept) * (weight * (theta - mean).T) @ (theta - mean)
    return float(logsumexp(log_weight) - np.log(len(log_weight)))


def _propose(model: Model, mean: Floats, factor: Floats, count: int) -> tuple[Floats, Floats]:
    """Return points (count, p) of the domain and ln of their density (count,).

    Each parameter is logistic about its Gaussian mean given those before it, cut at its limits.
    """
    from scipy.special import expit, logit

    even = _even_points(count, len(mean))
    theta, white, log_density = np.empty_like(even), np.empty_like(even), np.zeros(count)
    for k in range(len(mean)):
        low, high = model.limits(theta[:, :k])
        expected = mean[k] + white[:, :k] @ factor[k, :k]
        centre, scale = np.clip(expected, low, high), _SCALE * factor[k, k]
        first, last = expit((low - centre) / scale), expit((high - centre) / scale)
        quantile = first + (last - first) * even[:, k]
        theta[:, k] = centre + scale * logit(quantile)
        white[:, k] = (theta[:, k] - expected) / factor[k, k]
        log_density += np.log(quantile * (1 - quantile) / (scale * (last - first)))
    return theta, log_density


def _even_points(count: int, p: int) -> Floats:
    """Return a Kronecker sequence in the unit cube. SciPy's `qmc` takes seconds to import."""
    ratio = 2.0
    for _ in range(40):  # the root of x^(p + 1) = x + 1, a generalised golden ratio
        ratio = (1 + ratio) ** (1 / (p + 1))
    return np.asarray(
        (0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, p + 1))) % 1
    )
