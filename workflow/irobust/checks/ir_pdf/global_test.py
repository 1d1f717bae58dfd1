"""One p-value for the whole iR-PDF, corrected for the look-elsewhere effect.

Each scan, the data's and every mock's, is reduced to nine quantiles of R - level. The statistic is
their Mahalanobis distance from the rest,

    D² = sᵀ (C + 0.1 I)⁻¹ s

with s the quantiles less their mean over their deviation, and C their correlation matrix. Mean,
deviation and C are taken over the data and the mocks together, so that none is treated specially,
and the p-value is the rank of the data's D².
"""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from irobust.arrays import Floats
from irobust.errors import NumericalError
from irobust.mocks.significance import rank_p
from irobust.scanning.histogram import Histogram

PROBABILITIES = np.array([0.002, 0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98])
# Keeps C invertible with few mocks, and mutes the directions that hold only the partitions' noise.
_RIDGE = 0.1


class GlobalTest(TypedDict):
    """The test of the whole iR-PDF."""

    p_value: float
    #: The Mahalanobis distance of the data's quantiles, and how many mocks are as far out.
    statistic: float
    mocks_at_least: int
    #: How many partitions of the data and of each mock it used.
    partitions: int
    #: The quantile that deviates most, in words.
    driver: str


def profile(histogram: Histogram) -> Floats:
    """Reduce a scan to quantiles of R - level; shape (F,).

    Mocks scatter about the data's best fit and error scale, and both move R as a whole, by the
    level. Left in, that scatter would be the mocks' alone, and the data would always look central.
    """
    return histogram.quantiles(PROBABILITIES) - histogram.level


def global_test(data: Histogram, mocks: Sequence[Floats]) -> GlobalTest:
    """Rank the data's `profile` among those of the mocks, all from equally many partitions."""
    profiles = np.vstack([profile(data), *mocks])
    if not np.isfinite(profiles).all():
        raise NumericalError("The level of R is not finite: a Fisher matrix is singular.")
    scores = (profiles - profiles.mean(axis=0)) / profiles.std(axis=0).clip(1e-9)
    metric = scores.T @ scores / len(scores) + _RIDGE * np.eye(scores.shape[1])
    # Rounded, so that equal profiles tie.
    distances = (scores * np.linalg.solve(metric, scores.T).T).sum(axis=1).round(9)
    worst = int(np.abs(scores[0]).argmax())
    side = "higher" if scores[0, worst] > 0 else "lower"
    return GlobalTest(
        p_value=rank_p(distances[0], distances[1:]),
        statistic=float(distances[0]),
        mocks_at_least=int((distances[1:] >= distances[0]).sum()),
        partitions=data.partitions,
        driver=f"the {100 * PROBABILITIES[worst]:g}% quantile of R is {side} than in the mocks",
    )
