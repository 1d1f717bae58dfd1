"""The largest of many amplitudes, corrected for the look-elsewhere effect.

For a template's direction x and residuals e, let a be the sum of x e / √(1 − leverage) over the
rows of each supernova. Then t = x·e / |a| needs no trust in the errors, and a sign flip's t is
Σ ±a / |a|. So all the flips of all the templates are one matrix product, as are Gaussian mocks.
"""

from collections.abc import Callable, Iterator

import numpy as np

from irobust.arrays import Floats
from irobust.dependence.measurement import Measured
from irobust.mocks.flips import FlipTest, SignFlips, sequential_p, unchanged
from irobust.mocks.seeds import stream

#: Takes what is being counted, how many are done, and how many there are at most.
Progress = Callable[[str, int, int], None]

_MOST_FORGIVEN = 1.5
_FIRST_BATCH, _BATCH_NUMBERS = 128, 2_000_000


class FlipRanking:
    """The highest score of all templates, ranked among that of up to `most` sign flips.

    Attributes:
        scores: (T,) the data's scores, about |t| less each template's handicap.
        p_value: Corrected for all of them.
        flips: How many flips that took.
    """

    def __init__(
        self, measured: Measured, seed: int, most: int, progress: Progress | None = None
    ) -> None:
        linear = measured.linear
        source, sums = SignFlips(linear.catalogue, seed), linear.catalogue.supernovae.sums
        weights = sums(measured.directions * (linear.values * linear.inflation).astype(np.float32))
        lengths = np.linalg.norm(weights, axis=1)
        # A fault adds to its own |a|, which then hides it. So a large |a|, which no flip changes,
        # is in part forgiven.
        typical = np.median(lengths[lengths > 0]) if lengths.any() else 1
        boost = np.sqrt(np.clip(lengths / typical, 1, _MOST_FORGIVEN))
        lengths[lengths == 0] = np.inf
        weights /= lengths[:, None]
        kurtosis = np.vecdot(weights**2, weights**2)
        cubic, straight = boost * kurtosis / 12, boost * (1 - kurtosis / 4)
        handicap = np.array([each.handicap for each in measured.templates], dtype=np.float32)

        def scores(t: Floats) -> Floats:
            """Put small and large subsets on one scale.

            A sum of few signs has shorter tails than a normal: its excess kurtosis is −2 Σ a⁴/|a|⁴.
            The Cornish-Fisher term for that is the same for every flip, so the test stays exact.
            """
            return np.abs(t) * (t * t * cubic + straight) - handicap

        def batches() -> Iterator[Floats]:
            for start, stop in _batches(most, source.groups):
                if progress:
                    progress("sign flips", start, most)
                signs = source.signs(start, stop)
                highest = scores(signs @ weights.T).max(axis=1)
                self._highest.append(np.where(unchanged(signs), np.inf, highest))
                yield self._highest[-1]

        self._highest: list[Floats] = []
        self.scores = scores(measured.significance / lengths)
        self.p_value, self.flips = sequential_p(self.scores.max(), batches())

    def p_of(self, score: float) -> float:
        """Return the corrected p-value of a score that is no higher than the data's highest."""
        return sequential_p(score, self._highest).p_value

    def critical(self, level: float) -> float:
        """Return the score that this share of the flips reach."""
        return float(np.quantile(np.concatenate(self._highest), 1 - level, method="lower"))


def against_gaussian_mocks(measured: Measured, seed: int, most: int, rescaled: bool) -> FlipTest:
    """Rank the largest amplitude over its error among those of up to `most` linear mocks.

    Only the part of a mock that lies in the span of the templates is drawn, and the χ² of the rest.
    If the data were `rescaled` to χ²/dof = 1, so is each mock.
    """
    directions, dof = measured.directions, measured.linear.dof
    values, axes = np.linalg.eigh((directions @ directions.T).astype(float))
    rank = min(int(np.sum(values > 1e-5)), dof)
    root = (axes * np.sqrt(values.clip(0))).T[len(values) - rank :].astype(np.float32)
    handicap = np.array([each.handicap for each in measured.templates], dtype=np.float32)
    rng = stream(seed, "linear mocks")

    def batches() -> Iterator[Floats]:
        for start, stop in _batches(most, len(values)):
            unit = rng.standard_normal((stop - start, rank), dtype=np.float32)
            if rescaled:
                chi2 = np.vecdot(unit, unit) + rng.gamma((dof - rank) / 2, 2, len(unit))
                unit /= np.sqrt(chi2 / dof)[:, None]
            yield np.max(np.abs(unit @ root) - handicap, axis=1)

    scale = np.sqrt(max(measured.linear.chi2 / dof, 1e-300)) if rescaled else 1
    return sequential_p(np.max(np.abs(measured.significance) / scale - handicap), batches())


def _batches(most: int, width: int) -> Iterator[tuple[int, int]]:
    """Cut a range into batches that start small, since most tests stop early."""
    start = 0
    while start < most:
        size = min(max(start, _FIRST_BATCH), max(16, _BATCH_NUMBERS // width))
        yield start, min(start + size, most)
        start += size
