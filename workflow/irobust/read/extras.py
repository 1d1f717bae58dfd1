"""The columns that the fit does not use, kept for cuts and splits."""

import re
import warnings
from contextlib import suppress

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue.checking import name_column
from irobust.errors import InputError
from irobust.read import limits
from irobust.read.cells import (
    SENTINELS,
    Cells,
    as_text,
    is_missing,
    is_text,
    number,
    numbers,
    typed,
)
from irobust.read.columns import STANDARD
from irobust.read.table import Column, RawTable

_FLAGS = ("rejected", "contaminated")  # later stages take these for booleans
_DEGREES = {  # in one of each unit
    **dict.fromkeys(("h", "hr", "hour"), 15.0),
    **dict.fromkeys(("rad", "radian"), 180 / np.pi),
    "arcmin": 1 / 60,
    "arcsec": 1 / 3600,
}


def labels(cells: Cells) -> Cells:
    """Return a column of names as text; the number 6696.0 is the name 6696."""
    if cells.dtype.kind == "f":
        return as_text(["" if np.isnan(v) else f"{v:.15g}" for v in cells.tolist()])
    return as_text(cells)


def names(table: RawTable, column: Column | None) -> Cells:
    """Return each row's name; a row without one is named by its number in the table."""
    if column is None:
        return name_column(None, len(table))
    given = fixed_width(labels(column.cells), "name")
    return name_column(np.ma.masked_equal(given, ""), len(table))


def fixed_width(cells: Cells, label: str) -> Cells:
    """Return text as an ordinary NumPy string array, in which the longest cell sets the size."""
    if not is_text(cells):
        return cells
    longest = int(np.strings.str_len(cells).max(initial=1))
    if longest * len(cells) > limits.MAX_TEXT:
        raise InputError(f"a cell of {longest:,} characters in column {label} is too long")
    return cells.astype(f"U{longest}")


def collect(table: RawTable, chosen: dict[str, Column]) -> dict[str, Cells]:
    """Return the standard keys, and all other columns under their own names.

    A standard column that holds nothing (CosmoMC fills them with zeros) leaves `chosen`.
    """
    kept: dict[str, Cells] = {}
    for role in (role for role in STANDARD if role in chosen):
        values = _standard(table, chosen[role], role)
        if not is_text(values):
            _warn_of_text(table, chosen[role], np.isnan(values))
        known = values[values != ""] if is_text(values) else values[~np.isnan(values)]
        if (known != ("0" if is_text(values) else 0)).any():
            kept[role] = values
        else:
            del chosen[role]
    if "ra" in kept and "dec" in kept:
        unknown = np.isnan(kept["ra"]) | np.isnan(kept["dec"])
        unknown |= (kept["ra"] == 0) & (kept["dec"] == 0)
        kept["ra"][unknown] = kept["dec"][unknown] = np.nan
    for column in table.find({"probccbeams"})[:1]:  # SNANA's BBC output gives the complement
        other = _standard(table, column, "prob_ia")
        if (other > 0).any():
            kept.setdefault("prob_ia", 1 - other)
    roles = {choice.index: role for role, choice in chosen.items()}
    for index, cells in enumerate(table.columns):
        label, role = table.column(index).label, roles.get(index, "")
        if (role and role not in STANDARD) or label == role:
            continue
        values = kept[role] if role else typed(cells)
        if label in kept or label in STANDARD or (label in _FLAGS and values.dtype != bool):
            label = f"{label} (column {index + 1})"
        kept[label] = values
    return {label: fixed_width(values, label) for label, values in kept.items()}


def _warn_of_text(table: RawTable, column: Column, unknown: Bools) -> None:
    """Tell of cells that are unknown only because they could not be read."""
    cells = column.cells[unknown]
    unread = cells[np.isnan(numbers(cells))].tolist() if is_text(cells) else []
    if unread := [cell for cell in unread if not is_missing(cell)]:
        table.warnings.append(
            f"{len(unread):,} cell(s) of {column.label}, such as {unread[0][:40]!r}, are "
            "not numbers, and count as unknown."
        )


def _standard(table: RawTable, column: Column, role: str) -> Cells:
    if role == "survey":
        text = labels(column.cells).tolist()
        plain = {v: re.sub(r"^(-?[0-9]+)[.,]0$", r"\1", v) for v in set(text)}  # 10.0 is survey 10
        plain = {v: "" if is_missing(p) or number(p) in SENTINELS else p for v, p in plain.items()}
        return as_text([plain[v] for v in text])
    values = _degrees(table, column, role) if role in ("ra", "dec") else column.numbers
    if role == "dec":  # -9 is a declination; it goes if the right ascension is missing too
        return np.where(np.abs(values) <= 90, values, np.nan)
    unknown = np.isin(values, SENTINELS) | np.isinf(values)
    if role == "ra":
        unknown |= np.abs(values) > 360
    if role == "host_mass":
        unknown |= values <= 0
    if role == "prob_ia":
        unknown |= (values < 0) | (values > 1)
    return np.where(unknown, np.nan, values)


def _degrees(table: RawTable, column: Column, role: str) -> Floats:
    """Return angles in degrees, from the column's unit or from sexagesimal text."""
    values, missing = column.numbers, np.isin(column.numbers, SENTINELS)
    unread = np.isnan(values)
    if is_text(column.cells) and unread.any() and (unread | missing | (values == 0)).all():
        return np.where(unread, _sexagesimal(column.cells, hours=role == "ra"), values)
    unit = table.units.get(column.index) or re.split(r"[\[(]", column.label)[-1]
    factor = _DEGREES.get(unit.strip("[]() ").lower().removesuffix("s"), 1.0)
    return values * factor if role == "dec" else np.where(missing, np.nan, values * factor)


def _sexagesimal(cells: Cells, hours: bool) -> Floats:
    from astropy.coordinates import Angle

    degrees = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells.tolist()):
        with suppress(ValueError, ArithmeticError), warnings.catch_warnings(action="ignore"):
            degrees[row] = Angle(cell, unit="hourangle" if hours else "deg").degree
    return degrees
