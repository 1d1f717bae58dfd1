"""The peaks of the two-population posterior, and a Gaussian approximation to each."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, logit

from irobust.arrays import Floats
from irobust.checks.pinpoint.kernels import LEAST_VARIANCE
from irobust.checks.pinpoint.population import inverse
from irobust.checks.pinpoint.posterior import Posterior
from irobust.checks.pinpoint.sampling import Proposal

_MOST_PEAKS = 4
_MOST_STEPS = 40
_MOST_SURPRISE = 12.0  # minus ln of the chance of such a majority, by Hoeffding's bound


@dataclass(frozen=True)
class Peak:
    """Each population's point, and there the memberships, s^2, a and the log density."""

    x1: Floats
    x2: Floats
    membership: Floats
    variance: float
    nuisance: Floats
    height: float


def find_peaks(posterior: Posterior, guesses: Iterable[Floats]) -> list[Peak]:
    """Climb from the first few distinct (G,) guesses at the memberships. The highest is first."""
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
    objects, pulls, x1 = main.objects, main.pulls, main.best
    d1: Floats = np.zeros(len(pulls))
    d2: Floats = second.departure(x2[None])[0]
    nuisance, variance = objects.nuisance(pulls), posterior.variance
    for step in range(_MOST_STEPS):
        target = pulls - nuisance @ objects.modes
        c1, c2 = posterior.prior_stiffness(main, d1), posterior.prior_stiffness(second, d2)
        x1, d1, gain1 = main.improve(x1, d1, target, (1 - member) / variance, c1)
        x2, d2, gain2 = second.improve(x2, d2, target, member / variance, c2)
        nuisance = objects.nuisance(pulls - d1 - member * (d2 - d1))
        if step >= 3:  # the curves first catch up with the memberships that they were given
            r1, r2 = target - d1, target - d2
            chi2 = (1 - member) @ r1**2 + member @ r2**2 + nuisance @ nuisance
            variance = float(chi2 / len(pulls) + LEAST_VARIANCE)
            member = expit(logit(_fraction(member)) + (r1**2 - r2**2) / (2 * variance))
        if step > 5 and gain1 + gain2 < 3e-3:
            break
    fraction = _fraction(member)
    point = posterior.pack(x1, variance, x2, fraction)
    height = posterior.about(x1, x2, fraction, nuisance).log_two(point[None])[0]
    return Peak(x1, x2, member, variance, nuisance, float(height))


def centred(posterior: Posterior, peaks: list[Peak]) -> tuple[Posterior, list[Peak]]:
    """Return the posterior in coordinates that suit the first peak, and the peaks in those."""
    best, old = peaks[0], posterior.second
    posterior = posterior.about(best.x1, best.x2, _fraction(best.membership), best.nuisance)
    posterior.second = new = old.anchored(best.membership)
    return posterior, [replace(peak, x2=new.locate(peak.x2, old)) for peak in peaks]


def laplace(posterior: Posterior, peak: Peak) -> Proposal:
    """One component with the peak's shape.

    The observed information is the complete one less what the unknown labels take (Louis 1982).
    Its parameters are x1, ln s, x2, logit 2f and, last, the nuisance parameters.
    """
    main, second, modes = posterior.main, posterior.second, posterior.main.objects.modes
    x1, x2, member, s = peak.x1, peak.x2, peak.membership, np.sqrt(peak.variance)
    n, fraction, target = len(member), _fraction(member), main.pulls - peak.nuisance @ modes
    r1, r2 = (
        (target - main.departure(x1[None])[0]) / s,
        (target - second.departure(x2[None])[0]) / s,
    )
    j1, j2, none = main.jacobian(x1) / s, second.jacobian(x2) / s, np.zeros(n)
    in_main = np.column_stack([j1, none, 0 * j2, none, modes.T])
    in_second = np.column_stack([0 * j1, none, j2, none, modes.T])
    slope = (1 - 2 * fraction) / (1 - fraction)  # d logit f / d logit 2f
    complete = block_diag(
        posterior.prior_precision(main, x1),
        2 * n + 1,
        posterior.prior_precision(second, x2),
        n * fraction * (1 - fraction) * slope**2 + 0.3,
        np.eye(len(modes)),
    )
    complete += (in_main.T * (1 - member)) @ in_main + (in_second.T * member) @ in_second
    k, size = len(x1) + 1, len(x1) + len(x2) + 2
    scores = in_second * r2[:, None] - in_main * r1[:, None]
    scores[:, k - 1], scores[:, size - 1] = r2**2 - r1**2, slope
    missing = (scores.T * member * (1 - member)) @ scores
    root = np.linalg.cholesky(inverse(complete))
    lost, axes = np.linalg.eigh(root.T @ missing @ root)
    spread = (root @ axes / np.sqrt(np.clip(1 - lost, 0.02, 1)))[:size]
    covariance = spread @ spread.T
    # The coordinates take out the main population's correlation with the rest.
    scale = block_diag(1.5 * inverse(inverse(covariance)[:k, :k]), covariance[k:, k:])
    return Proposal.single(posterior.pack(x1, peak.variance, x2, fraction), scale)


def _fraction(member: Floats) -> float:
    return float(np.clip(member.mean(), 0.5 / len(member), 0.49))
