"""Join the columns of a second table by name, so that the rows keep the order of their matrix."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from irobust.errors import InputError
from irobust.read import columns, extras, vocabulary
from irobust.read.cells import Cells
from irobust.read.columns import STANDARD, Choice, Overrides
from irobust.read.description import some
from irobust.read.table import RawTable

_LISTED = 1000  # names that the record lists; the warnings count them all


class MetadataRecord(TypedDict):
    """How a table was joined, as `Catalogue.source["metadata"]` keeps it."""

    file: str  #: The file's name.
    rows_matched: int  #: The rows of the catalogue whose name it has.
    columns_added: int  #: Its columns that the catalogue did not have already.
    missing: list[str]  #: The catalogue's names that it lacks.
    repeated: list[str]  #: The catalogue's names that it has in several rows.


@dataclass(frozen=True)
class Metadata:
    """A table to join, and the name of its file."""

    name: str
    table: RawTable


def share_out(overrides: Overrides, table: RawTable) -> tuple[Overrides, Overrides]:
    """Divide the user's choice of columns between the table and its metadata.

    A standard role is the metadata's where the table has no column of that name.
    """
    asked, own = columns.by_role(overrides), {*map(vocabulary.canonical, table.headers)}
    theirs = {
        role: name
        for role, name in asked.items()
        if role in STANDARD and isinstance(name, str) and not name.isdecimal()
        if vocabulary.canonical(name) not in own
    }
    unused = {role: None for role, name in asked.items() if name is None}
    return asked | dict.fromkeys(theirs), {**unused, **theirs}


def join(
    metadata: Metadata,
    table: RawTable,
    names: Cells,
    own: dict[str, Cells],
    overrides: Overrides,
    name_label: str,
    supernovae: bool,
) -> tuple[dict[str, Cells], dict[str, Choice], MetadataRecord]:
    """Return the columns that `own` lacks, one value for each of `names`; their roles; a record."""
    other = replace(metadata.table, warnings=list(metadata.table.warnings))
    chosen = columns.choose_standard(other, overrides, supernovae)
    key, their_names = _names_in(other, names, name_label)
    chosen["name"] = Choice(key, "")
    values = extras.collect(other, chosen)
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
    missing, repeated = (
        list(dict.fromkeys(names[[test(len(rows)) for rows in found]].tolist()))
        for test in (lambda count: count == 0, lambda count: count > 1)
    )
    table.warnings += [f"In {metadata.name}: {warning}" for warning in other.warnings]
    for listed, problem in (
        (missing, f"are not in {metadata.name}, so its columns are unknown for them"),
        (repeated, f"have several rows in {metadata.name}; a value is used only where all agree"),
    ):
        if listed:
            table.warnings.append(f"{len(listed):,} name(s) {problem}: {some(listed)}.")
    record: MetadataRecord = {
        "file": metadata.name,
        "rows_matched": sum(map(bool, found)),
        "columns_added": len(added.keys() & {*other.headers}),
        "missing": missing[:_LISTED],
        "repeated": repeated[:_LISTED],
    }
    return added, {role: choice for role, choice in chosen.items() if role in added}, record


def _names_in(other: RawTable, names: Cells, label: str) -> tuple[int, Cells]:
    """Of the columns that may be names, return the one that has most of the catalogue's."""
    keys = {vocabulary.canonical(label)}.union(*vocabulary.SUPERNOVAE["name"])
    wanted = set(names.tolist())
    candidates = {i: extras.labels(other.columns[i]) for i in columns.find(other, keys) or [0]}
    best = max(candidates, key=lambda i: len(wanted.intersection(candidates[i].tolist())))
    if wanted.isdisjoint(candidates[best].tolist()):
        raise InputError(
            f"it has none of the catalogue's names. Those begin with {str(names[0])[:40]!r}, and "
            f"its {other.label(best)} with {candidates[best][0][:40]!r}"
        )
    return best, candidates[best]


def _gathered(cells: Cells, found: list[list[int]]) -> Cells:
    """Return each row's value: unknown (NaN or "") where it has none, or several that differ."""
    values = cells[[rows[0] if rows else 0 for rows in found]]
    known = [len(rows) == 1 or len(set(cells[rows].tolist())) == 1 for rows in found]
    return (
        values if all(known) else np.where(known, values, "" if cells.dtype.kind == "U" else np.nan)
    )
