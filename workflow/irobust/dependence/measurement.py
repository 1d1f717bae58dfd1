"""The amplitude of each template, with the model refitted.

Let x be a template and e the residuals, both standardised, and both less all that the fit can
absorb. To first order in the parameters, the amplitude is x·e / x·x, and its error is 1 / |x|.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from irobust.arrays import Floats
from irobust.dependence.templates import Template
from irobust.fitting import Fit
from irobust.fitting.linear import LEAST_FREEDOM, LinearFit, recentred

#: Templates are standardised in batches of about this many numbers.
_BATCH = 4_000_000


class Estimate(NamedTuple):
    """An amplitude, its error, and its 95% interval."""

    value: float
    error: float
    low: float
    high: float

    @property
    def excluded(self) -> float:
        """The end of the interval that is further from zero: anything larger is ruled out."""
        return max(-self.low, self.high)


class Measured:
    """T templates, each fitted by itself.

    Attributes:
        directions: (T, N) the unit vectors x / |x|; zero for one that the fit can mimic.
        errors: (T,) the amplitudes' errors; NaN for such a one.
        significance: (T,) each amplitude over its error.
    """

    def __init__(self, linear: LinearFit, templates: Sequence[Template]) -> None:
        self.linear, self.templates, rows = linear, templates, len(linear.catalogue)
        self.directions = np.zeros((len(templates), rows), dtype=np.float32)
        self.errors, self.significance = np.zeros((2, len(templates)))
        step = max(1, _BATCH // rows)
        for start in range(0, len(templates), step):
            self._measure(range(start, min(start + step, len(templates))))

    def estimate(self, t: int, confidence: float = 0.95) -> Estimate | None:
        """Return one amplitude, with an interval that holds under odd noise too.

        That is the wider of the Gaussian one, and of Student's with the error that the residuals
        about the template imply. In the latter, the rows of one supernova count as one.
        """
        from scipy.special import ndtri, stdtrit

        if np.isnan(error := float(self.errors[t])):
            return None
        x, sums = self.directions[t].astype(float), self.linear.catalogue.supernovae.sums
        left = self.linear.values - self.significance[t] * x
        # Each supernova's share in the amplitude's variance, if its rows were fully correlated.
        share = sums(np.abs(x)) ** 2
        share /= share.sum()
        freedom = np.maximum(1 - sums(self.linear.leverage) - share, LEAST_FREEDOM)
        scatter, quantile = np.linalg.norm(sums(x * left) / np.sqrt(freedom)), (1 + confidence) / 2
        width = max(ndtri(quantile), stdtrit(max(1 / (share @ share) - 1, 1), quantile) * scatter)
        value, margin = float(self.significance[t] * error), float(width * error)
        return Estimate(value, error, value - margin, value + margin)

    def _measure(self, batch: range) -> None:
        """Standardise all vectors at once, then fit together those that have the same free ones."""
        free: dict[bytes, Floats] = {}
        alike: dict[tuple[bytes, ...], list[int]] = {}
        for t in batch:
            own = [*self.templates[t].offsets, *self.templates[t].companions]
            keys = tuple(vector.tobytes() for vector in own)
            free.update(zip(keys, own, strict=True))  # type: ignore[arg-type]
            alike.setdefault(keys, []).append(t)
        vectors = np.array([*(self.templates[t].vector for t in batch), *free.values()], float)
        standardised = self.linear.standardise(vectors)
        others = dict(zip(free, standardised[len(batch) :], strict=True))
        for keys, members in alike.items():
            directions, self.errors[members] = self.linear.each(
                standardised[np.subtract(members, batch.start)], np.array([others[k] for k in keys])
            )
            self.directions[members] = directions
            self.significance[members] = directions @ self.linear.values


def estimates(best: Fit, templates: Sequence[Template]) -> list[Estimate | None]:
    """Fit each template alone, to first order about a fit.

    A parameter that is on a bound is held there. Since a template may pull it off the bound, the
    interval also covers that with the parameter free.
    """
    measured = Measured(LinearFit.of(best), templates)
    held = [measured.estimate(t) for t in range(len(templates))]
    if not best.at_edge:
        return held
    freed = Measured(LinearFit.of(best, bounded=False), templates)
    return [
        own._replace(low=min(own.low, other.low), high=max(own.high, other.high))
        if own and (other := freed.estimate(t))
        else None
        for t, own in enumerate(held)
    ]


def all_vectors(templates: Sequence[Template], rows: int) -> Floats:
    """Return (T, N) all that must be free to allow for some templates."""
    parts = [part for each in templates for part in (each.vectors, each.offsets)]
    return np.vstack([np.empty((0, rows)), *parts])


def refitted(best: Fit, template: Template, also: Sequence[Template] = ()) -> list[Estimate | None]:
    """Estimate a template beyond the first order, and `also` others about the same parameters."""
    vectors = all_vectors([template], len(best.catalogue))
    return estimates(recentred(best, vectors), [template, *also])
