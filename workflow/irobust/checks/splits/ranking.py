"""P-values corrected for the look-elsewhere effect, from the data and its Gaussian mocks.

Every array has one row for each catalogue, and no function here knows which row is the data.
If the data is just another mock, its rank is therefore uniform, whatever the splits'
correlations are and however rough the Gaussian scale of the scores is.
"""

from collections.abc import Sequence

import numpy as np

from irobust.arrays import Floats, Ints
from irobust.mocks.significance import wilson_hilferty

MIN_CATALOGUES = 3
"""Each catalogue is compared with the spread of the others, which takes two."""


def scores(robustness: Floats, freedom: Ints) -> Floats:
    """Put the splits on one scale, roughly that of a unit normal. High means discrepant.

    `robustness` is (C, T), and `freedom` (T,) counts the parameters that each split adds.
    With the mean m and standard deviation s of the other catalogues, t = (m − R) / s. Since
    −2R is about a constant plus a χ² with k degrees of freedom, the Wilson–Hilferty formula

        score = [(1 + t √(2/k))^⅓ − 1 + 2/(9k)] / √(2/(9k))

    then takes out the skewness, by which a split in two differs from a split in many.
    """
    count = len(robustness)
    deviation = robustness - robustness.mean(axis=0)
    squares = np.sum(deviation**2, axis=0)
    leverage = count / (count - 1)
    others = (squares - leverage * deviation**2) / (count - 2)
    spread = np.sqrt(np.maximum(others, np.finfo(float).eps * squares))
    t = -leverage * deviation / np.where(spread > 0, spread, 1.0)
    return wilson_hilferty(1 + t * np.sqrt(2 / freedom), freedom)


def step_scores(significance: Floats) -> Floats:
    """Put steps over their errors, of either sign, on the scale of `scores`."""
    return wilson_hilferty(significance**2, 1)


def tail_share(values: Floats, among: Floats) -> Floats:
    """Return, for each of `values`, the share of `among` (C,) that is at least as high."""
    return (len(among) - np.searchsorted(np.sort(among), values, side="left")) / len(among)


def combine(highest: Sequence[Floats]) -> Floats:
    """Return one statistic a catalogue, (C,), from each family's highest score, (C,) each.

    Catalogues are ordered by their smallest family p-value, so that one list of names weighs as
    much as a long sweep. With F families up to F catalogues tie at each p-value, which would
    raise the floor F times: the highest score decides among them. The statistic is the place in
    that order, from 0 for the least discrepant.
    """
    smallest_p = np.min([tail_share(family, family) for family in highest], axis=0)
    keys = np.stack([-smallest_p, np.max(highest, axis=0)], axis=1)
    return np.unique(keys, axis=0, return_inverse=True)[1].reshape(-1).astype(float)
