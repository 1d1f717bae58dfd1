"""The peaks of the two-population posterior, and a Gaussian approximation to each."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from irobust.arrays import Floats
from irobust.checks.pinpoint.likelihood import log_odds, logistic
from irobust.checks.pinpoint.matrices import inverse
from irobust.checks.pinpoint.posterior import Posterior
from irobust.checks.pinpoint.proposal import Proposal

_MOST_PEAKS = 6
_MOST_STEPS = 60
_MOST_SURPRISE = 12.0  # minus ln of the chance of such a majority, by Hoeffding's bound


@dataclass(frozen=True)
class Peak:
    """Each population's point, the (N,) memberships there, and the posterior's log density."""

    x1: Floats
    x2: Floats
    membership: Floats
    height: float


def find_peaks(posterior: Posterior, guesses: Iterable[Floats]) -> list[Peak]:
    """Climb from the first few distinct (N,) guesses at the memberships. The highest is first."""
    kept: list[Floats] = []
    for guess in guesses:
        if all(np.abs(guess - other).sum() > 0.1 * guess.sum() for other in kept):
            kept.append(guess)
    peaks = [climb(posterior, guess, posterior.second.best) for guess in kept[:_MOST_PEAKS]]
    return sorted(peaks, key=lambda peak: -peak.height)


def mirrored(posterior: Posterior, best: Peak) -> list[Peak]:
    """Peaks at which the second population holds most of the rows, although f < 1/2.

    Those are the best peak with its labels swapped, and the one with no main population. They
    count only where chance can outweigh f: in a small catalogue, or with two near-equal halves.
    """
    member = best.membership
    guesses = [1 - member, np.ones_like(member)]
    reachable = [g for g in guesses if 2 * len(g) * (g.mean() - 0.5) ** 2 < _MOST_SURPRISE]
    if posterior.second.model is not posterior.main.model:  # it may just be the better model
        reachable = guesses
    return [climb(posterior, guess, posterior.second.best) for guess in reachable]


def climb(posterior: Posterior, member: Floats, x2: Floats) -> Peak:
    """Expectation-maximisation in the true models, from these memberships and second point."""
    main, second = posterior.main, posterior.second
    x1 = main.best
    r1: Floats = main.pulls
    r2: Floats = main.pulls - second.departure(x2[None])[0]
    for step in range(_MOST_STEPS):
        c1 = posterior.prior_stiffness(main, main.pulls - r1)
        c2 = posterior.prior_stiffness(second, main.pulls - r2)
        x1, r1, gain1 = main.improve(x1, r1, 1 - member, c1)
        x2, r2, gain2 = second.improve(x2, r2, member, c2)
        if step >= 3:  # the curves first catch up with the memberships that they were given
            member = logistic(log_odds(r1[None], r2[None], np.array([_fraction(member)])))[0]
        if step > 5 and gain1 + gain2 < 3e-3:
            break
    height = posterior.log_two(posterior.pack(x1, x2, _fraction(member))[None])[0]
    return Peak(x1, x2, member, float(height))


def laplace(posterior: Posterior, peak: Peak) -> Proposal:
    """One component with the peak's shape.

    The observed information is the complete one less what the unknown labels take (Louis 1982).
    """
    main, second = posterior.main, posterior.second
    x1, x2, member = peak.x1, peak.x2, peak.membership
    n, fraction = len(member), _fraction(member)
    r1 = main.pulls - main.departure(x1[None])[0]
    r2 = main.pulls - second.departure(x2[None])[0]
    j1, j2 = main.jacobian(x1), second.jacobian(x2)
    slope = (1 - 2 * fraction) / (1 - fraction)  # d logit f / d logit 2f
    complete = block_diag(
        (j1.T * (1 - member)) @ j1 + posterior.prior_precision(main, x1),
        (j2.T * member) @ j2 + posterior.prior_precision(second, x2),
        n * fraction * (1 - fraction) * slope**2 + 0.3,
    )
    scores = np.column_stack([-j1 * r1[:, None], j2 * r2[:, None], np.full(n, slope)])
    missing = (scores.T * member * (1 - member)) @ scores
    root = np.linalg.cholesky(inverse(complete))
    lost, axes = np.linalg.eigh(root.T @ missing @ root)
    spread = root @ axes / np.sqrt(np.clip(1 - lost, 0.02, 1))
    covariance = spread @ spread.T
    k = len(x1)  # the recoil carries the main population's correlation with the rest
    scale = block_diag(1.5 * inverse(inverse(covariance)[:k, :k]), covariance[k:, k:])
    return Proposal.single(posterior.pack(x1, x2, fraction), scale)


def _fraction(member: Floats) -> float:
    return float(np.clip(member.mean(), 0.5 / len(member), 0.49))
