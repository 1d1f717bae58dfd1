"""The mixture's two p-values: against Gaussian mocks, and against sign flips."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.checks.pinpoint.objects import Objects
from irobust.checks.pinpoint.screening import HEAVY_TAILS, Search, Solutions
from irobust.fitting import Fit, fit, refit
from irobust.fitting.linear import LinearFit
from irobust.fitting.outliers import Outliers, winsorised
from irobust.mocks.flips import FlipTest, SignFlips, sequential_p, unchanged
from irobust.models import ModelSpec

#: What the verdict's `subset_p` must be able to reach.
LEAST_SUBSET_P = 0.002
_BATCH = 32
#: The median size of a unit normal number.
_MEDIAN_PULL = 0.6745
#: The `tails` of the noise in the fit about which signs are flipped, and that fit's iterations.
_CENTRE_TAILS, _CENTRE_STEPS = 0.3, 6


class Mixture:
    """A fitted catalogue, ready for the search for two populations.

    Attributes:
        best, other: the main and the second model's fit to all the rows.
    """

    def __init__(self, best: Fit, second: ModelSpec | None, departure: float) -> None:
        self.best, self.departure = best, departure
        self.other = best if second is None else fit(best.catalogue, second)
        self.objects = Objects(best.catalogue, best.residuals)
        self.search = self._search(self.objects)

    @cached_property
    def statistic(self) -> float:
        """What is ranked among Gaussian mocks."""
        return self.search.statistic(self.best.residuals)

    def with_fit(self, best: Fit) -> "Mixture":
        """Return the same for a fit to other values in the same rows."""
        return Mixture(best, None if self.other is self.best else self.other.model, self.departure)

    def less(self, shift: Floats) -> "Mixture":
        """Return the same for the data less a shift (N,)."""
        data = self.best.catalogue
        return self.with_fit(refit(self.best, catalogue=data.with_values(data.mu - shift)))

    def mock_statistics(self, mocks: Iterable[Catalogue]) -> Floats:
        """Return the same of each mock, which is refitted in the linearised model."""
        return np.array([self._of_mock(mock) for mock in mocks])

    def solutions(self, objects: Objects, mu: Floats) -> Solutions:
        """Search measurements (N,) like these, with some objects left out or other errors."""
        return self._search(objects).solutions(mu - self.best.prediction)

    def _search(self, objects: Objects) -> Search:
        return Search(objects, self.best, self.other, self.departure)

    def _of_mock(self, mock: Catalogue) -> float:
        residuals, search = mock.mu - self.best.prediction, self.search
        if mock.correlation is None:  # normalising may have changed more than the errors' scale
            search = self._search(Objects(mock, residuals, self.objects.label))
        return search.statistic(residuals)


class Flips:
    """The test against sign flips.

    Its statistic allows the noise heavier tails than a Gaussian's. Otherwise the largest few
    residuals, which every flip keeps, would decide the statistic of data and flips alike.

    Attributes:
        data: the catalogue whose signs are flipped, with its furthest outliers moved in.
    """

    def __init__(self, given: Mixture, outliers: Outliers) -> None:
        self._given, self._outliers = given, outliers
        best = winsorised(given.best, outliers)
        self.data = given if best is given.best else given.with_fit(best)

    def test(
        self, seed: int, most: int, progress: Callable[[str, int, int], None] | None = None
    ) -> FlipTest:
        """Rank the data among at most this many flips."""
        best, search = self.data.best, self.data.search
        flips, linear = SignFlips(best.catalogue, seed), LinearFit.of(best, bounded=False)
        centred, supernova = _about_robust_fit(linear), best.catalogue.supernovae.label

        def statistics() -> Iterator[Floats]:
            for start in range(0, most, _BATCH):
                if progress:
                    progress("sign flips", start, most)
                signs = flips.signs(start, min(start + _BATCH, most))
                # The search refits and rescales each one.
                flipped = linear.restore(signs[:, supernova] * centred)
                # Flips that are the data again must tie, in spite of rounding.
                for residuals, tie in zip(flipped, unchanged(signs), strict=True):
                    yield np.array([np.inf if tie else search.statistic(residuals, HEAVY_TAILS)])

        return sequential_p(search.statistic(best.residuals, HEAVY_TAILS), statistics())

    @cached_property
    def population(self) -> Solutions:
        """The solutions behind the data's statistic."""
        return self.data.search.solutions(self.data.best.residuals, HEAVY_TAILS)

    def strays(self) -> Bools:
        """Return (G,) the objects with a gross outlier that lie on neither of the tested curves."""
        given, objects = self._given, self.data.objects
        gross = np.isin(np.arange(len(objects)), objects.label[self._outliers.mask])
        _, member, r1, r2 = (part[0] for part in self.population)
        back = objects.pulls(given.best.catalogue.mu - self.data.best.catalogue.mu)
        r1, r2 = r1 + back, r2 + back
        if member @ gross > member.sum() / 2:  # the curve itself was moved in with its members
            found = given.search.solutions(given.best.residuals, HEAVY_TAILS, member)
            r1, r2 = found.r1[0], found.r2[0]
        distance = np.minimum(np.abs(r1), np.abs(r2))
        scatter = np.median(distance) / _MEDIAN_PULL
        return np.asarray(gross & (distance > self._outliers.threshold * scatter))


def _about_robust_fit(data: LinearFit) -> Floats:
    """Return the standardised residuals (N,) from a fit that gives the largest ones less weight.

    A heavy tail pulls a least-squares fit off the centre of symmetry. Flips about that fit found
    a population in 3.6% of catalogues with Student t noise, at a level of 2.5%.
    """
    residuals, variance = data.values, np.mean(data.values**2) + 1e-300
    for _ in range(_CENTRE_STEPS):
        weighted = data.basis.T / np.sqrt(1 + _CENTRE_TAILS * residuals**2 / variance)
        move = np.linalg.solve(weighted @ data.basis, weighted @ residuals)
        residuals = residuals - data.basis @ move
    return residuals * data.inflation
