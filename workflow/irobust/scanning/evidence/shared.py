"""Catalogues that are evaluated together: the data and mocks of one covariance.

Nearly all the work for R depends on the partition alone, since their covariances differ by one
factor each.
"""

from collections.abc import Callable, Sequence

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.catalogue.covariance import Covariance
from irobust.errors import InputError
from irobust.scanning.evidence.gaussian import Prior
from irobust.scanning.partitions import Partitions

#: Gives R (sets, T) for some partitions, and marks the values that the structure could not give.
SharedRobustness = Callable[[Partitions], tuple[Floats, Bools]]

#: A Fisher matrix counts as singular if the inverse of its correlation matrix has a larger trace.
_SINGULAR = 1e12


class Sets:
    """Several sets of measurements (N, sets), and the ratios of their covariances to one."""

    def __init__(self, catalogues: Sequence[Catalogue], covariance: Covariance) -> None:
        self.values = np.column_stack([catalogue.mu for catalogue in catalogues])
        ratios = np.array([catalogue.sigma for catalogue in catalogues]) ** 2 / covariance.variance
        self.ratio = ratios[:, 0]
        if not np.allclose(ratios, self.ratio[:, None], rtol=1e-6, atol=0):
            raise InputError(
                "Catalogues that are evaluated together need the same covariance, up to a factor."
            )

    def log_integral(self, fisher: Floats, pull: Floats, prior: Prior) -> Floats:
        """Integrate for each set, given `fisher` (T, k, k) and `pull` (T, k, sets) at a ratio of 1.

        This is `gaussian.log_integral`, arranged so that the sets share their work.
        """
        k, weight = fisher.shape[-1], prior.precision * prior.mean
        constant = prior.log_peak + (k * np.log(2 * np.pi) - prior.mean @ weight) / 2
        if not prior.precision.any():
            log_det, square = _gaussian(fisher, pull)
            return np.asarray(
                constant + (square / self.ratio + k * np.log(self.ratio) - log_det) / 2
            )
        each = []
        for number, ratio in enumerate(self.ratio):
            shifted = (pull[:, :, number] / ratio + weight)[:, :, None]
            log_det, square = _gaussian(fisher / ratio + np.diag(prior.precision), shifted)
            each.append(constant + (square - log_det) / 2)
        return np.concatenate(each, axis=1)


def _gaussian(fisher: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """Return ln|F| (T, 1) and v.F^-1.v (T, sets); NaN where F is singular.

    Gaussian elimination of all T matrices at once is far faster than LAPACK on each small one.
    """
    count, k = fisher.shape[:2]
    rest = fisher.transpose(1, 2, 0).copy()
    diagonal, pivots = rest[range(k), range(k)], np.empty((k, count))
    whitener = np.zeros((k, k, count))
    with np.errstate(all="ignore"):
        for i in range(k):
            whitener[i, i], pivots[i] = 1, rest[i, i]
            multiple = rest[i + 1 :, i, None] / pivots[i]
            rest[i + 1 :, i + 1 :] -= multiple * rest[i, i + 1 :]
            whitener[i + 1 :, : i + 1] -= multiple * whitener[i, : i + 1]
        whitener /= np.sqrt(pivots)[:, None]
        trace = np.einsum("ijt,ijt,jt->t", whitener, whitener, diagonal)
        log_det = np.where(trace < _SINGULAR, np.log(pivots).sum(axis=0), np.nan)
        white = np.ascontiguousarray(whitener.transpose(2, 0, 1)) @ pull
        return log_det[:, None], np.einsum("tks,tks->ts", white, white)
