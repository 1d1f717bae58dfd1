"""A checked covariance matrix, factorised once and shared by a catalogue and its mocks."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from irobust.arrays import Floats, Ints
from irobust.catalogue.covariance.blocks import BlockDiagonal
from irobust.catalogue.covariance.dense import (
    check_shape,
    cholesky,
    divided,
    factorised,
    inverse,
    is_final,
    multiplied,
    symmetrised,
)
from irobust.catalogue.covariance.roots import StructuredRoot, SymmetricRoot
from irobust.catalogue.covariance.structure import Structure, find_structure
from irobust.errors import InputError

__all__ = ["Covariance", "Structure", "cholesky", "factorised", "inverse", "symmetrised"]

#: The largest |C_ij - C_ji| / sqrt(C_ii C_jj) that is put down to rounding.
_ASYMMETRY = 1e-4
_IF_SYSTEMATIC = ". If it is only the systematic part, add sigma**2 to its diagonal"
#: Eigenvectors cost some twenty Cholesky factors, and three more matrices of memory.
MAX_SYMMETRIC_ROOT = 3000


class Covariance:
    """A symmetric positive-definite `matrix` C, and what is derived from it.

    Each part is computed, or read from storage, when it is first needed. The methods take many
    rows at a time, which is far faster than one by one. The matrix is copied, unless it is
    read-only and exactly symmetric.
    """

    def __init__(self, matrix: ArrayLike, rows: int) -> None:
        try:
            given = np.asarray(matrix, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"The covariance is not a matrix of numbers: {error}") from None
        check_shape(given.shape, rows)
        if isinstance(matrix, np.ma.MaskedArray):
            given = np.where(np.ma.getmaskarray(matrix), np.nan, given)
        numbers = np.arange(1, rows + 1)
        checked = given if is_final(given) else symmetrised(given, numbers, _ASYMMETRY)
        self._stored: Mapping[str, NDArray[Any]] = _first_parts(checked, numbers, _IF_SYSTEMATIC)

    @classmethod
    def restored(cls, parts: Mapping[str, NDArray[Any]]) -> "Covariance":
        """Rebuild, with no checks, from the `matrix` and the `parts` of a covariance."""
        covariance = cls.__new__(cls)
        covariance._stored = parts
        return covariance

    def cut(self, rows: Ints, ratio: float) -> "Covariance":
        """Return the covariance of some rows, times a `ratio`."""
        # A matrix that is read from storage for this alone is let go before the cut is factorised.
        matrix = self.matrix if "matrix" in vars(self) else self._stored["matrix"]
        matrix = matrix[np.ix_(rows, rows)]
        matrix *= ratio
        return self.restored(_first_parts(matrix, np.arange(1, len(rows) + 1)))

    def parts(self, everything: bool) -> Iterator[tuple[str, NDArray[Any]]]:
        """Yield by name what a fit needs, or `everything` that is costly to derive."""
        yield from {"variance": self.variance, "factor": self.factor}.items()
        yield "is_diagonal", np.array([self.is_diagonal])
        if everything:
            yield "precision_diagonal", self.precision_diagonal
            yield "block_label", self.structure.blocks.label
            yield "block_values", self.structure.blocks.values
            yield "modes", self.structure.modes
            yield "structure_error", np.array([self.structure.error])
            if isinstance(root := self._root, SymmetricRoot):
                yield from {"eigenvalues": root.values, "eigenvectors": root.axes}.items()
            else:
                yield "remainder", root.remainder

    @cached_property
    def matrix(self) -> Floats:
        """C itself, read-only."""
        matrix = self._stored["matrix"]
        matrix.flags.writeable = False
        return matrix

    @cached_property
    def variance(self) -> Floats:
        """The diagonal (N,) of C."""
        return self._stored["variance"]

    @cached_property
    def factor(self) -> Floats:
        """The lower triangular L with C = L L^T."""
        return self._stored["factor"]

    @cached_property
    def is_diagonal(self) -> bool:
        """Whether the errors are independent after all."""
        if "is_diagonal" in self._stored:
            return bool(self._stored["is_diagonal"][0])
        return bool(np.count_nonzero(self.matrix) == len(self.matrix))

    @property
    def precision_diagonal(self) -> Floats:
        """The diagonal (N,) of the inverse of C."""
        return self._from_precision[0]

    @property
    def structure(self) -> Structure:
        """C as small blocks plus a few modes, as nearly as it has that form."""
        return self._from_precision[1]

    def whiten(self, x: Floats) -> Floats:
        """Return L^-1 x for each row of x (..., N)."""
        return divided(x, self.factor)

    def colour(self, unit: Floats) -> Floats:
        """Undo `whiten`: turn unit normal numbers (..., N) into errors of covariance C."""
        return multiplied(unit, self.factor)

    def solve(self, x: Floats) -> Floats:
        """Return C^-1 x for each row of x (..., N)."""
        return divided(self.whiten(x), self.factor, transposed=True)

    def decorrelate(self, pulls: Floats) -> Floats:
        """Turn residuals over their errors (..., N) into independent numbers of unit variance.

        This is the symmetric inverse root of the correlation matrix, which keeps each result as
        close to its own row as any whitening can. Past `MAX_SYMMETRIC_ROOT` rows it is a
        `StructuredRoot`, which is as exact but not symmetric.
        """
        return self._root.decorrelate(pulls)

    def correlate(self, white: Floats) -> Floats:
        """Undo `decorrelate`."""
        return self._root.correlate(white)

    @cached_property
    def _from_precision(self) -> tuple[Floats, Structure]:
        """All that needs the inverse of C, which is too large to keep."""
        stored = self._stored
        if "modes" in stored:
            blocks = BlockDiagonal(stored["block_label"], stored["block_values"])
            structure = Structure(blocks, stored["modes"], float(stored["structure_error"][0]))
            return stored["precision_diagonal"], structure
        precision = inverse(self.factor)
        return precision.diagonal().copy(), find_structure(precision, self.factor)

    @cached_property
    def _root(self) -> SymmetricRoot | StructuredRoot:
        stored = self._stored
        if "eigenvalues" in stored:
            return SymmetricRoot(stored["eigenvalues"], stored["eigenvectors"])
        if len(self.variance) <= MAX_SYMMETRIC_ROOT:
            return SymmetricRoot.of(self.matrix)
        root = StructuredRoot(self.structure, np.sqrt(self.variance))
        found = "remainder" in stored
        root.remainder = stored["remainder"] if found else root.factorise(self.matrix)
        return root


def _first_parts(matrix: Floats, numbers: Ints, advice: str = "") -> dict[str, Floats]:
    factor = factorised(matrix, numbers, advice)
    return {"matrix": matrix, "factor": factor, "variance": matrix.diagonal().copy()}
