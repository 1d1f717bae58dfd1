"""A smooth density of samples, for contours and credible regions."""

from functools import cached_property

import numpy as np

from irobust.arrays import Floats

_BLOCK = 50
_FLOOR = 1e-20
#: A grid reaches this many bandwidths beyond the samples.
_MARGIN = 3.5


class KernelDensity:
    """A Gaussian kernel estimate from samples (M, d). Densities are given up to a constant.

    The kernels have the samples' own shape, `bandwidth` times as wide. Their centres are drawn in
    towards the mean, so that smoothing keeps the covariance, as SciPy's `gaussian_kde` does not.
    """

    def __init__(self, samples: Floats, bandwidth: float = 0.5) -> None:
        self._mean, self._bandwidth = samples.mean(axis=0), bandwidth
        covariance = np.atleast_2d(np.cov(samples.T))
        # Samples on a line, or of one value, still get a frame.
        ridge = np.diag(np.maximum(1e-12 * covariance.diagonal(), 1e-100))
        self._frame = np.linalg.cholesky(covariance + ridge)
        self._samples, self._white = samples, self._whitened(samples)
        self._centres = self._white * np.sqrt(1 - bandwidth**2)

    def log_density(self, points: Floats) -> Floats:
        """Return ln of the density (K,) at points (K, d)."""
        from scipy.spatial.distance import cdist

        blocks = np.array_split(self._whitened(points), 1 + len(points) // _BLOCK)
        sums = [self._kernel(cdist(b, self._centres, "sqeuclidean")).sum(axis=1) for b in blocks]
        return np.log(np.concatenate(sums).astype(float))

    def on_grid(self, nodes: int, trim: float = 0.001) -> tuple[Floats, Floats]:
        """Return points (nodes, d) or (nodes, nodes, d), for d = 1 or 2, and ln density there.

        The grid is sheared along the correlation, and covers all but the share `trim` of the
        samples at each end.
        """
        low, high = np.quantile(self._white, [trim, 1 - trim], axis=0)
        margin = _MARGIN * self._bandwidth
        axes = np.linspace(low - margin, high + margin, nodes).T
        kernels = self._kernel((axes[:, :, None] - self._centres.T[:, None]) ** 2).astype(float)
        density = kernels[0].sum(axis=1) if len(axes) == 1 else kernels[0] @ kernels[1].T
        points = self._mean + np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1) @ self._frame.T
        return points, np.log(density)

    def log_level(self, share: Floats | float) -> Floats:
        """Return the ln density above which this share of the samples lies."""
        return np.quantile(self._at_samples, 1 - np.asarray(share))

    @cached_property
    def _at_samples(self) -> Floats:
        """The ln density at each sample, without its own kernel."""
        own = self._kernel(np.sum((self._white - self._centres) ** 2, axis=1))
        return np.log(np.maximum(np.exp(self.log_density(self._samples)) - own, _FLOOR))

    def _whitened(self, points: Floats) -> Floats:
        return np.linalg.solve(self._frame, (points - self._mean).T).T

    def _kernel(self, squared: Floats) -> Floats:
        return np.exp(np.maximum(squared.astype(np.float32) * (-0.5 / self._bandwidth**2), -60))
