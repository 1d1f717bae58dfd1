"""Turn light-curve parameters into distances, for tables such as JLA's that have none."""

from collections.abc import Collection

import numpy as np

from irobust.arrays import Floats
from irobust.errors import InputError
from irobust.read import vocabulary
from irobust.read.rows import Rows
from irobust.read.table import Column, RawTable

# Each covariance of two parameters: its usual names, and those of the same with x0 in place of mB.
_COVARIANCES = {
    "cov(mB, x1)": ({"covms", "covmbx1", "covx1mb"}, {"covx1x0", "covsx0"}),
    "cov(mB, c)": ({"covmc", "covmbc", "covcmb"}, {"covcx0"}),
    "cov(x1, c)": ({"covsc", "covx1c", "covcx1"}, set()),
}


def is_needed(
    table: RawTable, chosen: dict[str, Column], alpha: float | None, beta: float | None
) -> bool:
    """Say whether to apply alpha and beta; refuse a raw magnitude that comes without them."""
    label, shapes, asked = chosen["mu"].label, [], alpha is not None
    if alpha == beta == 0:
        table.notes.append(f"Alpha and beta are 0, so {label} is taken as already standardised.")
        return False
    if not asked and chosen["mu"].key not in vocabulary.MAGNITUDE:
        return False
    for role in ("stretch", "colour"):
        shapes += [chosen[role]] if role in chosen else table.find(*vocabulary.SUPERNOVAE[role])
    if shapes and all((column.numbers == 0).all() for column in shapes):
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
    rows: Rows, chosen: dict[str, Column], error: Floats | None, alpha: float, beta: float
) -> tuple[Floats, Floats | None]:
    """Return mu = mB + alpha x1 - beta c (Tripp's formula, up to the offset) and its error.

    sigma² = var(mB) + alpha² var(x1) + beta² var(c)
             + 2 alpha cov(mB, x1) - 2 beta cov(mB, c) - 2 alpha beta cov(x1, c)
    """
    table = rows.table
    magnitude, stretch, colour = chosen["mu"], chosen["stretch"], chosen["colour"]
    mu = rows.values(magnitude, "mu") + alpha * rows.values(stretch) - beta * rows.values(colour)
    table.notes.append(
        f"Standardised as {magnitude.label} + {alpha:g} {stretch.label} - {beta:g} {colour.label}. "
        "No host-mass step or bias correction is added"
        + (", and no intrinsic scatter." if table.added_variance is None else ".")
    )
    if error is None:
        return mu, None
    missing = []

    def term(what: str, keys: set[str], with_x0: Collection[str] = ()) -> Floats:
        if found := table.find(keys):
            return rows.values(found[0])
        if (found := table.find(with_x0)) and (x0 := table.find({"x0"})):
            return -2.5 / np.log(10) * rows.values(found[0]) / rows.values(x0[0])
        missing.append(what)
        return np.zeros(len(table))

    def error_of(role: str) -> Floats:
        own = vocabulary.errors_of(chosen[role].key)
        usual = vocabulary.errors_of(*vocabulary.KEYS[role])
        return term(f"the error of {chosen[role].label}", own if table.find(own) else usual)

    of_stretch, of_colour = error_of("stretch"), error_of("colour")
    m_x1, m_c, x1_c = (term(what, *keys) for what, keys in _COVARIANCES.items())
    # A covariance without its two variances could make the sum negative.
    alpha, beta = alpha * of_stretch.any(), beta * of_colour.any()
    variance = error**2 + (alpha * of_stretch) ** 2 + (beta * of_colour) ** 2
    variance += 2 * alpha * m_x1 - 2 * beta * m_c - 2 * alpha * beta * x1_c
    if missing:
        table.warnings.append(f"The errors leave out what the table lacks: {', '.join(missing)}.")
    usable = np.isfinite(variance) & (variance > 0)
    rows.flag(~usable, chosen["sigma"].label, variance, "the variance comes to {:g}")
    return mu, np.sqrt(np.where(usable, variance, np.nan))
