"""Say in plain lines what was read, from the record in `Catalogue.source`. Its compound entries:

cuts: each has `cut`, what is kept or which names are not, and the `rows` that it removed of those
    that the cuts before it left.
dropped: each has its `row` in the table, from 1, its `line` in a text file, its `name`, and the
    `column` and `cause` of its first faulty cell.
covariance: the `file`, its `format`, its `size` before any cut, its `kind` ("total" or
    "systematic"), whether it holds the `inverse` of that, and the `reason` for thinking so.
metadata: the `file`, the `rows_matched`, the `columns_added` that were not there already, and the
    catalogue's names that it lacks (`missing`) or has in several rows (`repeated`).
"""

from collections.abc import Iterable, Mapping
from typing import Any


def describe(source: Mapping[str, Any] | None, limit: int | None = 10) -> list[str]:
    """Return one line a fact, listing at most `limit` dropped rows (None: all that are recorded).

    The lines hold text from the user's file, so a page must escape them.
    """
    source = source or {}
    lines = []
    if "file" in source:
        how = ", ".join(filter(None, (source.get("format"), source.get("encoding"))))
        lines.append(f"File: {source['file']}" + (f" ({how})" if how else ""))
    if "rows_read" in source:
        lines.append(f"Rows: {source['rows_read']:,} read, {source['rows_used']:,} used")
    for role, use in source.get("columns", {}).items():
        lines.append(f"Column for {role}: {use['column']} ({use['reason']})")
    lines += [f"Cut: {cut['cut']} ({cut['rows']:,} rows removed)" for cut in source.get("cuts", [])]
    dropped = source.get("dropped", [])[:limit]
    lines += [f"Dropped: {describe_fault(fault)}" for fault in dropped]
    if (more := source.get("rows_dropped", 0) - len(dropped)) > 0:
        lines.append(f"Dropped: {more:,} more rows")
    if matrix := source.get("covariance"):
        use = "the total" if matrix["kind"] == "total" else "the systematic part, added to sigma²"
        use = f"the inverse of {use}" if matrix.get("inverse") else use
        lines.append(
            f"Covariance: {matrix['file']} ({matrix['format']}, {matrix['size']:,} rows), "
            f"taken as {use}: {matrix['reason']}"
        )
    if joined := source.get("metadata"):
        lines.append(
            f"Metadata: {joined['file']} adds {joined['columns_added']:,} column(s), joined by "
            f"name, to {joined['rows_matched']:,} rows"
        )
    lines += [f"Note: {note}" for note in source.get("notes", [])]
    lines += [f"Warning: {warning}" for warning in source.get("warnings", [])]
    return [printable(line) for line in lines]


def describe_fault(fault: Mapping[str, Any]) -> str:
    """Say where a faulty cell is and what is wrong with it."""
    where = [f"line {fault['line']}"] if fault.get("line") else []
    where += [fault["name"][:40]] if fault["name"].removeprefix("row ") != str(fault["row"]) else []
    row = f"row {fault['row']}" + (f" ({', '.join(where)})" if where else "")
    return printable(f"{row}, column {fault['column'].removeprefix('column ')}: {fault['cause']}")


def some(items: Iterable[str], most: int = 5) -> str:
    """List the first few of many."""
    listed = list(items)
    return ", ".join(listed[:most]) + f" and {len(listed) - most:,} more" * (len(listed) > most)


def printable(text: str) -> str:
    """Spell out control characters, with which a name could otherwise steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
