"""The likelihood of a two-population mixture, row by row.

With r1 and r2 a row's residuals from the two curves in error bars, and f the fraction,

    L = prod_i [(1 - f) exp(-r1_i^2 / 2) + f exp(-r2_i^2 / 2)].

Residuals and odds are (M, N) for M sets of parameters, and the fraction is (M,). The bounded
transcendental terms are taken in float32, which is several times faster and good to 1e-7 a row.
"""

import numpy as np

from irobust.arrays import Floats


def log_odds(r1: Floats, r2: Floats, fraction: Floats) -> Floats:
    """ln of each row's odds of being in the second population."""
    odds = r1 * r1
    odds -= r2 * r2
    odds *= 0.5
    odds += np.log(fraction / (1 - fraction))[:, None]
    return odds


def logistic(odds: Floats) -> Floats:
    """The probability that goes with the given log odds."""
    return (1 / (1 + np.exp(np.clip(-odds, -60, 60).astype(np.float32)))).astype(float)


def log_likelihood(r1: Floats, odds: Floats, fraction: Floats) -> Floats:
    """ln L, as N ln(1 - f) + sum_i [ln(1 + odds_i) - r1_i^2 / 2]."""
    small = np.exp(-np.minimum(np.abs(odds), 60).astype(np.float32))
    return (
        r1.shape[1] * np.log1p(-fraction)
        - 0.5 * np.einsum("mn,mn->m", r1, r1)
        + np.maximum(odds, 0).sum(axis=1)
        + np.log(1 + small).sum(axis=1, dtype=float)
    )
