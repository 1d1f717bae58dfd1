"""Rows that disagree with all the others, one at a time."""

from statistics import NormalDist

import numpy as np

from irobust.arrays import Bools, Floats

FALSE_ALARMS = 0.01
"""The share of clean catalogues in which any row at all is called an outlier."""


def single_outlier_r(pulls: Floats, leverage: Floats) -> Floats:
    """R of each row alone against the rest, without the Occam factor.

        R_i = -(chi2 of all - chi2 without row i) / 2 = -pull_i^2 / (2 (1 - leverage_i)),

    exact for a linear model. A row that alone fixes a parameter cannot disagree, and gets 0.
    """
    free = 1 - leverage
    return np.where(free > 1e-6, -0.5 * pulls**2 / np.maximum(free, 1e-6), 0.0)


def threshold(rows: int) -> float:
    """The distance from the rest, in sigma, past which one of this many rows is an outlier."""
    return -NormalDist().inv_cdf(FALSE_ALARMS / (2 * rows))


def gross(robustness: Floats) -> Bools:
    """Which single-outlier R are past the threshold."""
    return robustness < -0.5 * threshold(len(robustness)) ** 2
