"""The three integrals of the Bayes factor, and where the sampler starts on each."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from irobust.arrays import Floats
from irobust.checks.pinpoint.peaks import Peak, centred, climb, find_peaks, laplace, mirrored
from irobust.checks.pinpoint.population import Population, inverse
from irobust.checks.pinpoint.posterior import Posterior
from irobust.checks.pinpoint.sampling import Integral, Proposal, integrate
from irobust.checks.pinpoint.screening import Solutions

_CLEAR_PEAK = 12.0  # a screening score at which one set of members holds the posterior
_RESTARTS = 5


@dataclass(frozen=True)
class Evidences:
    """One population's evidence, the second's prior volume, and the unnormalised evidence of two.

    Their points are in the coordinates of ``posterior``.
    """

    posterior: Posterior
    one: Integral
    prior: Integral
    two: Integral

    @property
    def log_bayes_factor(self) -> float:
        """ln B of two populations against one."""
        return self.two.log_value - self.prior.log_value - self.one.log_value

    @property
    def error(self) -> float:
        """The standard error of ln B."""
        return float(np.linalg.norm([self.one.error, self.prior.error, self.two.error]))

    @property
    def effective_draws(self) -> float:
        """Those of the worst integral."""
        return min(part.effective_draws for part in (self.one, self.prior, self.two))


def evidences(
    posterior: Posterior, screening: Solutions, draws: int, rng: np.random.Generator
) -> Evidences:
    """Integrate, starting from the screening's solutions."""
    peaks = find_peaks(posterior, screening.membership)
    peaked = screening.scores[0] > _CLEAR_PEAK
    if peaked:
        posterior, peaks = centred(posterior, peaks)
    main, second = posterior.main, posterior.second

    start = _wide(posterior.main_centre, posterior.main_covariance)
    one = integrate(posterior.log_one, start, rng, draws=draws // 2, rounds=4, components=3)
    prior = _prior_volume(posterior, second, draws, rng)
    if peaked:  # very different parameters may give the same curve where the members lie
        peaks += [climb(posterior, peaks[0].membership, x) for x in prior.resample(_RESTARTS, rng)]
    start = _mixture_start(posterior, prior.adapted, peaks)
    if swapped := mirrored(posterior, peaks[0]):
        loose = _prior_volume(posterior, main, draws, rng).adapted
        parts = [_with_loose_main(laplace(posterior, peak), loose) for peak in swapped]
        start = Proposal.blend([(1.0, start), *((0.3, part) for part in parts)])
    two = integrate(posterior.log_two, start, rng, draws=draws, rounds=12, components=14)
    return Evidences(posterior, one, prior, two)


def _prior_volume(
    posterior: Posterior, population: Population, draws: int, rng: np.random.Generator
) -> Integral:
    scale = inverse(posterior.prior_precision(population, population.best))
    density, start = partial(posterior.log_prior, population), _wide(population.best, scale)
    return integrate(density, start, rng, draws=draws // 2, rounds=4, components=6)


def _wide(centre: Floats, scale: Floats) -> Proposal:
    """The curvature at a peak says little of a bent ridge's length, or of a peak on an edge."""
    near = Proposal.single(centre, scale)
    return Proposal.blend([(0.55, near), (0.3, near.widened(3)), (0.15, near.widened(10))])


def _with_loose_main(peak: Proposal, prior: Proposal) -> Proposal:
    """A peak, and copies in which the main population, left with few rows, follows its prior."""
    k = prior.centres.shape[1]
    centres = np.array([[*centre, *peak.centres[0, k:]] for centre in prior.centres])
    scales = np.array([block_diag(scale, peak.scales[0, k:, k:]) for scale in prior.scales])
    return Proposal.blend([(1.0, peak), (2.0, Proposal(prior.shares, centres, scales))])


def _mixture_start(posterior: Posterior, prior: Proposal, peaks: list[Peak]) -> Proposal:
    """A proposal that covers the peaks, and what the posterior is like without them.

    On clean data it has a plateau, where f is about 1/N and the second curve follows its prior,
    and a ridge towards large f, along which the two curves merge.
    """
    main, second = posterior.main, posterior.second
    n = len(main.pulls)

    def around(x2: Floats, scale: Floats, fraction: float, width: float) -> Proposal:
        centre = np.concatenate([posterior.main_centre, x2, [np.log(2 * fraction)]])
        return Proposal.single(centre, block_diag(posterior.main_covariance, scale, width**2))

    parts = [
        (0.3 * share, around(centre, scale, 1 / n, 1.3))
        for share, centre, scale in zip(prior.shares, prior.centres, prior.scales, strict=True)
    ]
    slopes = second.jacobian(second.best) / np.sqrt(posterior.variance)
    for fraction in np.geomspace(0.5, min(3 / n, 0.5), 4):
        # The data cannot tell a population at D error bars from none while f D^2 < 1 / sqrt(N).
        precision = slopes.T @ slopes * fraction / np.sqrt(n) * len(second.best)
        scale = inverse(precision + posterior.prior_precision(second, second.best))
        parts.append((0.05, around(second.best, scale, fraction, 1.2)))
    parts += [(0.5 / len(peaks), laplace(posterior, peak)) for peak in peaks]
    return Proposal.blend(parts)
