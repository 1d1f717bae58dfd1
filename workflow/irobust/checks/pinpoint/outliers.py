"""Rows that disagree with all the others, as pinpointing treats them."""

import numpy as np

from irobust.arrays import Floats
from irobust.checks.pinpoint.matrices import inverse
from irobust.fitting import Fit, fit
from irobust.outliers import Outliers
from irobust.residuals import LEAST_FREEDOM

#: Before signs are flipped, no row lies further out than this many times the outliers' threshold.
_FURTHEST = 1.5


def single_outlier_r(best: Fit) -> Floats:
    """Return R (N,) of each row alone against the rest, without the Occam factor.

        R_i = -(chi2 of all - chi2 without row i) / 2 = -(P r)_i^2 / (2 P_ii),

    where P is the precision with the model projected out. It is exact for a linear model. A row
    that alone fixes a parameter cannot disagree, and gets 0.
    """
    catalogue, rows = best.catalogue, np.vstack([best.design, best.residuals])
    whole, solved = catalogue.precision_diagonal, catalogue.solve(rows)
    response = inverse(solved[:-1] @ rows[:-1].T) @ solved[:-1]
    scores = solved[-1] - solved[:-1] @ best.residuals @ response
    diagonal = whole - np.einsum("kn,kn->n", response, solved[:-1])
    free = diagonal > LEAST_FREEDOM * whole
    return np.where(free, -0.5 * scores**2 / np.where(free, diagonal, 1), 0.0)


def winsorised(best: Fit, outliers: Outliers) -> Fit:
    """Return the fit with the furthest outliers moved in, each on its own side.

    A row that is far enough out drags the fit, and so puts a smooth trend in every other residual.
    Sign flips would turn that trend into noise, and so be unlike the data.
    """
    excess = 1 - _FURTHEST * outliers.threshold / np.abs(outliers.pulls)
    if not (excess > 0).any():
        return best
    mu = best.catalogue.mu.copy()
    mu[outliers.rows] -= outliers.offsets * np.maximum(excess, 0)
    return fit(best.catalogue.with_values(mu), best.model)
