"""Checking the columns of a catalogue, and making read-only copies of them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from irobust.arrays import Bools, Floats
from irobust.errors import InputError

#: How None, NaN, NumPy's masked constant and pandas' missing values print.
_NOTHING = ("None", "nan", "--", "<NA>", "NaT")


def frozen(values: NDArray[Any]) -> NDArray[Any]:
    """Make an array read-only."""
    values.flags.writeable = False
    return values


def _column(name: str, values: ArrayLike, rows: int | None) -> NDArray[Any]:
    column = np.array(values)
    if column.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, but has shape {column.shape}.")
    if rows is not None and len(column) != rows:
        raise InputError(f"{name} has {len(column)} rows, but z has {rows}.")
    return frozen(column)


def _missing(values: ArrayLike, column: NDArray[Any]) -> Bools:
    """Tell which entries are masked, or stand for nothing in a column of Python objects."""
    mask = getattr(values, "mask", None)
    missing = np.zeros(column.shape, dtype=bool)
    if mask is not None and not callable(mask):
        missing |= mask
    if isinstance(values, list | tuple) or column.dtype == object:
        entries = values if isinstance(values, list | tuple) else column
        missing |= [not isinstance(entry, str) and str(entry) in _NOTHING for entry in entries]
    return missing


def other_column(name: str, values: ArrayLike, rows: int) -> NDArray[Any]:
    """Check one of the other columns, and write NaN or empty text where it has no value."""
    column = _column(name, values, rows)
    if not (missing := _missing(values, column)).any() and column.dtype != object:
        return column
    known = np.array(column[~missing].tolist()) if column.dtype == object else column[~missing]
    # Whole numbers that a float would round are identifiers.
    kind = known.dtype.kind
    if kind in "bf" or (kind in "iu" and (np.abs(known) <= 2**53).all()):
        filled = np.full(rows, np.nan)
    else:
        known = known.astype(str)
        filled = np.zeros(rows, known.dtype)
    filled[~missing] = known
    return frozen(filled)


def name_column(names: ArrayLike | None, rows: int) -> NDArray[np.str_]:
    """Check the names, and call a row that has none by its number."""
    numbers = np.arange(1, rows + 1).astype(f"U{len(str(rows))}")
    if names is None:
        return frozen(numbers)
    column = _column("names", names, rows)
    if (missing := _missing(names, column)).any():
        return frozen(np.where(missing, np.char.add("row ", numbers), column.astype(str)))
    return frozen(column.astype(str))


def finite_column(name: str, values: ArrayLike, rows: int | None = None) -> Floats:
    """Check a column of finite numbers. A masked entry counts as missing."""
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if (mask := getattr(values, "mask", None)) is not None and not callable(mask):
        numbers[np.broadcast_to(mask, numbers.shape)] = np.nan
    numbers = _column(name, numbers, rows)
    if not np.isfinite(numbers).all():
        row = int(np.argmin(np.isfinite(numbers)))
        raise InputError(f"{name} is {numbers[row]} in row {row + 1}; it must be finite.")
    return numbers
