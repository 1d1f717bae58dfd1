"""A catalogue as the mixture sees it: one measurement of each object, and the modes they share.

A supernova belongs to a population with all of its rows, so they are averaged. With a covariance
C = B + U U^T (`Covariance.structure`), the average is the generalised least-squares mean under B.
What is left are independent errors, plus U times k nuisance parameters with unit normal priors.
"""

import copy
from dataclasses import replace

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.catalogue.supernovae import Supernovae


class Objects:
    """The G objects of a catalogue's N rows.

    Args:
        catalogue: gives the supernovae, the redshifts and the errors.
        residuals: (N,) the data less a curve that fits them.
        label: that of another catalogue with the same rows, to save finding it.

    Attributes:
        label: (N,) each row's object.
        repeats: N - G.
        z, sigma: (G,) the objects' redshifts, and the errors that they do not share.
        modes: (k, G) the shared errors, in units of `sigma`. They are orthogonal.
        strength: (k,) their squared lengths.
        repeat_correlation: without a covariance, that which the rows of one object show.
        error: the standard deviation of the error in ln L, from what is lost of a covariance.
    """

    def __init__(self, catalogue: Catalogue, residuals: Floats, label: Ints | None = None) -> None:
        self.label = _labels(catalogue) if label is None else label
        self._supernovae = Supernovae(self.label, self.label)
        self._kept: Bools | slice = slice(None)
        self.z = self._supernovae.sums(catalogue.z) / self._supernovae.sizes
        self.repeats = len(self.label) - len(self.z)
        self.repeat_correlation = self.error = 0.0
        self.modes: Floats = np.empty((0, len(self.z)))
        self.strength: Floats = np.empty(0)
        self._from_repeats: Floats = np.empty((len(catalogue), 0))
        if catalogue.correlation is None:
            self._average_independent(catalogue.sigma, residuals)
        else:
            self._average_correlated(catalogue)

    def __len__(self) -> int:
        return len(self.z)

    def pulls(self, residuals: Floats) -> Floats:
        """Turn residuals (..., N) into the objects' (..., G), in units of `sigma`."""
        pulls = self._mean(residuals)[..., self._kept] / self.sigma
        return np.asarray(pulls - residuals @ self._from_repeats @ self.modes)

    def nuisance(self, pulls: Floats) -> Floats:
        """Return the best nuisance parameters (..., k) for residuals (..., G) from one curve."""
        return np.asarray(pulls @ self.modes.T / (1 + self.strength))

    def unshared(self, pulls: Floats) -> Floats:
        """Take the fitted modes out of (..., G). That is the product with the precision matrix."""
        return pulls - self.nuisance(pulls) @ self.modes if len(self.modes) else pulls

    def by_row(self, values: Floats) -> Floats:
        """Give each row (N,) its object's value, and 0 if its object was left out."""
        every = np.zeros(len(self._supernovae))
        every[self._kept] = values
        return every[self.label]

    def without(self, left_out: Bools) -> "Objects":
        """Return the same, less some (G,) of all the objects."""
        other = copy.copy(self)
        other._kept = ~left_out
        other.z, other.sigma = self.z[~left_out], self.sigma[~left_out]
        other._set_modes(self.modes[:, ~left_out], self._from_repeats)
        return other

    def _average_independent(self, sigma: Floats, residuals: Floats) -> None:
        """Repeats often share most of their error, so their correlation is measured.

        If it is rho, they scatter about their mean with 1 - rho of the variance of all rows.
        """
        precision = self._supernovae.sums(sigma**-2.0)
        self._weights = sigma**-2.0 / precision[self.label]
        if self.repeats:
            within = np.sum(((residuals - self._mean(residuals)[self.label]) / sigma) ** 2)
            overall = np.mean((residuals / sigma) ** 2) + 1e-300
            self.repeat_correlation = float(max(1 - within / self.repeats / overall, 0))
        rho = self.repeat_correlation
        self.sigma: Floats = np.sqrt((1 - rho) / precision + rho * self._mean(sigma) ** 2)

    def _average_correlated(self, catalogue: Catalogue) -> None:
        """The differences between an object's rows measure the modes, whatever its population.

        So the nuisance parameters are conditioned on those, and scaled to unit variance again.
        """
        assert catalogue.correlation is not None
        structure, ratio = catalogue.correlation.structure, catalogue.variance_ratio
        blocks = structure.blocks
        first, second = blocks.pairs
        inside = self.label[first] == self.label[second]
        dropped = blocks.values**2 / (blocks.diagonal[first] * blocks.diagonal[second])
        self.error = float(np.sqrt(structure.error**2 + dropped[~inside].sum() / 2))
        inverse = replace(blocks, values=blocks.values * inside * ratio).power(-1)
        weights = inverse.times(np.ones(len(catalogue)))
        precision = self._supernovae.sums(weights)
        self._weights, self.sigma = weights / precision[self.label], precision**-0.5

        modes = structure.modes.T * np.sqrt(ratio)
        differences = modes - self._mean(modes)[:, self.label]
        weighted = inverse.times(differences)
        root = np.linalg.cholesky(np.eye(len(modes)) + weighted @ differences.T)
        shared = np.linalg.solve(root, self._mean(modes) / self.sigma)
        self._set_modes(shared, np.linalg.solve(root, weighted).T)

    def _set_modes(self, modes: Floats, from_repeats: Floats) -> None:
        self.strength, rotation = np.linalg.eigh(modes @ modes.T)
        self.modes, self._from_repeats = rotation.T @ modes, from_repeats @ rotation

    def _mean(self, values: Floats) -> Floats:
        return self._supernovae.sums(values * self._weights)


def _labels(catalogue: Catalogue) -> Ints:
    """Number the objects. If no row repeats, the numbers are those of the rows."""
    found = catalogue.supernovae
    return np.arange(len(catalogue)) if len(found) == len(catalogue) else found.label
