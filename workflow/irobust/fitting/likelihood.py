"""The Gaussian likelihood of a catalogue, with the offset marginalised."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.catalogue.covariance import Covariance, smooth
from irobust.fitting.span import Span
from irobust.models import Model

#: Predictions are made in batches of about this many numbers, to stay in the cache.
BATCH = 1 << 16
#: The row sums of the precision of each covariance in use, which its mocks share.
_ROW_SUMS: WeakKeyDictionary[Covariance, Floats] = WeakKeyDictionary()


class Likelihood:
    """With r = mu - model and S_n the sum of r^n / sigma^2 (or its correlated form),

        chi2 = S2 - S1^2 / S0,        ln L = -chi2 / 2 + `log_offset_volume`.

    The factor |2 pi C|^(-1/2) is left out: it cancels in R. Any `templates` (T, N) are fitted at
    each point, as the offset is.
    """

    def __init__(self, catalogue: Catalogue, model: Model, templates: Floats | None = None) -> None:
        self.catalogue, self.model = catalogue, model
        self.values = catalogue.mu - model.shift(catalogue)
        self._weights = _offset_weights(catalogue)
        self.s0 = float(self._weights.sum())
        self.log_offset_volume = float(log_offset_volume(model, np.array(self.s0)))
        self.templates = np.empty((0, len(catalogue))) if templates is None else templates
        self._span = None
        if len(self.templates):
            self._span = Span.of(catalogue, np.ones((int(model.offset), len(catalogue))))
            both, first = self._span.freeing(self.templates), int(model.offset)
            self._modes, self._dual = both.modes[first:], both.dual[first:]

    def amplitudes(self, theta: Floats) -> Floats:
        """Return the best amplitudes (T,) of the templates at one point."""
        if self._span is None:
            return np.empty(0)
        return self._span.amplitudes(self.templates, self._residuals(theta)).values

    def offset(self, theta: Floats) -> float:
        """Return the best offset, S1 / S0, at one point; zero for a model without one."""
        if not self.model.offset:
            return 0.0
        residuals = self._residuals(theta) - self.amplitudes(theta) @ self.templates
        return float(residuals @ self._weights / self.s0)

    def _residuals(self, theta: Floats) -> Floats:
        return np.asarray(self.values - self.model.predict(theta, self.catalogue.z)[0])

    def standardise(self, residuals: Floats) -> Floats:
        """Whiten residuals (M, N), and take out what the offset and the templates absorb."""
        if self.model.offset:
            residuals = residuals - (residuals @ self._weights / self.s0)[:, None]
        if self._span:
            residuals = residuals - residuals @ self._dual.T @ self._modes
        return self.catalogue.whiten(residuals)

    def chi2(self, theta: Floats) -> Floats:
        """Return chi2 (M,) at points (M, p); infinite where the likelihood is zero."""
        theta = np.atleast_2d(theta)
        chi2 = np.empty(len(theta))
        rows = len(self.values)
        batch = max(BATCH // rows, 1 if self.catalogue.correlation is None else 256)
        for start in range(0, len(theta), batch):
            part = slice(start, start + batch)
            chi2[part] = self.chi2_of_curves(self.model.predict(theta[part], self.catalogue.z))
        return np.where(np.isnan(chi2), np.inf, chi2)

    def chi2_of_curves(self, curves: Floats) -> Floats:
        """Return chi2 (M,) of predictions (M, N)."""
        if self._smooth is not None:
            chi2 = self._smooth(curves) / self.catalogue.variance_ratio
            if self._span:
                chi2 -= np.sum(((self.values - curves) @ self._dual.T) ** 2, axis=1)
            return chi2
        white = self.standardise(self.values - curves)
        return np.asarray(np.einsum("mn,mn->m", white, white))

    @cached_property
    def _smooth(self) -> smooth.SmoothChi2 | None:
        data = self.catalogue
        if data.correlation is None or len(data) < smooth.MIN_ROWS:
            return None
        return smooth.SmoothChi2(data.correlation, data.z, self.values, self.model.offset)

    def cost(self, theta: Floats) -> Floats:
        """Return -2 ln(likelihood x prior), up to `log_offset_volume`."""
        return self.chi2(theta) - 2 * self.model.log_prior(theta)


def _offset_weights(catalogue: Catalogue) -> Floats:
    """Return each row's weight (N,) in the best offset: the row sums of the precision."""
    if (covariance := catalogue.correlation) is None:
        return catalogue.sigma**-2.0
    if covariance not in _ROW_SUMS:
        _ROW_SUMS[covariance] = covariance.solve(np.ones(len(catalogue)))
    return _ROW_SUMS[covariance] / catalogue.variance_ratio


def log_offset_volume(model: Model, s0: Floats) -> Floats:
    """Return ln sqrt(2 pi / S0), the integral over the offset; zero for a model without one."""
    return 0.5 * np.log(2 * np.pi / s0) if model.offset else np.zeros_like(s0)
