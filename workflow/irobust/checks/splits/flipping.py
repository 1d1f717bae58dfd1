"""The steps and slopes against sign flips, which allow symmetric noise of any shape and size.

For a step's direction x and residuals e, let a be the sum of x e / √(1 − leverage) over the rows of
each name. Then t = x·e / |a| needs no trust in the errors, and a flip's t is Σ ±a / |a|. So all
the flips of all the steps are one matrix product.
"""

from collections.abc import Callable, Iterator

import numpy as np

from irobust.arrays import Floats
from irobust.checks.splits.steps import SLOPE, Term
from irobust.mocks.flips import SignFlips, sequential_p, unchanged
from irobust.mocks.significance import detects

#: There are enough flips for the verdict's p-value, corrected for all checks, to reach this.
LEAST_SUBSET_P = 1e-4
#: A slope's score is lowered by this, which leaves the steps about three quarters of the level.
SLOPE_HANDICAP = 0.3
#: A subset can be named as the cause from this score, which one or two outliers cannot give it.
_NAMED_FROM = 2.5
_FIRST_BATCH, _BATCH_SIGNS = 128, 4_000_000


class StepFlips:
    """The highest score of all steps and slopes, ranked among that of up to `most` sign flips.

    `directions` (2, T, N) are those of `Steps`, and `values` (N,) the standardised residuals.

    Attributes:
        scores: (2, T) the data's scores, about |t|; zero or less for what is degenerate.
        p_value: Corrected for all of them.
        flips: How many flips that took.
    """

    def __init__(
        self,
        directions: Floats,
        values: Floats,
        source: SignFlips,
        most: int,
        progress: Callable[[str, int, int], None] = lambda what, done, total: None,
    ) -> None:
        self._directions, self._values = directions, values
        self._highest: list[Floats] = []
        inflated, shape = values * source.residuals.inflation, directions.shape[:2]
        weights = np.empty((*shape, source.groups), dtype=np.float32)
        lengths, kurtosis = np.empty((2, *shape))
        for term in np.ndindex(shape):
            sums = np.bincount(source.group, directions[term] * inflated)
            lengths[term] = np.linalg.norm(sums) or np.inf
            weights[term] = unit = sums / lengths[term]
            kurtosis[term] = unit**2 @ unit**2
        self.scores = _scores(directions @ values / lengths, kurtosis)

        def batches() -> Iterator[Floats]:
            start = 0
            while start < most:
                progress("sign flips", start, most)
                size = min(max(start, _FIRST_BATCH), max(16, _BATCH_SIGNS // source.groups))
                stop = min(start + size, most)
                signs = source.signs(start, stop)
                t = signs @ weights.reshape(-1, source.groups).T
                highest = _scores(t.reshape(-1, *shape), kurtosis).max(axis=(1, 2))
                self._highest.append(np.where(unchanged(signs), np.inf, highest))
                yield self._highest[-1]
                start = stop

        self.p_value, self.flips = sequential_p(self.scores.max(), batches())

    def p_of(self, score: float) -> float:
        """Return the corrected p-value of a score that is no higher than the data's highest."""
        return sequential_p(score, [np.concatenate(self._highest)]).p_value

    def best_account(self, level: float) -> Term:
        """Return the term that lowers χ² most, of those that detect or explain the highest score.

        The highest itself may be innocent. A few rows that are far off cannot reach a high score,
        which grows only as the root of their number, but they pull the fit away from many others.
        """
        scores, directions = self.scores, self._directions
        top = np.unravel_index(np.argmax(scores), scores.shape)
        significance = directions @ self._values
        explained = directions @ directions[top] * significance / significance[top]
        eligible = (explained > 0.5) & (scores >= _NAMED_FROM)
        eligible |= [[detects(self.p_of(score), level) for score in row] for row in scores]
        gain = np.where(eligible, np.abs(significance), -np.inf)
        gain[SLOPE] -= SLOPE_HANDICAP
        return Term(*map(int, np.unravel_index(np.argmax(gain), gain.shape)))


def _scores(t: Floats, kurtosis: Floats) -> Floats:
    """Put the t (..., 2, T) of small and large subsets on one scale.

    A sum of few signs has shorter tails than a normal: its excess kurtosis is −2 Σ a⁴ / |a|⁴. The
    Cornish-Fisher term for that is the same for every flip, so it leaves the test exact.
    """
    size = np.abs(t)
    scores = size * (1 + kurtosis * (size**2 - 3) / 12)
    scores[..., SLOPE, :] -= SLOPE_HANDICAP
    return np.asarray(scores)
