"""The Fisher approximation and the frequentist limit: a fit of its own for every subset."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.fitting import Fit
from irobust.fitting.likelihood import Likelihood, log_offset_volume
from irobust.fitting.minimiser import Cost, minimise
from irobust.jit import compiled
from irobust.models import Model
from irobust.scanning.evidence.exact import ExactEvidence
from irobust.scanning.evidence.fiducial import Fiducial
from irobust.scanning.evidence.gaussian import Prior, log_integral
from irobust.scanning.evidence.grid import MAX_PARAMETERS
from irobust.scanning.partitions import Partitions, SideEvidence

#: Subsets are fitted in batches of about this many cells (subsets x rows).
_BATCH = 1 << 17
_TOLERANCE = 1e-6
#: Stands for a squared deviation where the model is undefined, so that no descent starts there.
_UNDEFINED = 1e20
#: The number of points in each round. All rounds but the last only adapt the proposal.
_ROUNDS = (256, 256, 1024)
#: The scale of the proposal's logistic distributions, in standard deviations of the posterior.
_SCALE = 0.7
#: The previous proposal counts as this many points in the next one's mean and covariance.
_MEMORY = 8


class LaplaceEvidence:
    """ln I from the height and the observed Hessian of each subset's peak.

    A peak at the domain's edge, or with a Hessian that is not positive, has no such form. It is
    counted and integrated: exactly, or by importance sampling if the model has too many parameters
    for a grid. With `profile`, the peak's height alone is returned.
    """

    def __init__(self, best: Fit, profile: bool = False) -> None:
        self.fit, self.model, self._profile = best, best.model, profile
        self._exact = ExactEvidence(best) if len(best.theta) <= MAX_PARAMETERS else None
        # Many parameters are seldom all measured without their prior. The likelihood's own peak is
        # then far from where the evidence lies, so the expansion is about the posterior's.
        self._posterior = self._exact is None and not profile
        fiducial, self._z = Fiducial(best), best.catalogue.z
        # Each descent starts from the best of these points.
        self._starts = best.theta[None]
        if self._exact is not None:
            self._starts = np.vstack([best.theta, fiducial.grid(20, 3.0, 1.5).theta])
        self._unit = float(np.median(best.catalogue.sigma))  # keeps any observable within float32
        deviation = (fiducial.deviation(self._starts, self._z).T / self._unit).astype(np.float32)
        if self.model.offset:  # centred, or float32 would cancel
            deviation -= np.nan_to_num(deviation).mean(axis=0)
        self._squares = np.nan_to_num(deviation**2, nan=_UNDEFINED)
        self._deviation = np.nan_to_num(deviation)

    def of(self, data: Catalogue, counts: Counter[str]) -> SideEvidence:
        """Prepare for the catalogue, or for one of its mocks."""

        def log_evidence(partitions: Partitions, wanted: Bools) -> Floats:
            values = np.full(wanted.shape, np.nan)
            partition, side = np.nonzero(wanted)
            step = max(1, _BATCH // len(data))
            for start in range(0, len(partition), step):
                batch = partition[start : start + step], side[start : start + step]
                values[batch] = self._evaluate(data, partitions.side_masks(*batch), counts)
            return values

        return log_evidence

    def _evaluate(self, data: Catalogue, masks: Bools, counts: Counter[str]) -> Floats:
        found = minimise(
            self._cost(data, masks), self.model, self._best_starts(data, masks), _TOLERANCE
        )
        counts["at_edge"] += int(found.at_edge.sum())
        counts["unconverged"] += int((~found.converged).sum())
        if self._profile:
            return -found.cost / 2
        counts["not_positive"] += int((~found.positive).sum())
        prior = Prior.about(self.model, found.theta)
        if self._posterior:  # the cost holds the prior already
            prior = Prior(prior.mean, np.zeros_like(prior.precision), 0.0)
        volume = log_integral(found.fisher, np.zeros((*found.theta.shape, 1)), prior)[:, 0]
        offset = log_offset_volume(self.model, masks @ data.sigma**-2.0)
        values = volume + offset - found.cost / 2
        unfit = found.at_edge | ~found.positive | ~found.converged | np.isnan(values)
        if self._exact is not None:
            values[unfit] = self._exact.refine(data, masks[unfit], counts)
            return np.asarray(values)
        for k in np.flatnonzero(unfit):
            cost = Likelihood(data.select(masks[k]), self.model).cost
            peak = found.theta[k], found.fisher[k], found.slope[k]
            values[k] = sampled_log_integral(cost, self.model, *peak) + offset[k]
        return np.asarray(values)

    def _cost(self, data: Catalogue, masks: Bools) -> Cost:
        values = data.mu - self.model.shift(data) - self.fit.offset
        weights, offset = data.sigma**-2.0, self.model.offset
        subset, rows = np.nonzero(masks)
        starts = np.searchsorted(subset, np.arange(len(masks) + 1))

        def cost(theta: Floats, problems: Ints) -> Floats:
            _, points, p = theta.shape
            curves = self.model.predict(theta.reshape(-1, p), self._z)
            chi2 = _chi2(curves, points, problems, starts, rows, values, weights, offset)
            if self._posterior:
                chi2 -= 2 * self.model.log_prior(theta.reshape(-1, p)).reshape(chi2.shape)
            return chi2

        return cost

    def _best_starts(self, data: Catalogue, masks: Bools) -> Floats:
        """Return the starting point (K, p) with the least chi2 for each subset."""
        weights = masks * ((self._unit / data.sigma) ** 2).astype(np.float32)
        pulls = weights * ((data.mu - self.fit.prediction) / self._unit).astype(np.float32)
        chi2 = weights @ self._squares - 2 * pulls @ self._deviation
        if self.model.offset:
            s1 = pulls.sum(axis=1, keepdims=True) - weights @ self._deviation
            chi2 -= s1**2 / weights.sum(axis=1, keepdims=True)
        return np.asarray(self._starts[chi2.argmin(axis=1)])


@compiled
def _chi2(
    curves: Floats,
    points: int,
    subsets: Ints,
    starts: Ints,
    rows: Ints,
    values: Floats,
    weights: Floats,
    offset: bool,
) -> Floats:
    """Return chi2 (K, points) of each of K subsets, which has `points` curves of its own."""
    chi2 = np.empty((len(subsets), points))
    for k, subset in enumerate(subsets):
        for point in range(points):
            s0 = s1 = s2 = 0.0
            for place in range(starts[subset], starts[subset + 1]):
                row = np.uint64(rows[np.uint64(place)])
                r = values[row] - curves[k * points + point, row]
                s0 += weights[row]
                s1 += weights[row] * r
                s2 += weights[row] * r * r
            value = s2 - s1 * s1 / s0 if offset else s2
            chi2[k, point] = np.inf if np.isnan(value) else value
    return chi2


def sampled_log_integral(
    cost: Callable[[Floats], Floats], model: Model, peak: Floats, fisher: Floats, slope: Floats
) -> float:
    """Return ln of the integral of exp(-cost / 2) over the domain. The points are fixed.

    Args:
        cost: -2 ln(likelihood x prior) at points (M, p).
        model: Gives the domain.
        peak: The minimum (p,) of `cost`, which may lie on the edge.
        fisher: Half the Hessian (p, p) there, which need not be positive.
        slope: Half the gradient (p,) there.
    """
    from scipy.special import logsumexp, softmax

    # In units of the parameters' ranges, no direction is broader than a uniform density.
    extent = np.ptp(model.bounds, axis=1)
    curvature, axes = np.linalg.eigh(fisher * np.outer(extent, extent))
    precision = axes * np.maximum(curvature, 0) @ axes.T + np.diag((slope * extent) ** 2 + 12)
    mean, covariance = peak, np.linalg.inv(precision) * np.outer(extent, extent)
    for count in _ROUNDS:
        theta, log_density = _propose(model, mean, np.linalg.cholesky(covariance), count)
        log_weight = -cost(theta) / 2 - log_density
        if not np.isfinite(log_weight).any():
            return np.nan
        weight = softmax(log_weight)
        kept = _MEMORY / (_MEMORY + 1 / (weight @ weight))
        mean = kept * mean + (1 - kept) * weight @ theta
        covariance = kept * covariance + (1 - kept) * (weight * (theta - mean).T) @ (theta - mean)
    return float(logsumexp(log_weight) - np.log(len(log_weight)))


def _propose(model: Model, mean: Floats, factor: Floats, count: int) -> tuple[Floats, Floats]:
    """Return points (count, p) of the domain and ln of their density (count,).

    Each parameter is logistic about its Gaussian mean given those before it, cut at its limits.
    """
    from scipy.special import expit, logit

    even = _even_points(count, len(mean))
    theta, white, log_density = np.empty_like(even), np.empty_like(even), np.zeros(count)
    for k in range(len(mean)):
        low, high = model.limits(theta[:, :k])
        expected = mean[k] + white[:, :k] @ factor[k, :k]
        centre, scale = np.clip(expected, low, high), _SCALE * factor[k, k]
        first, last = expit((low - centre) / scale), expit((high - centre) / scale)
        quantile = first + (last - first) * even[:, k]
        theta[:, k] = centre + scale * logit(quantile)
        white[:, k] = (theta[:, k] - expected) / factor[k, k]
        log_density += np.log(quantile * (1 - quantile) / (scale * (last - first)))
    return theta, log_density


def _even_points(count: int, p: int) -> Floats:
    """Return a Kronecker sequence in the unit cube. SciPy's `qmc` takes seconds to import."""
    ratio = 2.0
    for _ in range(40):  # the root of x^(p + 1) = x + 1, a generalised golden ratio
        ratio = (1 + ratio) ** (1 / (p + 1))
    return np.asarray(
        (0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, p + 1))) % 1
    )
