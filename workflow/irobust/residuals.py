"""The residuals of a fit as independent numbers, in the model linearised about that fit."""

from functools import cached_property

import numpy as np

from irobust.arrays import Floats
from irobust.fitting import Fit

#: A row whose leverage is closer to 1 than this fixes a parameter alone, and has no residual.
LEAST_FREEDOM = 1e-6


class Residuals:
    """Standardised residuals: over their errors and, with a covariance, decorrelated.

    Decorrelating is symmetric, so each number still belongs to its own row.

    Attributes:
        best: The fit.
        basis: (N, k) orthonormal columns that span the standardised model, offset included.
        leverage: (N,) the share of each row's variance that the fit absorbs.
    """

    def __init__(self, best: Fit) -> None:
        self.best = best
        design = self.standardise(best.design)
        lengths = np.linalg.norm(design, axis=1, keepdims=True)
        _, values, axes = np.linalg.svd(design / np.where(lengths > 0, lengths, 1), False)
        self.basis: Floats = axes[values > 1e-9 * values[0]].T
        self.leverage: Floats = np.einsum("nk,nk->n", self.basis, self.basis)

    @cached_property
    def values(self) -> Floats:
        """(N,) the data's standardised residuals, with the model projected out."""
        return self.project(self.standardise(self.best.residuals))

    @cached_property
    def inflation(self) -> Floats:
        """(N,) 1 / sqrt(1 - leverage), which gives a residual the variance of its row's noise."""
        free = 1 - self.leverage
        return np.where(free > LEAST_FREEDOM, np.maximum(free, LEAST_FREEDOM) ** -0.5, 0.0)

    def standardise(self, differences: Floats) -> Floats:
        """Turn magnitudes (..., N) into numbers whose noise is independent, of unit variance."""
        catalogue = self.best.catalogue
        pulls = differences / catalogue.sigma
        return pulls if catalogue.correlation is None else catalogue.correlation.decorrelate(pulls)

    def restore(self, standardised: Floats) -> Floats:
        """Undo `standardise`."""
        catalogue = self.best.catalogue
        if catalogue.correlation is not None:
            standardised = catalogue.correlation.correlate(standardised)
        return standardised * catalogue.sigma

    def project(self, standardised: Floats) -> Floats:
        """Refit: take out of (..., N) all that the model's parameters and offset can absorb."""
        return standardised - standardised @ self.basis @ self.basis.T
