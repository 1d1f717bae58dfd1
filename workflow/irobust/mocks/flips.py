"""Sign flips (a wild bootstrap): mocks that keep the size of each residual and redraw its sign.

They allow any symmetric noise, of any size in each row, and forbid a subset on another curve.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.mocks.seeds import stream
from irobust.mocks.significance import ALPHA

#: The flips stop once this many are as discrepant as the data. p is then good to about a fifth.
EXCEEDANCES = 20


class SignFlips:
    """The sign flips of a catalogue. Each of its `groups` supernovae flips with all its rows."""

    def __init__(self, catalogue: Catalogue, seed: int) -> None:
        self.groups, self._seed = len(catalogue.supernovae), seed

    def signs(self, start: int, stop: int) -> Floats:
        """Return ±1 (stop - start, groups) as float32. A flip depends on its own index alone."""
        words = -(-self.groups // 64)
        generator = stream(self._seed, "sign flips").bit_generator
        assert isinstance(generator, np.random.PCG64)
        raw = generator.advance(start * words).random_raw((stop - start, words)).astype("<u8")
        signs = np.unpackbits(raw.view(np.uint8), axis=1, count=self.groups).astype(np.float32)
        signs *= 2
        signs -= 1
        return signs


def unchanged(signs: Floats) -> Bools:
    """Tell which flips (F, groups) are the data again, as with few supernovae. They must tie."""
    return np.asarray(np.abs(signs.sum(axis=1)) == signs.shape[1])


def flip_floor(catalogue: Catalogue, level: float, least_subset_p: float) -> float:
    """Return the least p-value of a test. With few supernovae, many flips are the data again."""
    return max(1 / (most_flips(level, least_subset_p) + 1), 0.5 ** (len(catalogue.supernovae) - 1))


def most_flips(level: float, least_subset_p: float) -> int:
    """Return the flips that a test at this level needs for the verdict's p to get that low."""
    return math.ceil(round(ALPHA / level / least_subset_p, 6)) - 1


class FlipTest(NamedTuple):
    """A p-value against sign flips, and how many flips it took."""

    p_value: float
    flips: int


def sequential_p(statistic: float, batches: Iterable[Floats]) -> FlipTest:
    """Rank a statistic among those of sign flips, reading no more batches than are needed.

    If the h-th flip that is as high as the data is flip number L, then p = h / L. If the n flips
    end with only g as high, p = (g + 1) / (n + 1). Either is a valid p-value (Besag and Clifford
    1991), and neither depends on the sizes of the batches.
    """
    flips = exceeded = 0
    for batch in batches:
        # Written so that a NaN on either side counts against a detection.
        running = exceeded + np.cumsum(~(np.asarray(batch) < statistic))
        if (running >= EXCEEDANCES).any():
            flips += int(np.argmax(running >= EXCEEDANCES)) + 1
            return FlipTest(EXCEEDANCES / flips, flips)
        flips, exceeded = flips + len(running), int(running.max(initial=exceeded))
    return FlipTest((exceeded + 1) / (flips + 1), flips)
