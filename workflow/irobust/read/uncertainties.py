"""How the table's errors and the matrix combine, and what the user should know of them."""

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.covariance import factorised
from irobust.errors import InputError
from irobust.read import covariance, vocabulary
from irobust.read.cells import numbers
from irobust.read.columns import Choice
from irobust.read.matrix import RawMatrix
from irobust.read.table import RawTable


def _is_for_plots(table: RawTable, column: int) -> bool:
    return vocabulary.canonical(table.headers[column]).endswith("errdiag")


def kind_by_layout(
    table: RawTable, chosen: dict[str, Choice], matrix: RawMatrix | None, stated: str | None
) -> tuple[str | None, str]:
    """Return the matrix's kind and the reason, where the files' layout settles it."""
    errors = chosen.get("sigma")
    if errors and (numbers(table.columns[errors.index]) == 0).all():
        if matrix is None:
            raise InputError(
                f"every error in column {table.label(errors.index)} is 0. A table like this "
                "(Union3) has its errors in a matrix: give that with --covariance"
            )
        errors = None
    if matrix is None:
        return None, ""
    if matrix.inverse:
        reason = "SNANA stores the inverse of the total"
    elif errors is None:
        reason = "the table has no errors of its own"
    elif _is_for_plots(table, errors.index):
        reason = "a table with *_DIAG errors (Pantheon+) is released with its total"
        return stated or "total", "stated by the user" if stated else reason
    else:
        return stated, "stated by the user"
    if stated == "systematic":
        raise InputError(f"the matrix cannot be the systematic part: {reason}")
    return "total", reason


def total(
    matrix: RawMatrix, kept: Bools, sigma: Floats | None, kind: str | None, reason: str
) -> tuple[Floats, str, str]:
    """Return the total covariance of the kept rows, the matrix's kind, and the reason for it."""
    values = covariance.cut(matrix, kept)
    if kind is None:
        assert sigma is not None
        kind, reason = covariance.tell_kind(values, sigma, kept)
    advice = "" if matrix.inverse else covariance.IF_SYSTEMATIC
    if kind == "systematic":
        assert sigma is not None
        values, advice = values + np.diag(sigma**2), ", even with the table's errors added"
    factorised(values, np.flatnonzero(kept) + 1, advice)
    return values, kind, reason


def compare_errors(table: RawTable, column: int, total: Floats, kept: Bools) -> None:
    """Warn of a total that does not go with the table's errors."""
    errors = numbers(table.columns[column])[kept]
    ratio = total.diagonal()[errors > 0] / errors[errors > 0] ** 2
    if not ratio.size:
        return
    if not 0.1 < np.median(ratio) < 10:
        problem = f"is typically {np.median(ratio):.3g} times"
    elif ratio.min() < covariance.ROUNDED and not _is_for_plots(table, column):
        problem = f"is, in {(ratio < covariance.ROUNDED).sum()} row(s), less than"
    else:
        return
    table.warnings.append(
        f"The covariance's diagonal {problem} the square of {table.label(column)}. Check that it "
        "is this table's total covariance, in the same row order."
    )


def warn_of_diagonal(table: RawTable, chosen: dict[str, Choice], names: list[str]) -> None:
    if _is_for_plots(table, chosen["sigma"].index):
        table.warnings.append(
            f"{table.label(chosen['sigma'].index)} is for plotting only, and is not the diagonal "
            "of the covariance. For cosmology, give the matrix with --covariance."
        )
    if repeats := len(names) - len(set(names)):
        table.warnings.append(
            f"{repeats} row(s) repeat the name of another. Without a covariance, the rows of one "
            "supernova count as independent."
        )
