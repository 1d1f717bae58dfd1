"""Turn light-curve parameters into distances, for tables such as JLA's that have none."""

import numpy as np

from irobust.arrays import Floats
from irobust.errors import InputError
from irobust.read import vocabulary
from irobust.read.cells import numbers
from irobust.read.columns import Choice, find
from irobust.read.rows import Rows
from irobust.read.table import RawTable


def is_needed(table: RawTable, chosen: dict[str, Choice], asked: bool) -> bool:
    """Say whether to apply alpha and beta; refuse a raw magnitude that comes without them."""
    label = table.label(chosen["mu"].index)
    if not asked and vocabulary.canonical(label) not in vocabulary.MAGNITUDE:
        return False
    shapes = [c for role in ("stretch", "colour") for c in _candidates(table, chosen, role)]
    if shapes and all((numbers(table.columns[column]) == 0).all() for column in shapes):
        table.notes.append(f"Stretch and colour are all zero, so {label} is already standardised.")
        return False
    if asked and not {"stretch", "colour"} <= chosen.keys():
        raise InputError(
            "--alpha and --beta need a stretch (x1) and a colour (c). Name them with "
            "--column stretch=NAME --column colour=NAME"
        )
    if shapes and not asked:
        raise InputError(
            f"{label} is a peak magnitude that is not standardised, so it is not a distance. Give "
            "--alpha and --beta, to use mB + alpha x1 - beta c (JLA found 0.141 and 3.101). If it "
            "is standardised after all, give 0 for both"
        )
    if not asked:
        table.warnings.append(f"{label} is used as a distance, so it must be standardised already.")
    return asked


def standardise(
    rows: Rows,
    chosen: dict[str, Choice],
    magnitude: Floats,
    error: Floats | None,
    alpha: float,
    beta: float,
) -> tuple[Floats, Floats | None]:
    """Return mu = mB + alpha x1 - beta c (Tripp's formula, up to the offset) and its error.

    sigma² = var(mB) + alpha² var(x1) + beta² var(c)
             + 2 alpha cov(mB, x1) - 2 beta cov(mB, c) - 2 alpha beta cov(x1, c)
    """
    table = rows.table
    stretch, colour = (chosen[role].index for role in ("stretch", "colour"))
    mu = magnitude + alpha * rows.values(stretch, "stretch") - beta * rows.values(colour, "colour")
    table.notes.append(
        f"Standardised as {table.label(chosen['mu'].index)} + {alpha:g} {table.label(stretch)} - "
        f"{beta:g} {table.label(colour)}. No host-mass step or bias correction is added"
        + (", and no intrinsic scatter." if table.added_variance is None else ".")
    )
    if error is None:
        return mu, None
    missing = []

    def term(what: str, *keys: str) -> Floats:
        if found := find(table, set(keys)):
            return rows.values(found[0], "term")
        missing.append(what)
        return np.zeros(len(table))

    def with_magnitude(what: str, amplitude_key: str, *keys: str) -> Floats:
        if find(table, set(keys)) or not (find(table, {amplitude_key}) and find(table, {"x0"})):
            return term(what, *keys)
        return -2.5 / np.log(10) * term(what, amplitude_key) / term("x0", "x0")  # SNANA's way

    def error_of(role: str, column: int) -> Floats:
        own = vocabulary.errors_of(vocabulary.canonical(table.label(column)))
        usual = vocabulary.errors_of(*set().union(*vocabulary.SUPERNOVAE[role]))
        return term(f"the error of {table.label(column)}", *(own if find(table, own) else usual))

    of_stretch, of_colour = error_of("stretch", stretch), error_of("colour", colour)
    variance = error**2 + (alpha * of_stretch) ** 2 + (beta * of_colour) ** 2
    # A covariance without its two variances could make the sum negative.
    alpha, beta = alpha * of_stretch.any(), beta * of_colour.any()
    variance += (
        2 * alpha * with_magnitude("cov(mB, x1)", "covx1x0", "covms", "covmbx1", "covx1mb")
        - 2 * beta * with_magnitude("cov(mB, c)", "covcx0", "covmc", "covmbc", "covcmb")
        - 2 * alpha * beta * term("cov(x1, c)", "covsc", "covx1c", "covcx1")
    )
    if missing:
        table.warnings.append(f"The errors leave out what the table lacks: {', '.join(missing)}.")
    usable = np.isfinite(variance) & (variance > 0)
    rows.flag(~usable, table.label(chosen["sigma"].index), variance, "the variance comes to {:g}")
    return mu, np.sqrt(np.where(usable, variance, np.nan))


def _candidates(table: RawTable, chosen: dict[str, Choice], role: str) -> list[int]:
    if role in chosen:
        return [chosen[role].index]
    return find(table, set().union(*vocabulary.SUPERNOVAE[role]))
