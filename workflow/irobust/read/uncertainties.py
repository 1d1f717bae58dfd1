"""What the table says of its own errors, and what the user should know of them."""

import numpy as np

from irobust.arrays import Floats
from irobust.errors import InputError
from irobust.read import vocabulary
from irobust.read.cells import numbers
from irobust.read.columns import Choice
from irobust.read.covariance import Evidence
from irobust.read.table import RawTable


def are_for_plots(table: RawTable, chosen: dict[str, Choice]) -> bool:
    """Recognise the *_DIAG errors of Pantheon+."""
    label = table.label(chosen["sigma"].index) if "sigma" in chosen else ""
    return vocabulary.canonical(label).endswith("errdiag")


def are_given(table: RawTable, chosen: dict[str, Choice], has_matrix: bool) -> bool:
    """Say whether the table has errors. A column of zeros leaves them all to a matrix."""
    if "sigma" not in chosen:
        return False
    all_zero = (numbers(table.columns[chosen["sigma"].index]) == 0).all()
    if all_zero and not has_matrix:
        raise InputError(
            f"every error in column {table.label(chosen['sigma'].index)} is 0. A table like this "
            "(Union3) has its errors in a matrix: give that with --covariance"
        )
    return not all_zero


def evidence(
    table: RawTable, chosen: dict[str, Choice], sigma: Floats | None, z: Floats, values: Floats
) -> Evidence:
    """Gather what a matrix is judged by. `values` are the kept rows', less any known trend."""
    steps = np.abs(np.diff(values[np.argsort(z, kind="stable")], 2))
    scatter = np.median(steps) / (0.6745 * 6**0.5) if len(steps) >= 5 else 0.0
    if sigma is None:
        return Evidence(None, "", False, float(scatter))
    usable = np.isfinite(sigma) & (sigma > 0)
    label, for_plots = table.label(chosen["sigma"].index), are_for_plots(table, chosen)
    return Evidence(np.where(usable, sigma, np.nan), label, for_plots, float(scatter))


def warn_of_diagonal(table: RawTable, chosen: dict[str, Choice], names: list[str]) -> None:
    if are_for_plots(table, chosen):
        table.warnings.append(
            f"{table.label(chosen['sigma'].index)} is for plotting only, and is not the diagonal "
            "of the covariance. For cosmology, give the matrix with --covariance."
        )
    if repeats := len(names) - len(set(names)):
        table.warnings.append(
            f"{repeats} row(s) repeat the name of another. Without a covariance, the rows of one "
            "supernova count as independent."
        )
