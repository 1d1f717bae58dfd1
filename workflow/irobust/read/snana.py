"""SNANA's tables (FITRES files and Hubble diagrams): a VARNAMES: line, then SN: lines."""

import re
from collections.abc import Iterator

from irobust.errors import InputError
from irobust.read.table import RawTable, collect

MARK = re.compile(r"^[ \t]*VARNAMES:(?![,;])", re.M | re.I)
_ROW_KEYS = ("SN:", "ROW:", "GAL:")


def read(lines: list[str]) -> RawTable:
    start = next(i for i, line in enumerate(lines) if MARK.match(line))
    headers = _cells(lines[start])
    if not headers:
        raise InputError(f"line {start + 1}: VARNAMES: names no column")
    return collect("SNANA table", headers, _rows(lines, headers), lines)


def add_binned_distances(table: RawTable) -> None:
    """BBC's M0DIF file has each bin's offset from a reference. An empty bin's error is 999."""
    found = table.find({"muref"}, {"mudif"}, {"mudiferr"})
    if [column.key for column in found] == ["muref", "mudif", "mudiferr"]:
        reference, offset, error = (column.numbers for column in found)
        table.add("MUREF + MUDIF", reference + offset)
        table.absent = dict.fromkeys((error >= 999).nonzero()[0].tolist(), "the bin is empty")
        table.binned, table.unfinished = True, False


def _cells(line: str) -> list[str]:
    return line.partition(":")[2].partition(" #")[0].split()


def _rows(lines: list[str], headers: list[str]) -> Iterator[tuple[int, list[str]]]:
    started = False
    for number, line in enumerate(lines, 1):
        key = line.lstrip()[:4].upper()
        if key.startswith(_ROW_KEYS):
            yield number, _cells(line)
        elif MARK.match(line):  # files joined with cat repeat it
            if _cells(line) != headers:
                raise InputError(f"line {number} has a second VARNAMES: with other columns")
            started = True
        elif started and key and not re.match(r"\s*(#|[A-Z][A-Z0-9_]{3,}:)", line):
            raise InputError(
                f"line {number} does not begin with SN:, so the file is damaged or cut short: "
                f"{line[:80]!r}"
            )
