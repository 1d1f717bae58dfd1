"""Decide what a matrix is, whatever its container, and make the catalogue's covariance of it.

Three things are decided: whether it is an inverse, whether it is the total or the systematic part,
and whether its rows are in the table's order. The evidence is the table's errors or, in a table
that has none, the scatter of its values. What the user states is not decided again.
"""

from typing import Any, NoReturn

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue.covariance import cholesky, factorised, symmetrised
from irobust.catalogue.covariance import inverse as inverse_of
from irobust.errors import InputError
from irobust.read.table import Column, RawMatrix, RawTable

KINDS = ("total", "systematic", "inverse")
_ROUNDED = 0.8  # an error printed as 0.05 may be 0.045, whose square is 0.81 of it
_NEGLIGIBLE = 0.05
_FAR = 10.0  # a variance this many times another does not describe the same measurement
_ASYMMETRY = 1e-3  # of sqrt(C_ii C_jj): what rounding to three or four digits can leave
_LEAST_SCALE = 0.1  # of the median row's, since a systematic part may have empty rows
_SAMPLE = 2000  # rows whose eigenvalues stand for those of a larger matrix
_STATED = "stated by the user"


class Evidence:
    """What a table says of its matrix. `values` are in the order of z, less any known trend."""

    def __init__(self, column: Column | None, sigma: Floats | None, values: Floats) -> None:
        #: The error of every row, cut or not, and NaN where it has none. None without errors.
        self.sigma = (
            None if sigma is None else np.where((sigma > 0) & (sigma < np.inf), sigma, np.nan)
        )
        self.label, self.for_plots = (column.label, column.for_plots) if column else ("", False)
        steps = np.abs(np.diff(values, 2))
        #: The scatter of the values from one row to the next; 0 if it cannot be measured.
        self.scatter = np.median(steps) / (0.6745 * 6**0.5) if len(steps) >= 5 else np.float64(0)


def interpret(
    raw: RawTable, table: Evidence, kept: Bools, stated: str | None
) -> tuple[Floats, dict[str, Any]]:
    """Return the total covariance of the kept rows, and what the table's matrix was taken for."""
    matrix, warnings = raw.matrix, raw.warnings
    assert matrix is not None
    values, size = matrix.values, len(matrix.values)
    if size != len(kept):
        hint = ". It must cover the rows that are cut too" if size == kept.sum() else ""
        raise InputError(f"it is {size} x {size}, but the table has {len(kept)} rows{hint}")
    if stated == "systematic" and table.sigma is None:
        raise InputError("it cannot be the systematic part: the table has no errors of its own")
    inverse, reason = _is_inverse(matrix, table, stated, warnings)
    if inverse:
        _symmetrise(values, np.ones(size, dtype=bool))
        if (factor := cholesky(values, overwrite=True)) is None:
            raise InputError(
                f"it is taken as an inverse ({reason}), but is not positive definite. If it is "
                "something else, say so with --covariance-kind"
            )
        values = inverse_of(factor, overwrite=True)
    diagonal = values.diagonal().copy()
    values = _cut(values, kept)
    if not inverse:
        _symmetrise(values, kept)
    kind: str | None = stated if stated == "systematic" else "total"
    if not (stated or inverse):
        if table.sigma is None:
            reason = "the table has no errors of its own"
        elif table.for_plots:
            reason = "a table with *_DIAG errors (Pantheon+) is released with its total"
        else:
            kind, reason = _total_or_systematic(values, table.sigma[kept], matrix.usual_kind)
    if kind != "systematic" and table.sigma is not None:
        _check_order(diagonal, table)
        ratio = diagonal[kept] / table.sigma[kept] ** 2
        if kind is None or (inverse and not stated and not _is_near(_typical(ratio))):
            if not inverse and (values.diagonal() > 0).any():
                _check_semidefinite(values, kept)
            _ask(f"its variances come to typically {_typical(ratio):.3g} times {table.label}²")
        warnings += _compare(ratio, table)
    added = 0.0 if raw.added_variance is None else raw.added_variance[kept]
    if kind == "systematic" and table.sigma is not None:
        added = added + table.sigma[kept] ** 2
    np.fill_diagonal(values, values.diagonal() + added)
    values.flags.writeable = False
    return values, {
        "file": matrix.name,
        "format": matrix.format,
        "size": size,
        "kind": "systematic" if kind == "systematic" else "total",
        "inverse": bool(inverse),
        "reason": reason,
    }


def explain_failure(total: Floats, kept: Bools, record: dict[str, Any]) -> None:
    """Say why a total is not positive definite, calling its rows as the table does."""
    advice = ". If it is only the systematic part, say --covariance-kind systematic"
    if record["kind"] == "systematic":
        advice = ", even with the table's errors added"
    factorised(total, np.flatnonzero(kept) + 1, "" if record["inverse"] else advice)


def _is_inverse(
    matrix: RawMatrix, table: Evidence, stated: str | None, warnings: list[str]
) -> tuple[bool, str]:
    """Tell by the diagonal: a total's is near sigma², and its inverse's near 1 / sigma²."""
    diagonal, usual = matrix.values.diagonal(), matrix.usual_kind == "inverse"
    if stated and not (stated == "total" and usual):
        return stated == "inverse", _STATED
    if table.sigma is None:
        if matrix.usual_kind == "systematic":  # a dataset's codes invert nothing
            return False, _STATED
        # The scatter is rough evidence: enough to stop at, and not enough to act on.
        taken, other = (_typical(diagonal) ** power for power in ((-1, 1) if usual else (1, -1)))
        off, other_off = np.abs(np.log(np.array([taken, other]) / table.scatter**2))
        if off > max(other_off, np.log(_FAR)) and np.isfinite(off):
            if stated:
                return False, _STATED
            _ask(
                f"as {'an inverse' if usual else 'a covariance'} it gives errors of typically "
                f"{taken**0.5:.2g}, but the table scatters by {table.scatter:.2g}, which fits "
                f"{'a covariance' if usual else 'an inverse'} better"
            )
        inverse, reason = usual, "the table has no errors, and such files usually hold the inverse"
        if _is_near(taken, 5) and not stated:
            warnings.append(_could_be_either(matrix, inverse))
    else:
        direct, inverted = diagonal / table.sigma**2, 1 / (diagonal * table.sigma**2)
        if not stated and np.allclose(diagonal, 1) and not _is_near(_typical(direct), 1.25):
            raise InputError("it is a correlation matrix. Multiply it by the errors of both rows")
        inverse = _is_near(_typical(inverted)) and _misfit(inverted) < _misfit(direct)
        reason = f"its diagonal is near 1 / {table.label}²"
        if inverse and _typical(direct) < _FAR:  # errors near or above 1 allow either reading
            if stated:
                return False, _STATED
            if usual:
                warnings.append(_could_be_either(matrix, inverse))
            elif (np.abs(np.log10(inverted)) > 0.7).any():
                inverse = False
            else:
                _ask(f"{reason}, like an inverse's, but errors this large allow a covariance too")
    if stated and inverse:
        warnings.append(
            f"{matrix.name} is said to be the total, and plainly holds its inverse, so it is "
            "inverted. The word for that is --covariance-kind inverse."
        )
    return inverse, _STATED if stated and not inverse else reason


def _could_be_either(matrix: RawMatrix, inverse: bool) -> str:
    return (
        f"{matrix.name} is taken as {'an inverse' if inverse else 'a covariance'}, but with errors "
        "this large a covariance and its inverse look alike. Say which with --covariance-kind."
    )


def _total_or_systematic(
    values: Floats, sigma: Floats, usual_kind: str | None
) -> tuple[str | None, str]:
    """Tell by W = C_ij / (sigma_i sigma_j), and return None where it does not show.

    A total holds the statistical variance in every direction, so no eigenvalue of W is much below
    1. A systematic part has a few modes, so most are near 0, unless its diagonal was left out.
    """
    if not np.isfinite(sigma).all():
        _ask("some rows of the table have no usable error to compare it with")
    if usual_kind == "systematic":
        return usual_kind, "CosmoMC and Cobaya add this table's errors to a dataset's matrices"
    ratio = values.diagonal() / sigma**2
    if _typical(ratio) >= _FAR:
        return None, ""
    if np.abs(ratio).max() < _NEGLIGIBLE:
        return "systematic", "its diagonal is negligible beside the table's errors"
    if np.allclose(ratio, 1, atol=1 - _ROUNDED):
        return "total", "its diagonal is the square of the table's errors"
    rows = np.linspace(0, len(sigma) - 1, min(len(sigma), _SAMPLE)).round().astype(int)
    whitened = values[np.ix_(rows, rows)] / np.outer(sigma[rows], sigma[rows])
    if cholesky(whitened - _ROUNDED * np.eye(len(rows))) is not None:
        return "total", "it contains the variances of the table's errors"
    spectrum = np.linalg.eigvalsh(whitened)
    if spectrum[0] > -_NEGLIGIBLE and np.median(spectrum) < _NEGLIGIBLE:
        return "systematic", "in most directions it holds far less than the table's errors"
    return None, ""


def _check_order(diagonal: Floats, table: Evidence) -> None:
    """Refuse a total whose variances fall short of the table's, but would not in another order."""
    assert table.sigma is not None
    known = (table.sigma > 0) & (diagonal > 0)
    found, sigma = diagonal[known], table.sigma[known]
    if len(found) < 2:
        return
    digits = next((n for n in range(6) if np.allclose(sigma.round(n), sigma, 0, 1e-9)), 6)
    own = (sigma - 0.5 * 10.0**-digits) ** 2  # the least that each was before it was rounded
    reordered = np.sort(found) / np.sort(own)
    # Where the two do not rise together at all, even a small shortfall is a sign.
    least = _ROUNDED if np.corrcoef(np.log(found), np.log(own))[0, 1] > 0.5 else 0.98
    allowed = 0.0
    if table.for_plots:  # Pantheon+'s are about twice the variances, and far more in a few rows
        least, allowed = _ROUNDED * min(1, _typical(reordered)), 0.1 * len(found)
    short = int((found < least * own).sum())
    if short > max(allowed, 4 * (reordered < least).sum()):
        raise InputError(
            f"its rows are not in the table's order: in {short:,} of {len(found):,} rows its "
            f"variance is too small for {table.label}, and in another order they would agree. Give "
            "the table that was released with this matrix, and add this table's columns with "
            "--metadata FILE. If the order is right after all, say --column sigma=none"
        )


def _compare(ratio: Floats, table: Evidence) -> list[str]:
    """Warn of a total that does not go with the table's errors."""
    if not np.isfinite(ratio).any():
        return []
    if not _is_near(_typical(ratio)):
        problem = f"is typically {_typical(ratio):.3g} times"
    elif (ratio < _ROUNDED).any() and not table.for_plots:
        problem = f"is, in {(ratio < _ROUNDED).sum()} row(s), less than"
    else:
        return []
    return [
        f"The covariance's diagonal {problem} the square of {table.label}. Check that it is this "
        "table's total covariance, in the same row order."
    ]


def _check_semidefinite(values: Floats, kept: Bools) -> None:
    """A matrix of no kind may simply be damaged, which is the more useful thing to say."""
    nudged = values.copy()
    np.fill_diagonal(nudged, values.diagonal() + _NEGLIGIBLE * _typical(values.diagonal()))
    if cholesky(nudged) is None:
        factorised(values, np.flatnonzero(kept) + 1)


def _ask(evidence: str) -> NoReturn:
    raise InputError(
        f"it cannot be told safely what this matrix is: {evidence}. Say which it is, with "
        "--covariance-kind total, --covariance-kind systematic or --covariance-kind inverse"
    )


def _typical(values: Floats) -> np.float64:
    known = values[~np.isnan(values)]
    return np.float64(np.median(known) if known.size else np.nan)


def _is_near(ratio: float, factor: float = _FAR) -> bool:
    return bool(1 / factor < ratio < factor)


def _misfit(ratio: Floats) -> float:
    """Measure how far variances are from the table's. Falling short of them counts double."""
    log = np.log(np.abs(ratio))
    return _typical(np.maximum(log, -2 * log))


def _symmetrise(values: Floats, kept: Bools) -> None:
    values[...] = symmetrised(values, np.flatnonzero(kept) + 1, _ASYMMETRY, _LEAST_SCALE)


def _cut(values: Floats, kept: Bools) -> Floats:
    """Move the block of the kept rows to the start of the matrix's own memory."""
    if kept.all():
        return values
    rows = np.flatnonzero(kept)
    block = values.reshape(-1)[: len(rows) ** 2].reshape(len(rows), len(rows))
    for new, old in enumerate(rows):
        block[new] = values[old, rows]
    return block
