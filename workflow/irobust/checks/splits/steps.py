"""The step of each subset: its offset from the rest, with the model refitted.

Let x be the subset's mask and e the residuals, both standardised, and both less all that the model
can absorb. To first order in the parameters, the step is x·e / x·x, and its error is 1 / |x|. The
slope of the subset's residuals against redshift is found in the same way from the mask times z,
with its step fitted too.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.checks.splits.subsets import Subset
from irobust.errors import NumericalError
from irobust.fitting import fit
from irobust.fitting.linear import LEAST_FREEDOM, LinearFit

#: The first index of the arrays (2, T).
STEP, SLOPE = 0, 1
#: A step is degenerate with the model if less than this share of its length is left by the fit.
_DEGENERATE = 1e-5
#: Subsets are standardised in batches of about this many numbers.
_BATCH = 4_000_000
#: Refitting stops when it moves a value by less than this share of its error.
_SETTLED, _MOST_REFITS = 0.1, 6


class Term(NamedTuple):
    """The step or the slope of one subset: an index into the arrays (2, T)."""

    kind: int
    subset: int


class Measured(NamedTuple):
    """Where the best values of one subset are: in these `steps`, at this index."""

    steps: "Steps"
    subset: int

    def estimate(self, kind: int = STEP) -> tuple[float, float] | tuple[None, None]:
        """Return its step or its slope, and the error."""
        return self.steps.estimate(Term(kind, self.subset))


class Steps:
    """The steps and slopes of T subsets. One that is degenerate with the model has NaN.

    Attributes:
        directions: (2, T, N) the unit vectors x / |x|; zero where degenerate.
        errors: (2, T) the errors of the steps and of the slopes.
        significance: (2, T) each value over its error; zero where degenerate.
    """

    def __init__(self, residuals: LinearFit, subsets: Sequence[Subset]) -> None:
        self.residuals, self.subsets = residuals, subsets
        z = residuals.best.catalogue.z
        self.directions = np.empty((2, len(subsets), len(z)))
        self.errors = np.empty((2, len(subsets)))
        alike: dict[bytes, list[int]] = {}
        for t, subset in enumerate(subsets):
            alike.setdefault(np.packbits(subset.rows).tobytes(), []).append(t)
        for members in alike.values():
            for batch in np.array_split(members, 1 + len(members) * len(z) // _BATCH):
                if len(batch):
                    masks = np.array([subsets[t].mask for t in batch])
                    found = self._directions(masks, subsets[batch[0]].rows)
                    self.directions[:, batch], self.errors[:, batch] = found
        self.significance: Floats = self.directions @ residuals.values

    def estimate(self, term: Term) -> tuple[float, float] | tuple[None, None]:
        """Return a step (positive where the subset is fainter) or a slope, and its error."""
        error = float(self.errors[term])
        return (None, None) if np.isnan(error) else (float(self.significance[term]) * error, error)

    def significance_in(self, catalogues: Sequence[Catalogue]) -> Floats:
        """Return each step over its error, (C, T), in the catalogue or its mocks."""
        best, steps = self.residuals.best, self.directions[STEP]
        white = self.residuals.standardise(np.array([c.mu - best.prediction for c in catalogues]))
        # Each mock has been normalised anew, and its steps' errors change with its own.
        ratios = (np.array([each.sigma for each in catalogues]) / best.catalogue.sigma) ** 2
        variance = ratios @ (steps**2).T
        return np.asarray(white @ steps.T / np.sqrt(np.where(variance > 0, variance, 1)))

    def margin(self, subset: int, names: Ints, confidence: float = 0.95) -> float:
        """Return half the width of an interval for a step that holds under odd noise too.

        It is the wider of the Gaussian one, and of Student's with the error that the residuals
        about the step imply. In that, the rows that share one of the `names` (N,) count as one.
        """
        from scipy.special import ndtri, stdtrit

        x, residuals = self.directions[STEP, subset], self.residuals
        left = residuals.values - self.significance[STEP, subset] * x
        # Each name's share in the step's variance, if its rows were fully correlated.
        variance = np.bincount(names, np.abs(x)) ** 2
        share = variance / (variance.sum() or 1.0)
        freedom = np.maximum(1 - np.bincount(names, residuals.leverage) - share, LEAST_FREEDOM)
        scatter = np.linalg.norm(np.bincount(names, x * left) / np.sqrt(freedom))
        effective = 1 / (float(share @ share) or 1.0)
        quantile = (1 + confidence) / 2
        width = max(ndtri(quantile), stdtrit(max(effective - 1, 1), quantile) * scatter)
        return float(width * self.errors[STEP, subset])

    def without(self, term: Term) -> tuple[Floats, Floats]:
        """Return the directions and the residuals that are left once a term has been fitted."""
        directions, values = self.directions.copy(), self.residuals.values
        for x in self.directions[: term.kind + 1, term.subset]:
            values = values - x @ values * x
            for direction in directions.reshape(-1, len(x)):
                direction -= direction @ x * x
        lengths = np.sqrt(np.vecdot(directions, directions))[..., None]
        directions /= np.where(lengths > 1e-3, lengths, np.inf)
        return directions, values

    def refitted(self, term: Term) -> "Measured":
        """Return a term's subset, with the model linearised about the best fit that has the term.

        A large step moves the parameters too far for the first order. A fit that fails leaves the
        last one in place.
        """
        found, data = Measured(self, term.subset), self.residuals.best.catalogue
        for _ in range(_MOST_REFITS):
            best, own = found.steps.residuals.best, Term(term.kind, found.subset)
            mended = data.with_values(data.mu - found.steps.shift(own))
            try:
                moved = replace(fit(mended, best.model, start=best.theta), catalogue=data)
            except NumericalError:
                break
            better = Steps(LinearFit.of(moved, bounded=False), [self.subsets[term.subset]])
            value, error = better.estimate(Term(term.kind, 0))
            if value is None or error is None:
                break
            before, found = found.steps.estimate(own)[0] or 0, Measured(better, 0)
            if abs(value - before) < _SETTLED * error:
                break
        return found

    def shift(self, term: Term) -> Floats:
        """Return what a fitted step, or a slope with its step, adds to each row, (N,)."""
        subset, residuals = self.subsets[term.subset], self.residuals
        columns = self._columns(subset.mask[None], subset.rows)[: 3 + term.kind]
        vectors = residuals.standardise(columns)
        lengths = np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
        design = residuals.project(vectors) / lengths
        left, values, axes = np.linalg.svd(design, full_matrices=False)
        fitted = left @ (axes @ residuals.values / np.where(values > _DEGENERATE, values, np.inf))
        return np.asarray(fitted @ (columns / lengths))

    def _columns(self, masks: Bools, rows: Bools) -> Floats:
        """Return two offsets that are always free, then each subset's step, then its slope.

        With these offsets only the difference between the sides counts, even for a model that has
        no offset, and the rows on neither side help to fix the parameters but not the step.
        """
        z = self.residuals.best.catalogue.z
        centres = masks @ z / masks.sum(axis=1)
        return np.vstack([~rows, rows, masks, masks * (z - centres[:, None])])

    def _directions(self, masks: Bools, rows: Bools) -> tuple[Floats, Floats]:
        """Return the directions (2, t, N) and errors (2, t) of subsets of the same `rows`."""
        vectors = self.residuals.standardise(self._columns(masks, rows))
        steps, slopes = slice(2, 2 + len(masks)), slice(2 + len(masks), None)
        shortest = _DEGENERATE * np.linalg.norm(vectors, axis=1)
        # For a subset at a single redshift, the slope's column is nothing but rounding.
        shortest[slopes] += 1e-5 * shortest[steps] * np.abs(self.residuals.best.catalogue.z).max()
        vectors, errors = self.residuals.project(vectors), np.empty(len(vectors))
        # Gram-Schmidt: each part is normalised, and then taken out of the parts that follow it.
        for part in (slice(0, 1), slice(1, 2), steps, slopes):
            length = np.linalg.norm(vectors[part], axis=1)
            errors[part] = 1 / np.where(length > shortest[part], length, np.nan)
            vectors[part] *= np.nan_to_num(errors[part, None])
            if len(later := vectors[part.stop or len(vectors) :]):
                later -= vectors[part] * np.vecdot(later, vectors[part])[:, None]
        return vectors[2:].reshape(2, len(masks), -1), errors[2:].reshape(2, -1)
