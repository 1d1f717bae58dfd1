"""A checked covariance matrix, factorised once and shared by a catalogue and its mocks."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from irobust.arrays import Floats, Ints
from irobust.errors import InputError

#: The largest |C_ij - C_ji| / sqrt(C_ii C_jj) that is put down to rounding.
_ASYMMETRY = 1e-4
_IF_SYSTEMATIC = ". If it is only the systematic part, add sigma**2 to its diagonal"


class Covariance:
    """A symmetric positive-definite `matrix` C, with its Cholesky `factor` L: C = L L^T."""

    def __init__(self, matrix: ArrayLike, rows: int) -> None:
        try:
            given = np.asarray(matrix, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"The covariance is not a matrix of numbers: {error}") from None
        if given.shape != (rows, rows):
            raise InputError(
                f"The covariance has shape {given.shape}, but the catalogue has {rows} rows."
            )
        numbers = np.arange(1, rows + 1)
        self.matrix = symmetrised(given, numbers, _ASYMMETRY)
        self.matrix.flags.writeable = False
        self.factor = factorised(self.matrix, numbers, _IF_SYSTEMATIC)

    @cached_property
    def is_diagonal(self) -> bool:
        """Whether the errors are independent after all."""
        return bool(np.count_nonzero(self.matrix) == len(self.matrix))

    @cached_property
    def whitener(self) -> Floats:
        """The inverse of L, which turns correlated residuals into unit normal ones."""
        from scipy.linalg.lapack import dtrtri

        inverse: Floats = dtrtri(self.factor, lower=1)[0]
        return inverse

    @cached_property
    def precision(self) -> Floats:
        """The inverse of C."""
        return self.whitener.T @ self.whitener

    @cached_property
    def precision_diagonal(self) -> Floats:
        """The diagonal (N,) of the inverse of C."""
        return np.asarray(np.einsum("ij,ij->j", self.whitener, self.whitener))

    def solve(self, x: Floats) -> Floats:
        """Return C^-1 x for each row of x (..., N)."""
        return x @ self.whitener.T @ self.whitener

    def decorrelate(self, pulls: Floats) -> Floats:
        """Turn residuals over their errors (..., N) into independent numbers of unit variance.

        This is the symmetric inverse root of the correlation matrix, which keeps each result as
        close to its own row as any whitening can.
        """
        values, axes = self._spectrum
        return (pulls @ axes / np.sqrt(values)) @ axes.T

    def correlate(self, white: Floats) -> Floats:
        """Undo `decorrelate`."""
        values, axes = self._spectrum
        return (white @ axes * np.sqrt(values)) @ axes.T

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        sigma = np.sqrt(self.matrix.diagonal())
        return np.linalg.eigh(self.matrix / sigma / sigma[:, None])


def symmetrised(values: Floats, numbers: Ints, limit: float, floor: float = 0.0) -> Floats:
    """Average out an asymmetry of up to `limit` sqrt(C_ii C_jj), and refuse a larger one.

    No row's scale counts as less than `floor` times the median. Messages call rows by `numbers`.
    """
    if not np.isfinite(values).all():
        i, j = numbers[np.argwhere(~np.isfinite(values))[0]]
        raise InputError(f"The covariance in row {i}, column {j} is not a finite number")
    scale = np.sqrt(np.abs(values.diagonal()))
    scale = np.maximum(scale, floor * np.median(scale))
    excess = np.abs(values - values.T) - limit * np.outer(scale, scale)
    if excess.max() > 0:
        i, j = np.unravel_index(excess.argmax(), excess.shape)
        raise InputError(
            f"The covariance is not symmetric: row {numbers[i]}, column {numbers[j]} holds "
            f"{values[i, j]:g}, and its mirror image {values[j, i]:g}"
        )
    return (values + values.T) / 2


def cholesky(values: Floats) -> Floats | None:
    """Return the lower factor, if there is one. A pivot at the level of rounding counts as zero."""
    try:
        factor: Floats = np.linalg.cholesky(values)
    except np.linalg.LinAlgError:
        return None
    return factor if (factor.diagonal() ** 2 > 1e-12 * values.diagonal()).all() else None


def factorised(values: Floats, numbers: Ints, advice: str = "") -> Floats:
    """Return the Cholesky factor, or name the cause as far as it shows, followed by `advice`."""
    if (factor := cholesky(values)) is not None:
        return factor
    variance = values.diagonal()
    if variance.min() <= 0:
        cause = f"the variance in row {numbers[variance.argmin()]} is {variance.min():g}"
    else:
        correlation = values / np.sqrt(np.outer(variance, variance))
        off_diagonal = np.abs(correlation - np.eye(len(values)))
        i, j = np.unravel_index(off_diagonal.argmax(), values.shape)
        if off_diagonal[i, j] > 1 - 1e-9:
            cause = (
                f"rows {numbers[i]} and {numbers[j]} have a correlation of {correlation[i, j]:g}"
            )
        else:
            cause = f"its smallest eigenvalue is {np.linalg.eigvalsh(values)[0]:.3g}"
    raise InputError(f"The covariance is not positive definite: {cause}{advice}")
