"""One population's curve, in the coordinates that the sampler uses."""

import copy
from collections.abc import Callable, Iterator

import numpy as np

from irobust.arrays import Floats
from irobust.checks.pinpoint.objects import Objects
from irobust.fitting import Fit

_ELEMENTS = 60_000  # of the (points, objects) tables that are held at once
_MOST_STEPS = 50


def inverse(precision: Floats) -> Floats:
    """The inverse of a positive semi-definite matrix whose rows may differ wildly in scale."""
    scale = np.sqrt(np.where(precision.diagonal() > 0, precision.diagonal(), 1))
    values, vectors = np.linalg.eigh(precision / np.outer(scale, scale))
    return (vectors / np.maximum(values, 1e-12)) @ vectors.T / np.outer(scale, scale)


class Population:
    """A model's curves as departures, in error bars, from a fixed reference curve.

    A point is the model's parameters and, if the model has a free offset, the weighted mean of
    curve minus reference. That stands in for the offset with unit Jacobian, and unlike the offset
    it is uncorrelated with the parameters.

    Args:
        own: the model's fit to the catalogue, or to one much like it.
        objects: the catalogue's objects.
        mu: (N,) its measurements.
        pulls: (G,) their departure from the reference, which is by default the curve at `best`.

    Attributes:
        best: (k,) the peak of the model's posterior for the whole catalogue.
        box: (k, k) the precision of a Gaussian as wide as the bounds. It tames directions that
            no data constrain.
        prior_precision: (k, k) that of the model's Gaussian priors.
    """

    def __init__(self, own: Fit, objects: Objects, mu: Floats, pulls: Floats | None = None) -> None:
        self.model, self.objects = own.model, objects
        padding = [0.0] * self.model.offset
        self.names = [*self.model.parameters, *["offset"] * self.model.offset]
        mean, precision, _ = self.model.gaussian_prior()
        self._prior_mean = np.append(mean, padding)
        self.prior_precision = np.diag(np.append(precision, padding))
        self.box = np.diag(np.append(12 / np.diff(self.model.bounds)[:, 0] ** 2, padding))
        self._z, self._p, self._inverse = objects.z, len(own.theta), 1 / objects.sigma
        self._weights = self._inverse**2 / np.sum(self._inverse**2)

        self.best: Floats = np.append(own.theta, padding)
        self._baseline, self.pulls = own.curve(self._z), objects.pulls(mu - own.prediction)
        departure: Floats = np.zeros(len(objects))
        for _ in range(_MOST_STEPS):
            target = departure + objects.unshared(self.pulls - departure)
            self.best, departure, gain = self.improve(
                self.best, departure, target, np.ones(len(objects))
            )
            if gain < 1e-6:
                break
        moved = departure if pulls is None else self.pulls - pulls
        self._baseline += moved * objects.sigma
        self.pulls = self.pulls - moved
        if self.model.offset:
            self.best[-1] = self._weights @ ((departure - moved) * objects.sigma)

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
        """(M, k) -> (M, G): (curve - reference) / sigma; NaN where the model is undefined."""
        curves = self.model.predict(points[:, : self._p], self._z) - self._baseline
        if self.model.offset:
            curves += (points[:, -1] - curves @ self._weights)[:, None]
        curves *= self._inverse
        return curves

    def jacobian(self, point: Floats) -> Floats:
        """(k,) -> (G, k): the derivatives of ``departure``."""
        slopes = np.nan_to_num(self.model.jacobian(point[: self._p], self._z))
        if self.model.offset:
            slopes = np.column_stack([slopes - self._weights @ slopes, np.ones(len(slopes))])
        return slopes * self._inverse[:, None]

    def log_prior(self, points: Floats) -> Floats:
        """(M, k) -> (M,): the model's own prior, -inf outside its domain."""
        theta = points[:, : self._p]
        return np.where(self.model.contains(theta), self.model.log_prior(theta), -np.inf)

    def improve(
        self,
        point: Floats,
        departure: Floats,
        target: Floats,
        weights: Floats,
        stiffness: float = 0.0,
    ) -> tuple[Floats, Floats, float]:
        """One Levenberg-Marquardt step: the new point, its (G,) departure, and the gain in

        ln prior - sum(weights (target - departure)^2) / 2 - stiffness sum(departure^2) / 2.
        """

        def objective(x: Floats, d: Floats) -> float:
            cost = weights @ (target - d) ** 2 + stiffness * d @ d
            return float(self.log_prior(x[None])[0] - cost / 2)

        slopes = self.jacobian(point)
        gradient = (weights * (target - departure) - stiffness * departure) @ slopes
        gradient -= self.prior_precision @ (point - self._prior_mean)
        precision = (slopes.T * (weights + stiffness)) @ slopes + self.prior_precision
        before = objective(point, departure)
        for damping in 10.0 ** np.arange(-1, 10):
            trial = point + inverse(precision + damping * self.box) @ gradient
            moved = self.departure(trial[None])[0]
            gain = objective(trial, moved) - before
            if gain >= 0:
                return trial, moved, gain
        return point, departure, 0.0

    def parameters(self, points: Floats) -> Floats:
        """(M, k) -> (M, k): the points with the model's true offset in the last column."""
        if not self.model.offset:
            return points

        def offsets(block: Floats) -> Floats:
            curves = self.model.predict(block[:, :-1], self._z) - self._baseline
            return block[:, -1] - curves @ self._weights

        return np.column_stack([points[:, :-1], self.in_blocks(offsets, points)])

    def curves(self, parameters: Floats, z: Floats) -> Floats:
        """(M, k) -> (M, len(z)): the curves, in the data's units, of what `parameters` returns."""
        offsets = parameters[:, self._p :].sum(axis=1, keepdims=True)
        return self.model.predict(parameters[:, : self._p], z) + offsets

    def blocks(self, points: Floats) -> Iterator[Floats]:
        """The points, a few at a time, so that memory does not grow with the catalogue."""
        step = max(_ELEMENTS // len(self._z), 8, len(self.objects.modes) // 4)
        return (points[start : start + step] for start in range(0, len(points), step))

    def in_blocks(self, function: Callable[[Floats], Floats], points: Floats) -> Floats:
        """Apply a function of (M, d) points block by block."""
        return np.concatenate([function(block) for block in self.blocks(points)])
