"""A quick search for a second population, in models linearised about their best fits.

It gives the statistics that are ranked among Gaussian mocks and among sign flips, and the peaks at
which the sampler starts. It uses no random numbers, so data and mocks are treated alike.
"""

from typing import NamedTuple

import numpy as np

from irobust.arrays import Floats
from irobust.checks.pinpoint.kernels import LEAST_VARIANCE, maximise
from irobust.checks.pinpoint.objects import Objects
from irobust.fitting import Fit

#: The `tails` of the noise in the statistic of the sign flips. Its kurtosis is then 3.4.
HEAVY_TAILS = 0.15
_FINALISTS = 3
#: A mode whose squared length is below this hardly moves the score.
_WEAK = 0.02


class Solutions(NamedTuple):
    """Where each of S starts ended, the best first."""

    #: (S,) ln of the penalised likelihood ratio of two populations against one.
    scores: Floats
    #: (S, G) the memberships, and the residuals from the main and the second curve in error bars.
    membership: Floats
    r1: Floats
    r2: Floats


class Search:
    """Fits the mixture to any residuals on one catalogue's rows, by expectation-maximisation.

    In error bars the residuals are r1 = e - Q1 c - V a and r2 = e - gap - Q2 b - V a. The rows of
    Q are orthogonal with unit mean square, b ~ N(0, departure^2), and V holds the modes. One factor
    on all the errors is free, since normalising widens them until they cover both populations.

    `best` and `other` are the two populations' fits to all the rows, and may be one and the same.
    """

    def __init__(self, objects: Objects, best: Fit, other: Fit, departure: float) -> None:
        self.objects, self._departure = objects, float(departure)
        self._span = _orthonormal(objects.pulls(best.design))
        second = self._span if other is best else _orthonormal(objects.pulls(other.design))
        self._gap = objects.pulls(best.residuals - other.residuals)
        # What the model can absorb of a mode is left to the model, which speeds convergence.
        modes = objects.modes - objects.modes @ self._span.T @ self._span
        strength, rotation = np.linalg.eigh(modes @ modes.T)
        self._strength = strength[strength > _WEAK]
        self._modes = rotation.T[strength > _WEAK] @ modes
        root = np.sqrt(len(objects))
        self._directions = [
            np.ascontiguousarray(part, np.float32)
            for part in (self._span * root, second * root, self._modes)
        ]
        place = (np.argsort(np.argsort(objects.z, kind="stable")) + 0.5) / len(objects)
        self._regions = np.array([place > 0, *(np.floor(3 * place) == k for k in range(3))])
        self._ends = np.array([end < share for end in (place, 1 - place) for share in (0.1, 0.35)])

    def statistic(self, residuals: Floats, tails: float = 0.0) -> float:
        """Return the best score of residuals (N,); larger is more evidence of two populations."""
        scores = self._climb(residuals, tails, _FINALISTS)[0]
        return float(scores.max())

    def solutions(
        self, residuals: Floats, tails: float = 0.0, start: Floats | None = None
    ) -> Solutions:
        """Follow every start to its end, or only the one with the given memberships (G,)."""
        scores, state, scale = self._climb(residuals, tails, None, start)
        order = np.argsort(-scores)
        member, r1, r2 = state[order, 2:].astype(float).transpose(1, 0, 2)
        return Solutions(scores[order], member, r1 * scale, r2 * scale)

    def _climb(
        self, residuals: Floats, tails: float, finalists: int | None, start: Floats | None = None
    ) -> tuple[Floats, Floats, float]:
        """Return the scores, the kernel's state, and the unit of the residuals in it."""
        pulls = self.objects.pulls(residuals)
        pulls = pulls - self._span @ pulls @ self._span
        nuisance = self._modes @ pulls / (1 + self._strength)
        pulls -= nuisance @ self._modes
        n = len(pulls)
        scale = float(np.sqrt((pulls @ pulls + nuisance @ nuisance) / n + LEAST_VARIANCE))
        unit = (pulls / scale).astype(np.float32)
        guesses = self._starts(unit, alone=not tails) if start is None else start[None]
        # The first start has no second population.
        state = np.zeros((len(guesses) + 1, 5, n), np.float32)
        state[1:, 1] = state[1:, 2] = guesses
        state[:, 0], state[:, 3], state[:, 4] = 1 - state[:, 1], unit, (pulls - self._gap) / scale
        fractions = np.array([(0.0, 0.0)] + [(0.5 / n, 0.5)] * len(guesses))
        first, second, modes = self._directions
        shared = np.array([nuisance / scale, self._strength])
        most = finalists or len(state)
        scores = maximise(
            state, first, second, modes, shared, fractions, self._departure, float(tails), most
        )
        return scores[1:] - scores[0], state[1:], scale

    def _starts(self, residuals: Floats, alone: bool) -> Floats:
        """Return first guesses (S, G) at the members.

        For each sign: the large residuals everywhere, and those in each third of the redshifts.
        Each end of the redshift range as a whole, since rows there can drag the fit with them and
        leave no large residuals. If `alone`, the two most extreme objects of each sign.
        """
        n = len(residuals)
        large = 0.5 + 0.5 * np.tanh(np.array([residuals, -residuals]) - np.float32(1.2))
        single = np.zeros((4 * alone, n), np.float32)
        if alone:
            single[range(4), np.argsort(residuals)[np.array([0, 1, -2, -1]) % n]] = 1
        return np.vstack([(large[:, None] * self._regions).reshape(-1, n), self._ends, single])


def _orthonormal(slopes: Floats) -> Floats:
    lengths = np.linalg.norm(slopes, axis=1, keepdims=True)
    axes, values, _ = np.linalg.svd((slopes / np.where(lengths > 0, lengths, 1)).T, False)
    return np.ascontiguousarray(axes.T[values > 1e-7 * values[0]])
