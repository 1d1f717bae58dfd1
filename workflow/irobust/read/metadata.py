"""Join the columns of a second table by name, so that the rows keep the order of their matrix."""

from collections import defaultdict
from typing import Any

import numpy as np

from irobust.errors import InputError
from irobust.read import extras, vocabulary
from irobust.read.cells import Cells
from irobust.read.columns import STANDARD, Overrides
from irobust.read.description import some
from irobust.read.table import Column, RawTable

_LISTED = 1000  # names that the record lists; the warnings count them all


def share_out(asked: Overrides, tables: list[RawTable]) -> list[Overrides]:
    """Divide the user's choice of columns between the table and those that are joined to it.

    A standard role that is given by name goes to the first table that has such a column.
    """
    owner = dict.fromkeys(asked, tables[0])
    for role, name in asked.items():
        if role in STANDARD and isinstance(name, str) and not name.isdecimal():
            having = (table for table in tables if table.find({vocabulary.canonical(name)}))
            owner[role] = next(having, tables[:2][-1])
    return [
        {r: name if owner[r] is table else None for r, name in asked.items()} for table in tables
    ]


def join(
    other: RawTable,
    chosen: dict[str, Column],
    table: RawTable,
    names: Cells,
    own: dict[str, Cells],
    name_key: str,
) -> tuple[dict[str, Cells], dict[str, Any]]:
    """Return the columns of `other` that `own` lacks, one value for each name, and a record."""
    key, their_names = _names_in(other, names, name_key)
    values = extras.collect(other, chosen | {"name": key})
    rows_of = defaultdict(list)
    for row, name in enumerate(their_names.tolist()):
        rows_of[name].append(row)
    found = [rows_of.get(name, []) for name in names.tolist()]
    if "survey" in own and "survey" in values:  # a supernova may have a row for each survey
        found = [
            [row for row in rows if values["survey"][row] == survey] or rows
            for rows, survey in zip(found, own["survey"], strict=True)
        ]
    present = {*own, *table.headers} - {role for role in STANDARD if role not in own}
    added = {
        label: _gathered(cells, found)
        for label, cells in values.items()
        if label not in present and label.partition(" (column ")[0] not in own
    }
    counts = {
        name: len(rows) for name, rows in zip(names.tolist(), found, strict=True) if len(rows) != 1
    }
    missing = [name for name, count in counts.items() if count == 0]
    repeated = [name for name, count in counts.items() if count > 1]
    table.warnings += [f"In {other.name}: {warning}" for warning in other.warnings]
    for listed, problem in (
        (missing, f"are not in {other.name}, so its columns are unknown for them"),
        (repeated, f"have several rows in {other.name}; a value is used only where all agree"),
    ):
        if listed:
            table.warnings.append(f"{len(listed):,} name(s) {problem}: {some(listed)}.")
    return added, {
        "file": other.name,
        "rows_matched": sum(map(bool, found)),
        "columns_added": len(added.keys() & {*other.headers}),
        "missing": missing[:_LISTED],
        "repeated": repeated[:_LISTED],
    }


def _names_in(other: RawTable, names: Cells, key: str) -> tuple[Column, Cells]:
    """Of the columns that may be names, return the one that has most of the catalogue's."""
    found = other.find({key, *vocabulary.KEYS["name"]}) or [other.column(0)]
    wanted = set(names.tolist())
    best = max(found, key=lambda column: len(wanted.intersection(extras.labels(column.cells))))
    theirs = extras.labels(best.cells)
    if wanted.isdisjoint(theirs):
        raise InputError(
            f"it has none of the catalogue's names. Those begin with {str(names[0])[:40]!r}, and "
            f"its {best.label} with {theirs[0][:40]!r}"
        )
    return best, theirs


def _gathered(cells: Cells, found: list[list[int]]) -> Cells:
    """Return each row's value: unknown (NaN or "") where it has none, or several that differ."""
    values = cells[[rows[0] if rows else 0 for rows in found]]
    known = [len(rows) == 1 or len(set(cells[rows].tolist())) == 1 for rows in found]
    return (
        values if all(known) else np.where(known, values, "" if cells.dtype.kind == "U" else np.nan)
    )
