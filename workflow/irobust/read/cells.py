"""The spellings of a number, and columns of text turned into columns of values."""

import re
from typing import Any, TypeAlias

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from irobust.arrays import Bools, Floats
from irobust.catalogue.columns import SENTINELS

Cells: TypeAlias = NDArray[Any]  # one column: text as StringDType, or typed by its format

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "...", "…"}
_PLAIN = str.maketrans("−–‐‑‒－＋,．Dd０１２３４５６７８９", "------+..ee0123456789")
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+−-]?[1-9][0-9]{0,2},[0-9]{3}")


def as_text(values: Any) -> Cells:
    """Return the values as strings with no blanks around them."""
    return np.strings.strip(np.asarray(values, dtype=StringDType()))


def is_text(cells: Cells) -> bool:
    return cells.dtype.kind == "T"


def number(cell: str) -> float:
    """Read one number, with a Unicode minus, decimal comma or Fortran exponent; else NaN."""
    plain = cell.strip().removeprefix("'").translate(_PLAIN)
    return float(plain) if _NUMBER.fullmatch(plain) else np.nan


def count_numbers(row: list[str]) -> int:
    return sum(not np.isnan(number(cell)) for cell in row)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def numbers(cells: Cells) -> Floats:
    """Return a column as float64, with NaN where a cell is not a number."""
    if not is_text(cells):
        return cells.astype(np.float64)
    if not (np.strings.find(cells, "_") >= 0).any():  # Python would read 1_0 as 10
        try:
            with np.errstate(over="ignore"):
                return np.strings.replace(cells, ",", ".").astype(np.float64)
        except ValueError:
            pass
    return np.array([number(cell) for cell in cells.tolist()], dtype=np.float64)


def doubtful_comma(cells: Cells) -> str | None:
    """Return a cell such as 1,234 if nothing in its column shows the comma to be a decimal one."""
    if not is_text(cells):
        return None
    commas = cells[np.strings.find(cells, ",") >= 0].tolist()
    doubtful = [cell for cell in commas if _THOUSANDS.fullmatch(cell)]
    has_points = (np.strings.find(cells, ".") >= 0).any()
    return doubtful[0] if doubtful and (has_points or len(doubtful) == len(commas)) else None


def lone_sentinels(values: Floats, gap: float = 0.0) -> Bools:
    """Mark sentinels that lie below all other values by more than `gap` times their range."""
    marked = np.isin(values, SENTINELS)
    rest = values[~marked & np.isfinite(values)]
    if not rest.size:
        return marked
    with np.errstate(over="ignore", invalid="ignore"):
        return marked & (values < rest.min() - gap * np.ptp(rest))


def typed(cells: Cells) -> Cells:
    """Return a column that the fit does not use as bool, int64 or float64, or else as text.

    Missing values and sentinels become NaN, so that a sweep along the column leaves them out.
    """
    if cells.dtype.kind == "b":
        return cells
    if is_text(cells):
        first = [cell for cell in cells[:50].tolist() if not is_missing(cell)]
        if count_numbers(first) < len(first):
            words = [cell.lower() for cell in cells.tolist()]
            return np.array(words) == "true" if set(words) <= {"true", "false"} else cells
    values = numbers(cells)
    unread = np.isnan(values)
    if is_text(cells) and not all(map(is_missing, cells[unread].tolist())):
        return cells
    values[lone_sentinels(values)] = np.nan
    if cells.dtype.kind != "f" and np.isfinite(values).all():
        try:
            return cells.astype(np.int64)
        except (ValueError, OverflowError):
            pass
    return values
