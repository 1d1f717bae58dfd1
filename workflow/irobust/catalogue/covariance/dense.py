"""Checks and algebra of dense matrices, with few copies: one of 10,000 rows takes 0.8 GB."""

from collections.abc import Iterator

import numpy as np

from irobust.arrays import Floats, Ints
from irobust.errors import InputError

#: The height of the strips in which a large matrix is worked through.
STRIP = 256


def strips(rows: int) -> Iterator[slice]:
    """Cut the rows of a matrix into strips."""
    return (slice(start, min(start + STRIP, rows)) for start in range(0, rows, STRIP))


def check_shape(shape: tuple[int, ...], rows: int) -> None:
    """Refuse a matrix that does not fit the catalogue."""
    if shape != (rows, rows):
        raise InputError(f"The covariance has shape {shape}, but the catalogue has {rows} rows.")


def mirrored(lower: Floats) -> Floats:
    """Fill in the upper triangle of a symmetric matrix, in place."""
    for part in strips(len(lower)):
        lower[: part.start, part] = lower[part, : part.start].T
        lower[part, part] = np.tril(lower[part, part]) + np.tril(lower[part, part], -1).T
    return lower


def is_final(values: Floats) -> bool:
    """Tell whether a matrix can be kept as it is: read-only, finite and exactly symmetric."""
    owner = values if values.base is None else values.base
    frozen = isinstance(owner, np.ndarray) and owner.flags.owndata and not owner.flags.writeable
    return (frozen and values.flags.c_contiguous) and all(
        np.isfinite(values[part]).all()
        and np.array_equal(values[part, : part.stop], values[: part.stop, part].T)
        for part in strips(len(values))
    )


def symmetrised(values: Floats, numbers: Ints, limit: float, floor: float = 0.0) -> Floats:
    """Average out an asymmetry of up to `limit` sqrt(C_ii C_jj), and refuse a larger one.

    No row's scale counts as less than `floor` times the median. Messages call rows by `numbers`.
    """
    if not np.isfinite(values).all():
        i, j = numbers[np.argwhere(~np.isfinite(values))[0]]
        raise InputError(f"The covariance in row {i}, column {j} is not a finite number")
    scale = np.sqrt(np.abs(values.diagonal()))
    scale = np.maximum(scale, floor * np.median(scale))
    mean, worst = np.empty(values.shape), (0.0, 0, 0)
    for part in strips(len(values)):
        right = slice(part.start, None)
        upper, mirror = values[part, right], values[right, part].T.copy()
        excess = np.abs(upper - mirror) - limit * np.outer(scale[part], scale[right])
        if excess.max() > worst[0]:
            row, column = divmod(int(excess.argmax()), excess.shape[1])
            worst = excess.max(), part.start + row, part.start + column
        mean[part, right] = (upper + mirror) / 2
        mean[right, part] = mean[part, right].T
    if worst[0]:
        _, i, j = worst
        raise InputError(
            f"The covariance is not symmetric: row {numbers[i]}, column {numbers[j]} holds "
            f"{values[i, j]:g}, and its mirror image {values[j, i]:g}"
        )
    return mean


def cholesky(values: Floats, overwrite: bool = False) -> Floats | None:
    """Return the lower factor, if there is one. A pivot at the level of rounding counts as zero."""
    from scipy.linalg.lapack import dpotrf

    least = 1e-12 * values.diagonal()
    # LAPACK stores by columns, so it works on the transpose without a further copy.
    upper, failed = dpotrf(values.T, lower=0, overwrite_a=overwrite)
    return upper.T if not failed and (upper.diagonal() ** 2 > least).all() else None


def inverse(factor: Floats, overwrite: bool = False) -> Floats:
    """Return the inverse of the matrix whose lower Cholesky factor is given."""
    from scipy.linalg.lapack import dpotri

    return mirrored(dpotri(factor.T, lower=0, overwrite_c=overwrite)[0].T)


def divided(x: Floats, factor: Floats, transposed: bool = False) -> Floats:
    """Return L^-1 x, or L^-T x, for each row of x (..., N) and a lower triangular L."""
    from scipy.linalg.blas import dtrsm, dtrsv

    rows, trans = np.reshape(x, (-1, len(factor))), int(not transposed)
    if len(rows) <= 3:
        solved = np.array([dtrsv(factor.T, row, trans=trans) for row in rows])
    else:
        solved = dtrsm(1.0, factor.T, rows.T, trans_a=trans).T
    return np.asarray(solved).reshape(np.shape(x))


def multiplied(x: Floats, factor: Floats) -> Floats:
    """Return L x for each row of x (..., N) and a lower triangular L."""
    return np.concatenate(
        [x[..., : part.stop] @ factor[part, : part.stop].T for part in strips(len(factor))], axis=-1
    )


def factorised(values: Floats, numbers: Ints, advice: str = "") -> Floats:
    """Return the Cholesky factor, or name the cause as far as it shows, followed by `advice`."""
    if (factor := cholesky(values)) is not None:
        return factor
    variance = values.diagonal()
    if variance.min() <= 0:
        cause = f"the variance in row {numbers[variance.argmin()]} is {variance.min():g}"
    else:
        size = np.abs(values)
        size /= np.sqrt(variance)
        size /= np.sqrt(variance)[:, None]
        np.fill_diagonal(size, 0)
        i, j = sorted(divmod(int(size.argmax()), len(size)))
        del size
        correlation = values[i, j] / np.sqrt(variance[i] * variance[j])
        if i != j and abs(correlation) > 1 - 1e-9:
            cause = f"rows {numbers[i]} and {numbers[j]} have a correlation of {correlation:g}"
        else:
            cause = f"its smallest eigenvalue is {np.linalg.eigvalsh(values)[0]:.3g}"
    raise InputError(f"The covariance is not positive definite: {cause}{advice}")
