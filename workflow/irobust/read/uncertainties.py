"""A catalogue's errors, from the table's column of them and from its matrix."""

from typing import Any

import numpy as np

from irobust.arrays import Floats
from irobust.errors import InputError
from irobust.read import covariance
from irobust.read.files import naming
from irobust.read.rows import Rows
from irobust.read.table import Column, RawMatrix

_PLACEHOLDER = 1e-3  # a variance below this share of the matrix's is no measurement's


def of_table(rows: Rows, column: Column | None, stated: str | None) -> Floats | None:
    """Return the table's errors, or None if it leaves them all to its matrix."""
    table, matrix = rows.table, rows.table.matrix
    if column is None:
        return None
    sigma = column.numbers
    if matrix is None:
        if (sigma == 0).all():
            raise InputError(
                f"every error in column {column.label} is 0. A table like this (Union3) has its "
                "errors in a matrix: give that with --covariance"
            )
        return rows.values(column, "sigma")
    diagonal = matrix.values.diagonal()
    least = min(diagonal.min(), 1 / diagonal.max())  # whether or not the matrix is an inverse
    if not (sigma > 0).any():
        return None
    if stated != "systematic" and np.nanmax(sigma) ** 2 < _PLACEHOLDER * least:
        table.notes.append(f"{column.label} is negligible beside the matrix, and is not used.")
        return None
    kind = stated or matrix.usual_kind
    if kind in ("total", "inverse") or (kind is None and _are_for_plots(column)):
        return sigma  # they are only compared with the matrix, so they may have gaps
    return rows.values(column, "sigma")


def independent(rows: Rows, column: Column, sigma: Floats) -> Floats:
    """Return the errors of the kept rows of a table that has no matrix."""
    table, kept = rows.table, rows.kept
    if _are_for_plots(column):
        table.warnings.append(
            f"{column.label} is for plotting only, and is not the diagonal of the covariance. For "
            "cosmology, give the matrix with --covariance."
        )
    if rows.supernovae and (repeats := kept.sum() - len(set(rows.names[kept].tolist()))):
        table.warnings.append(
            f"{repeats} row(s) repeat the name of another. Without a covariance, the rows of one "
            "supernova count as independent."
        )
    added = 0.0 if table.added_variance is None else table.added_variance[kept]
    return np.hypot(sigma[kept], np.sqrt(added))


def evidence(column: Column | None, sigma: Floats | None, values: Floats) -> covariance.Evidence:
    """Gather what a matrix is judged by. `values` are in the order of z, less any known trend."""
    steps = np.abs(np.diff(values, 2))
    scatter = float(np.median(steps)) / (0.6745 * 6**0.5) if len(steps) >= 5 else 0.0
    if column is None or sigma is None:
        return covariance.Evidence(None, "", False, scatter)
    usable = np.where(np.isfinite(sigma) & (sigma > 0), sigma, np.nan)
    return covariance.Evidence(usable, column.label, _are_for_plots(column), scatter)


def total(
    rows: Rows, matrix: RawMatrix, known: covariance.Evidence, stated: str | None, raw: bool
) -> tuple[Floats, dict[str, Any]]:
    """Return the covariance of the kept rows, and what the matrix was taken for.

    `raw` says that the table's magnitudes had to be standardised.
    """
    table, kept = rows.table, rows.kept
    added = 0.0 if table.added_variance is None else table.added_variance[kept]
    with naming(matrix.name):
        values, record = covariance.interpret(matrix, known, kept, stated, table.warnings)
        if record["kind"] == "systematic" and known.sigma is not None:
            if raw and not stated and table.added_variance is None:
                raise InputError(
                    "a table that needs --alpha and --beta is released with six matrices, of mB, "
                    "stretch, colour and their pairs, and this may be only one. Give the .dataset "
                    "file that names them in place of the table. If this is their sum for your "
                    "alpha and beta, say --covariance-kind systematic"
                )
            added = added + known.sigma[kept] ** 2
    np.fill_diagonal(values, values.diagonal() + added)
    values.flags.writeable = False
    return values, record


def _are_for_plots(column: Column) -> bool:
    """Recognise the *_DIAG errors of Pantheon+."""
    return column.key.endswith("errdiag")
