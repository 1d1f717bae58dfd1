"""A quick search for a second population, in models linearised about their best fits.

It gives the statistic that is ranked among the mocks, and the modes at which the full
posterior's sampler starts. It uses no random numbers, so data and mocks are treated alike.
"""

from dataclasses import dataclass

import numpy as np

from irobust.arrays import Floats
from irobust.checks.pinpoint.likelihood import log_likelihood, log_odds, logistic
from irobust.checks.pinpoint.population import Population

_STEPS = 40
_LARGE = 5000  # with more rows than this, only the best starts go on after a few steps
_TRIAL_STEPS = 6
_FINALISTS = 3
_LEAST_SCALE = 0.05  # keeps the likelihood finite where two curves pass through every row


@dataclass(frozen=True)
class Screening:
    """Where each of S starts ended, best first: ``scores`` (S,) and ``membership`` (S, N)."""

    scores: Floats
    membership: Floats

    @property
    def best(self) -> float:
        """The best score; larger means more evidence of a second population."""
        return float(self.scores[0])


def statistic(main: Population, second: Population, z: Floats, departure: float) -> float:
    """Return what the p-value ranks: the best score, with the errors' overall scale left free.

    Normalising widens the errors until they cover the gap between two populations. With the scale
    held there, the mixture could not win back what was hidden.
    """
    return screen(main, second, z, departure, free_scale=True).best


def screen(
    main: Population, second: Population, z: Floats, departure: float, free_scale: bool = False
) -> Screening:
    """Fit the mixture by expectation-maximisation from sixteen starts.

    In error bars the residuals are r1 = e1 - Q1 a and r2 = e2 - Q2 b, where the columns of Q are
    orthogonal with unit mean square and b ~ N(0, departure^2). The score
    is the penalised likelihood ratio

        ln L(a, b, f) - ln L(one population) - |b|^2 / (2 departure^2).

    With ``free_scale``, each likelihood is also maximised over one factor on all the errors.
    """
    first = _Linear(main)
    other = first if second is main else _Linear(second)
    member, steps = _starts(first.residuals, z), _STEPS
    if len(z) > _LARGE:
        trial = _maximise(first, other, member, departure, _TRIAL_STEPS, free_scale)
        member = trial.membership[:_FINALISTS]
        steps -= _TRIAL_STEPS
    return _maximise(first, other, member, departure, steps, free_scale)


def _maximise(
    first: "_Linear", other: "_Linear", member: Floats, departure: float, steps: int, free: bool
) -> Screening:
    n, scale = member.shape[1], np.ones(len(member))
    for _step in range(steps):
        if other is first:  # the labels are then free, and the second population is the smaller
            member = np.where(member.mean(axis=1, keepdims=True) > 0.5, 1 - member, member)
        fraction = np.clip(member.mean(axis=1), 0.5 / n, 0.5)
        r1, _ = first.solve(1 - member, ridge=1e-9)
        r2, b = other.solve(member, ridge=departure**-2)
        if free:
            scale = np.sqrt(np.mean(r1**2 + member * (r2**2 - r1**2), axis=1)).clip(_LEAST_SCALE)
            r1, r2 = r1 / scale[:, None], r2 / scale[:, None]
        odds = log_odds(r1, r2, fraction)
        member = logistic(odds)
    chi2 = first.residuals @ first.residuals
    alone = max(np.sqrt(chi2 / n), _LEAST_SCALE) if free else 1.0
    scores = (
        log_likelihood(r1, odds, fraction)
        - n * np.log(scale / alone)
        + 0.5 * chi2 / alone**2
        - 0.5 * (b**2).sum(axis=1) / departure**2
    )
    order = np.argsort(-scores)
    return Screening(scores[order], member[order])


class _Linear:
    """Weighted least squares in the span of a population's Jacobian."""

    def __init__(self, population: Population) -> None:
        jacobian = population.jacobian(population.best)
        lengths = np.linalg.norm(jacobian, axis=0)
        unit, values, _ = np.linalg.svd(
            jacobian / np.where(lengths > 0, lengths, 1), full_matrices=False
        )
        unit = unit[:, values > 1e-7 * values[0]]
        pulls = population.pulls - population.departure(population.best[None])[0]
        self.residuals = pulls - unit @ (pulls @ unit)
        self._basis = unit * np.sqrt(len(unit))
        self._products = np.einsum("ni,nj->nij", self._basis, self._basis).reshape(len(unit), -1)
        self._moments = self._basis * self.residuals[:, None]

    def solve(self, weights: Floats, ridge: float) -> tuple[Floats, Floats]:
        """Weights (S, N) -> residuals (S, N) and coefficients (S, k)."""
        k = self._basis.shape[1]
        normal = (weights @ self._products).reshape(len(weights), k, k) + ridge * np.eye(k)
        solution = np.linalg.solve(normal, (weights @ self._moments)[:, :, None])[:, :, 0]
        return self.residuals - solution @ self._basis.T, solution


def _starts(residuals: Floats, z: Floats) -> Floats:
    """(S, N) first guesses at the members.

    For each sign: the large residuals everywhere, those in each third of the redshifts, and
    each of the two most extreme rows alone. Then each end of the redshift range as a whole: rows
    there can drag the fit with them, and so leave no large residuals.
    """
    place = (np.argsort(np.argsort(z, kind="stable")) + 0.5) / len(z)
    third = np.floor(3 * place)
    guesses = [1.0 * (end < share) for end in (place, 1 - place) for share in (0.1, 0.35)]
    for signed in (residuals, -residuals):
        tail = logistic(2 * (signed - 1.2))
        guesses += [tail, *(tail * (third == part) for part in range(3))]
        guesses += [1.0 * (np.arange(len(z)) == row) for row in np.argsort(-signed)[:2]]
    return np.array(guesses)
