"""One population's curve, in the coordinates that the sampler uses."""

import copy
from collections.abc import Callable, Iterator

import numpy as np

from irobust.arrays import Floats
from irobust.checks.pinpoint.matrices import inverse
from irobust.fitting import Fit

_ELEMENTS = 200_000  # of the (points, rows) tables that are held at once
_PRIOR_STEPS = 50


class Population:
    """A model's curves as departures, in error bars, from a fixed reference curve.

    A point is the model's parameters and, if the model has a free offset, the weighted mean of
    curve minus reference. That stands in for the offset with unit Jacobian, and unlike the offset
    it is uncorrelated with the parameters.

    Args:
        own: the model's fit to the whole catalogue, whose rows must be independent.
        reference: (N,) by default that fit's curve, moved to the posterior's peak by any prior.

    Attributes:
        pulls: (N,) the data's departure from the reference.
        best: (k,) the peak of the model's posterior for the whole catalogue.
        box: (k, k) the precision of a Gaussian as wide as the bounds. It tames directions that
            no data constrain.
        prior_precision: (k, k) that of the model's Gaussian priors.
    """

    def __init__(self, own: Fit, reference: Floats | None = None) -> None:
        catalogue, self.model = own.catalogue, own.model
        padding = [0.0] * self.model.offset
        self.names = [*self.model.parameters, *["offset"] * self.model.offset]
        mean, precision, _ = self.model.gaussian_prior()
        self._prior_mean = np.append(mean, padding)
        self.prior_precision = np.diag(np.append(precision, padding))
        self.box = np.diag(np.append(12 / np.diff(self.model.bounds)[:, 0] ** 2, padding))
        self._catalogue, self._z, self._p = catalogue, catalogue.z, len(own.theta)
        self._inverse = 1 / catalogue.sigma
        self._weights = self._inverse**2 / np.sum(self._inverse**2)

        self.best: Floats = np.append(own.theta, padding)
        self._refer_to(own.prediction)
        residuals: Floats = self.pulls
        for _ in range(_PRIOR_STEPS if self.model.prior else 0):
            self.best, residuals, gain = self.improve(self.best, residuals, np.ones(len(self._z)))
            if gain < 1e-6:
                break
        curve = catalogue.mu - residuals * catalogue.sigma
        self._refer_to(curve if reference is None else reference)
        if self.model.offset:
            self.best[-1] = self._weights @ (curve - self.reference)

    @property
    def theta(self) -> Floats:
        """(p,) the model's parameters at ``best``."""
        return self.best[: self._p]

    def anchored(self, membership: Floats) -> "Population":
        """The same curves, with the mean that stands in for the offset taken over the members.

        A few members pin the curve where they lie and nowhere else. About the whole catalogue's
        mean, their posterior would be a thin, bent sheet.
        """
        other = copy.copy(self)
        weights = (membership + 1e-12) * self._weights
        other._weights = weights / weights.sum()
        other.best = other.locate(self.best, self)
        return other

    def locate(self, point: Floats, source: "Population") -> Floats:
        """The point whose curve is that of ``point`` in ``source``, which is anchored otherwise."""
        if not self.model.offset:
            return point
        curve = source.departure(point[None])[0] / self._inverse
        return np.append(point[:-1], self._weights @ curve)

    def departure(self, points: Floats) -> Floats:
        """(M, k) -> (M, N): (curve - reference) / sigma; NaN where the model is undefined."""
        curves = self.model.predict(points[:, : self._p], self._z) - self._baseline
        if self.model.offset:
            curves += (points[:, -1] - curves @ self._weights)[:, None]
        curves *= self._inverse
        return curves

    def jacobian(self, point: Floats) -> Floats:
        """(k,) -> (N, k): the derivatives of ``departure``."""
        slopes = np.nan_to_num(self.model.jacobian(point[: self._p], self._z))
        if self.model.offset:
            slopes = np.column_stack([slopes - self._weights @ slopes, np.ones(len(slopes))])
        return slopes * self._inverse[:, None]

    def log_prior(self, points: Floats) -> Floats:
        """(M, k) -> (M,): the model's own prior, -inf outside its domain."""
        theta = points[:, : self._p]
        return np.where(self.model.contains(theta), self.model.log_prior(theta), -np.inf)

    def improve(
        self, point: Floats, residuals: Floats, weights: Floats, stiffness: float = 0.0
    ) -> tuple[Floats, Floats, float]:
        """One Levenberg-Marquardt step: the new point, its (N,) residuals, and the gain in

        ln prior - sum(weights residuals^2) / 2 - stiffness sum(departure^2) / 2.
        """

        def objective(x: Floats, r: Floats) -> float:
            cost = weights @ r**2 + stiffness * np.sum((self.pulls - r) ** 2)
            return float(self.log_prior(x[None])[0] - cost / 2)

        slopes = self.jacobian(point)
        gradient = (weights * residuals - stiffness * (self.pulls - residuals)) @ slopes
        gradient -= self.prior_precision @ (point - self._prior_mean)
        precision = (slopes.T * (weights + stiffness)) @ slopes + self.prior_precision
        before = objective(point, residuals)
        for damping in 10.0 ** np.arange(-1, 10):
            trial = point + inverse(precision + damping * self.box) @ gradient
            moved = self.pulls - self.departure(trial[None])[0]
            gain = objective(trial, moved) - before
            if gain >= 0:
                return trial, moved, gain
        return point, residuals, 0.0

    def parameters(self, points: Floats) -> Floats:
        """(M, k) -> (M, k): the points with the model's true offset in the last column."""
        if not self.model.offset:
            return points

        def offsets(block: Floats) -> Floats:
            curves = self.model.predict(block[:, :-1], self._z) - self._baseline
            return block[:, -1] - curves @ self._weights

        return np.column_stack([points[:, :-1], self.in_blocks(offsets, points)])

    def blocks(self, points: Floats) -> Iterator[Floats]:
        """The points, a few at a time, so that memory does not grow with the catalogue."""
        step = max(_ELEMENTS // len(self._z), 8)
        return (points[start : start + step] for start in range(0, len(points), step))

    def in_blocks(self, function: Callable[[Floats], Floats], points: Floats) -> Floats:
        """Apply a function of (M, d) points block by block."""
        return np.concatenate([function(block) for block in self.blocks(points)])

    def _refer_to(self, reference: Floats) -> None:
        self.reference = reference
        self.pulls = (self._catalogue.mu - reference) * self._inverse
        self._baseline = reference - self.model.shift(self._catalogue)
