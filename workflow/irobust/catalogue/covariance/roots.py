"""Square roots of a correlation matrix that keep each whitened number close to its own row."""

from dataclasses import dataclass

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue.covariance.blocks import BlockDiagonal
from irobust.catalogue.covariance.dense import cholesky, divided, multiplied, strips
from irobust.catalogue.covariance.structure import Structure
from irobust.errors import NumericalError


@dataclass(frozen=True, eq=False)
class SymmetricRoot:
    """The symmetric root, from the eigenvalues and eigenvectors of the correlation matrix."""

    values: Floats
    axes: Floats

    @classmethod
    def of(cls, matrix: Floats) -> "SymmetricRoot":
        sigma = np.sqrt(matrix.diagonal())
        return cls(*np.linalg.eigh(matrix / sigma / sigma[:, None]))

    def decorrelate(self, pulls: Floats) -> Floats:
        return (pulls @ self.axes / np.sqrt(self.values)) @ self.axes.T

    def correlate(self, white: Floats) -> Floats:
        return (white @ self.axes * np.sqrt(self.values)) @ self.axes.T


class StructuredRoot:
    """An exact root that needs no eigenvectors of the whole matrix.

    Symmetric roots take out the structure's blocks and then its modes. What they leave is near the
    identity, and so is its Cholesky factor `remainder`, which completes the whitening. For a matrix
    without the structure the result is still exact, but depends on the order of the rows.
    """

    def __init__(self, structure: Structure, sigma: Floats) -> None:
        first, second = structure.blocks.pairs
        scaled = structure.blocks.values / sigma[first] / sigma[second]
        blocks = BlockDiagonal(structure.blocks.label, scaled)
        self._sigma, self._root, self._inverse = sigma, blocks.power(0.5), blocks.power(-0.5)
        modes = self._inverse.times(structure.modes.T / sigma)
        _, singular, self._axes = np.linalg.svd(modes, full_matrices=False)
        self._stretch = np.sqrt(1 + singular**2)
        self.remainder: Floats = np.empty((0, 0))

    def factorise(self, matrix: Floats) -> Floats:
        """Return the `remainder` of a covariance."""
        left = np.empty(matrix.shape)
        for part in strips(len(matrix)):
            left[part] = self._flattened(matrix[part] / self._sigma)
        for part in strips(len(matrix)):
            left[:, part] = self._flattened(left[:, part].T / self._sigma).T
        if (factor := cholesky(left, overwrite=True)) is None:
            raise NumericalError("The covariance is too close to singular to be decorrelated.")
        return factor

    def decorrelate(self, pulls: Floats) -> Floats:
        return divided(self._flattened(pulls), self.remainder)

    def correlate(self, white: Floats) -> Floats:
        return self._root.times(self._stretched(multiplied(white, self.remainder), 1))

    def _flattened(self, pulls: Floats) -> Floats:
        return self._stretched(self._inverse.times(pulls), -1)

    def _stretched(self, x: Floats, power: int) -> Floats:
        return np.asarray(x + (x @ self._axes.T * (self._stretch**power - 1)) @ self._axes)
