"""χ² of many smooth curves against one set of correlated measurements, at a cost of order N each.

A fit tries curves that are all smooth in z. With P the precision, let the rows of Q be polynomials
in ln z with Q P Q^T = I. Split the measurements into a part along Q and a rest v, and what a curve
leaves of that part into c Q and a rest e. Then

    χ² = v.P.v + 2 e.P.v + c.c + e.P.e,

and only the last term needs the whole matrix. It is dropped where it is at the level of rounding.
"""

from weakref import WeakKeyDictionary

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from irobust.arrays import Floats
from irobust.catalogue.covariance import Covariance

#: Below this many rows, whitening each curve is as fast.
MIN_ROWS = 400
_DEGREE = 31
#: The largest mean of e² over the variance for which e.P.e is dropped.
_NEGLIGIBLE = 1e-14
#: The redshifts, Q and Q P of each covariance in use, so that its mocks share them.
_BASES: WeakKeyDictionary[Covariance, tuple[Floats, Floats, Floats]] = WeakKeyDictionary()


class SmoothChi2:
    """χ² of `values` (N,) at the abscissae `z`, less what a free `offset` absorbs if there is one.

    A curve that is not smooth gets the same answer, at the full cost.
    """

    def __init__(self, covariance: Covariance, z: Floats, values: Floats, offset: bool) -> None:
        if covariance not in _BASES or not np.array_equal(_BASES[covariance][0], z):
            _BASES[covariance] = z, *_basis(covariance, z)
        self._covariance, (_, self._basis, self._dual) = covariance, _BASES[covariance]
        self._smooth = self._dual @ values @ self._basis
        rest = values - self._smooth
        self._weighted = covariance.solve(rest)
        self._floor = rest @ self._weighted
        ones = self._dual.sum(axis=1)
        self._absorbed = ones / np.linalg.norm(ones) * offset

    def __call__(self, curves: Floats) -> Floats:
        """Return χ² (M,) for curves (M, N); NaN for one that is not finite."""
        with np.errstate(invalid="ignore", over="ignore"):
            rest = self._smooth - curves
            if self._absorbed.any():
                rest -= rest.mean(axis=1, keepdims=True)  # to save digits
            along = rest @ self._dual.T
            rest -= along @ self._basis
            along -= np.outer(along @ self._absorbed, self._absorbed)
            chi2: Floats = self._floor + 2 * rest @ self._weighted + (along**2).sum(axis=1)
            rough = rest**2 @ (1 / self._covariance.variance) > _NEGLIGIBLE * rest.shape[1]
        if rough.any():
            chi2[rough] += (self._covariance.whiten(rest[rough]) ** 2).sum(axis=1)
        return chi2


def _basis(covariance: Covariance, z: Floats) -> tuple[Floats, Floats]:
    """Return Q and Q P."""
    x, sigma = np.log(z) if z.min() > 0 else z, np.sqrt(covariance.variance)
    polynomials = chebvander(2 * (x - x.min()) / (np.ptp(x) or 1) - 1, _DEGREE)
    basis = np.linalg.qr(polynomials / sigma[:, None])[0].T * sigma
    dual = covariance.solve(basis)
    mixing = np.linalg.inv(np.linalg.cholesky(dual @ basis.T))
    return mixing @ basis, mixing @ dual
