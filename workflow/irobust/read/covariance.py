"""Make the catalogue's covariance from a matrix that is its total or its systematic part."""

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.covariance import cholesky, factorised, symmetrised
from irobust.errors import InputError
from irobust.read.matrix import RawMatrix

KINDS = ("total", "systematic")
IF_SYSTEMATIC = ". If it is only the systematic part, say --covariance-kind systematic"
_ASYMMETRY = 1e-3  # of sqrt(C_ii C_jj): what rounding to three or four digits can leave
_LEAST_SCALE = 0.1  # of the median row's, since a systematic part may have empty rows
ROUNDED = 0.8  # an error printed as 0.05 may be 0.045, whose square is 0.81 of it
_NEGLIGIBLE = 0.05


def cut(matrix: RawMatrix, kept: Bools) -> Floats:
    """Return the symmetric block of the kept rows. An inverse is inverted before it is cut."""
    values, size = matrix.values, len(matrix.values)
    if size != len(kept):
        hint = ". It must cover the rows that are cut too" if size == kept.sum() else ""
        raise InputError(f"it is {size} x {size}, but the table has {len(kept)} rows{hint}")
    if matrix.inverse:
        if cholesky(values) is None:
            raise InputError("the inverse covariance in it is not positive definite")
        values = np.linalg.inv(values)
    rows = np.flatnonzero(kept)
    return symmetrised(values[np.ix_(rows, rows)], rows + 1, _ASYMMETRY, _LEAST_SCALE)


def tell_kind(values: Floats, sigma: Floats, rows: Bools) -> tuple[str, str]:
    """Tell a total from a systematic part by the table's errors; return the kind and the reason.

    With W = C_ij / (sigma_i sigma_j): a total holds the statistical variance in every direction, so
    no eigenvalue of W is much below 1. A systematic part has a few modes, so most are near 0.
    """
    whitened = values / np.outer(sigma, sigma)
    ratio = float(np.median(whitened.diagonal()))
    is_diagonal_given = np.allclose(whitened.diagonal(), 1, atol=1 - ROUNDED)
    like_inverse = np.all(np.abs(np.log10(values.diagonal() * sigma**2)) < 0.7)
    like_correlation = np.allclose(values.diagonal(), 1)
    foreign = ratio >= 10 or like_correlation or (like_inverse and not 0.5 < ratio < 2)
    if not foreign and cholesky(whitened - ROUNDED * np.eye(len(sigma))) is not None:
        return "total", "it contains the variances of the table's errors"
    spectrum = np.linalg.eigvalsh(whitened)
    if is_diagonal_given or spectrum[0] < -_NEGLIGIBLE:
        advice = IF_SYSTEMATIC if spectrum[0] >= -_NEGLIGIBLE else ""
        factorised(values, np.flatnonzero(rows) + 1, advice)
    if is_diagonal_given:
        return "total", "its diagonal is the square of the table's errors"
    if not foreign and np.median(spectrum) < _NEGLIGIBLE:
        return "systematic", "in most directions it holds far less than the table's errors"
    hint = " If it is an inverse or a correlation matrix, convert it first." if foreign else ""
    raise InputError(
        f"it cannot be told safely whether this is the total covariance or the systematic part: "
        f"its diagonal is typically {ratio:.3g} times the square of the table's errors.{hint} Say "
        "which with --covariance-kind total or --covariance-kind systematic"
    )
