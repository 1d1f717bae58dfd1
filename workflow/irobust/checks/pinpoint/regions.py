"""Credible regions of posterior samples, as the figures draw them."""

import numpy as np
from scipy.spatial.distance import cdist

from irobust.arrays import Bools, Floats
from irobust.checks.pinpoint.matrices import inverse

_BANDWIDTH = 0.5  # of the samples' own spread
_BLOCK = 50
_FLOOR = 1e-20


class Region:
    """Highest-density regions of (M, d) samples, from a Gaussian kernel estimate.

    The kernels' centres are drawn in towards the mean, so that smoothing keeps the covariance.
    A region's level is set by counting samples, each without its own kernel.
    """

    def __init__(self, samples: Floats) -> None:
        self._mean = samples.mean(axis=0)
        covariance = np.atleast_2d(np.cov(samples.T))
        self._frame = np.linalg.cholesky(inverse(inverse(covariance)))
        self._unit = self._whitened(samples)
        self._centres = self._unit * np.sqrt(1 - _BANDWIDTH**2)
        own = _kernel(np.sum((self._unit - self._centres) ** 2, axis=1))
        self._at_samples = np.log(np.maximum(np.exp(self.log_density(samples)) - own, _FLOOR))

    def log_density(self, points: Floats) -> Floats:
        """(K, d) -> (K,), up to a constant."""
        blocks = np.array_split(self._whitened(points), 1 + len(points) // _BLOCK)
        sums = [_kernel(cdist(block, self._centres, "sqeuclidean")).sum(axis=1) for block in blocks]
        return np.log(np.concatenate(sums).astype(float))

    def log_level(self, share: Floats | float) -> Floats:
        """The log density above which this share of the samples lies."""
        return np.quantile(self._at_samples, 1 - np.asarray(share))

    def contains(self, points: Floats, share: float) -> Bools:
        """(K, d) -> (K,): whether the points lie in the region that holds this share."""
        return self.log_density(points) >= self.log_level(share)

    def grid(self, nodes: int) -> Floats:
        """(nodes, ..., nodes, d) points that cover the samples, sheared along their correlation."""
        low, high = np.quantile(self._unit, [0.001, 0.999], axis=0)
        axes = [np.linspace(a - 1.2, b + 1.2, nodes) for a, b in zip(low, high, strict=True)]
        return self._mean + np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1) @ self._frame.T

    def _whitened(self, points: Floats) -> Floats:
        return np.linalg.solve(self._frame, (points - self._mean).T).T


def _kernel(squared: Floats) -> Floats:
    return np.exp(np.maximum(squared.astype(np.float32) * (-0.5 / _BANDWIDTH**2), -60))
