"""The mixture's compiled loops, in float32.

With r1 and r2 an object's residuals from the two curves in error bars, f the fraction and s the
scale of the errors, the likelihood is

    L = prod_i [(1 - f) exp(-cost(r1_i / s)) + f exp(-cost(r2_i / s))] / s,
    cost(r) = r^2 / (1 + sqrt(1 + tails r^2)).

With `tails` = 0 the noise is Gaussian. Above 0 it is hyperbolic, with exponential tails.
"""

import math
from typing import Any

import numba
import numpy as np

from irobust.arrays import Floats
from irobust.jit import compiled

#: A loop whose sums may be taken in any order, which lets the compiler use vector instructions.
_vectorised: Any = numba.njit(error_model="numpy", fastmath={"reassoc", "contract", "nsz"})

_F = np.float32
#: Log odds are cut off here, so no probability is below 1e-13.
_CERTAIN = 30.0
#: The least scale keeps the likelihood finite where two curves pass through every object.
LEAST_VARIANCE = 1e-6
#: No curvature in a Newton step falls below this share of that with known memberships.
LEAST_CURVATURE = 0.25
_STEPS_PER_ROUND, _TRIAL_ROUNDS, _MOST_ROUNDS = 4, 2, 10
#: A start has converged once a round raises its score by less than this.
_CONVERGED = 0.01


@_vectorised
def _lesser_odds(log_odds: Any) -> Any:
    """Return exp(-|log_odds|) to within 2e-6, as the 32nd power of a Taylor polynomial."""
    x = min(abs(log_odds), _F(_CERTAIN)) * _F(-1 / 32)
    y = _F(1 / 24) + x * (_F(1 / 120) + x * (_F(1 / 720) + x * _F(1 / 5040)))
    y = _F(1) + x * (_F(1) + x * (_F(1 / 2) + x * (_F(1 / 6) + x * y)))
    y *= y
    y *= y
    y *= y
    y *= y
    return y * y


@_vectorised
def _expect(
    r1: Floats, r2: Floats, fraction: float, variance: float, tails: float, out: Floats
) -> float:
    """Fill `out` (3, G) with each population's least-squares weights and the memberships.

    Returns ln L.
    """
    prior = _F(math.log(fraction / (1 - fraction)) if fraction > 0 else -1e30)
    precision, bend = _F(1 / variance), _F(tails)
    total = len(r1) * (math.log1p(-fraction) - 0.5 * math.log(variance))
    # A product of 1000 factors between 1 and 2 cannot overflow, and takes one logarithm.
    for start in range(0, len(r1), 1000):
        part = slice(start, start + 1000)
        a, b, w1, w2, member = r1[part], r2[part], out[0, part], out[1, part], out[2, part]
        likelier, product = 0.0, 1.0
        for i in range(len(a)):
            x1, x2 = a[i] * a[i] * precision, b[i] * b[i] * precision
            root1, root2 = np.sqrt(_F(1) + bend * x1), np.sqrt(_F(1) + bend * x2)
            cost1, cost2 = x1 / (_F(1) + root1), x2 / (_F(1) + root2) - prior
            odds = _lesser_odds(cost1 - cost2)
            more = _F(1) / (_F(1) + odds)
            p = more if cost1 > cost2 else more * odds
            w1[i], w2[i], member[i] = (_F(1) - p) / root1, p / root2, p
            likelier -= min(cost1, cost2)
            product *= _F(1) + odds
        total += likelier + math.log(product)
    return total


@_vectorised
def _dot(a: Floats, b: Floats) -> float:
    total = _F(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return float(total)


@_vectorised
def _weighted_dot(weights: Floats, a: Floats, b: Floats) -> float:
    total = _F(0)
    for i in range(len(a)):
        total += weights[i] * a[i] * b[i]
    return float(total)


@_vectorised
def _subtract(factor: float, vector: Floats, target: Floats) -> None:
    single = _F(factor)
    for i in range(len(target)):
        target[i] -= single * vector[i]


@_vectorised
def _refit(
    basis: Floats, weights: Floats, ridge: float, b: Floats, residuals: Floats, system: Floats
) -> None:
    """Move the coefficients b to their weighted least squares, and the residuals with them."""
    k = len(basis)
    for i in range(k):
        for j in range(i, k):
            system[i, j] = _weighted_dot(weights, basis[i], basis[j])
        system[i, i] += ridge + 1e-5 * system[i, i]  # float32 must leave it positive definite
        system[i, k] = _weighted_dot(weights, basis[i], residuals) - ridge * b[i]
    for i in range(k):
        for row in range(i + 1, k):
            for j in range(row, k + 1):
                system[row, j] -= system[i, row] / system[i, i] * system[i, j]
    for i in range(k - 1, -1, -1):
        for j in range(i + 1, k):
            system[i, k] -= system[i, j] * system[j, k]
        system[i, k] /= system[i, i]
        b[i] += system[i, k]
        _subtract(system[i, k], basis[i], residuals)


@compiled
def maximise(
    state: Floats,
    first: Floats,
    second: Floats,
    modes: Floats,
    nuisance: Floats,
    fractions: Floats,
    departure: float,
    tails: float,
    finalists: int,
) -> Floats:
    """Climb from S starts by expectation-maximisation, and return their (S,) scores.

        score = ln L - |a|^2 / (2 s^2) - |b|^2 / (2 departure^2)

    Args:
        state: (S, 5, G): as `_expect` fills them, and then r1 and r2. It is updated.
        first, second: (p, G) the directions in which each curve can move; the second's by b.
        modes: (k, G) orthogonal directions in which both move together, by a.
        nuisance: (2, k) the a at which every start begins, and each mode's squared length.
        fractions: (S, 2) the least and the greatest f of each start.
        departure, tails: as in the formulae.
        finalists: how many of the best starts go on after the trial rounds.
    """
    starts, _, n = state.shape
    size = max(len(first), len(second))
    system, ones, pull = np.empty((size, size + 1)), np.ones(n, np.float32), np.empty(n, np.float32)
    c, b, a = np.zeros(size), np.zeros((starts, size)), np.zeros((starts, len(modes)))
    variance, scores, gain = np.ones(starts), np.full(starts, -np.inf), np.full(starts, np.inf)
    for turn in range(_MOST_ROUNDS):
        for s in range(starts):
            ahead = 0
            for other in range(starts):
                ahead += scores[other] > scores[s]
            if gain[s] < _CONVERGED or (turn >= _TRIAL_ROUNDS and ahead >= finalists):
                continue
            w1, w2, member, r1, r2 = state[s, 0], state[s, 1], state[s, 2], state[s, 3], state[s, 4]
            score = 0.0
            for step in range(_STEPS_PER_ROUND):
                _refit(first, w1, 1e-9, c, r1, system)
                _refit(second, w2, variance[s] / departure**2, b[s], r2, system)
                if step == 1 and len(modes):
                    for i in range(n):
                        pull[i] = w1[i] * r1[i] + w2[i] * r2[i]
                    for k in range(len(modes)):
                        move = _dot(modes[k], pull) - nuisance[0, k] - a[s, k]
                        move /= 1 + nuisance[1, k]
                        a[s, k] += move
                        _subtract(move, modes[k], r1)
                        _subtract(move, modes[k], r2)
                shared = penalty = 0.0
                for k in range(len(modes)):
                    shared += (nuisance[0, k] + a[s, k]) ** 2
                for k in range(len(second)):
                    penalty += (b[s, k] / departure) ** 2
                chi2 = _weighted_dot(w1, r1, r1) + _weighted_dot(w2, r2, r2) + shared
                variance[s] = max(chi2 / n, LEAST_VARIANCE)
                fraction = min(max(_dot(member, ones) / n, fractions[s, 0]), fractions[s, 1])
                score = _expect(r1, r2, fraction, variance[s], tails, state[s])
                score -= 0.5 * (shared / variance[s] + penalty)
            gain[s], scores[s] = score - scores[s], score
    return scores


@compiled
def gaussian_mixture(
    r1: Floats, r2: Floats, fraction: Floats, variance: Floats, member: Floats
) -> Floats:
    """Return ln L (M,) for residuals (M, G) with Gaussian noise, and fill in the memberships."""
    out, log_likelihood = np.empty((3, r1.shape[1]), np.float32), np.empty(len(r1))
    for m in range(len(r1)):
        log_likelihood[m] = _expect(r1[m], r2[m], fraction[m], variance[m], 0.0, out)
        for i in range(r1.shape[1]):
            member[m, i] = out[2, i]
    return log_likelihood


@compiled
def main_shifts(
    pulls: Floats, r2: Floats, fraction: Floats, slopes: Floats, response: Floats, start: float
) -> Floats:
    """Return (M, p + 1) how far the main curve and ln s move, given each second curve and f.

    These are two Newton steps from the fit of one population, whose residuals are `pulls` and whose
    s^2 is `start`. `response` (p, G) is the pseudo-inverse of the curve's `slopes` (p, G).
    """
    n, p = len(pulls), len(slopes)
    shifts = np.zeros((len(r2), p + 1))
    out, r1 = np.empty((3, n), np.float32), np.empty(n, np.float32)
    lost, gap, unsure = out[0], out[1], out[2]
    alone = _dot(pulls, pulls) / n
    for m in range(len(r2)):
        second = r2[m]
        for i in range(n):
            r1[i] = pulls[i]
        for _ in range(2):
            variance = start * math.exp(2 * shifts[m, p])
            _expect(r1, second, fraction[m], variance, 0.0, out)
            kept = _dot(out[0], out[0]) + _dot(out[0], out[1])
            chi2 = _weighted_dot(out[0], r1, r1) + _weighted_dot(out[1], second, second)
            for i in range(n):
                unsure[i] = out[0, i] * out[1, i]
                lost[i] = out[0, i] * r1[i] - pulls[i]
                gap[i] = r1[i] * r1[i] - second[i] * second[i]
            curvature = (kept - _weighted_dot(unsure, r1, r1) / variance) / n
            for k in range(p):
                move = _dot(response[k], lost) / max(curvature, LEAST_CURVATURE)
                shifts[m, k] += move
                _subtract(move, slopes[k], r1)
            ratio = max(start + chi2 / n - alone, LEAST_VARIANCE) / variance
            curvature = 1 - _weighted_dot(unsure, gap, gap) / (2 * n * ratio * variance**2)
            shifts[m, p] += 0.5 * math.log(ratio) / max(curvature, LEAST_CURVATURE)
    return shifts
