"""The text tables that SNANA, CosmoMC and the Union compilation lay out in their own ways."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from irobust.errors import InputError
from irobust.read.table import RawTable, collect

LCPARAM = "CosmoMC lcparam table"
_LCPARAM = re.compile(r"^ *#[ \t]*name[ \t]+zcmb[ \t]+zhel[ \t]+dz[ \t]+mb[ \t]+dmb\b", re.M | re.I)
_SNANA = re.compile(r"^[ \t]*VARNAMES:(?![,;])", re.M | re.I)
_ROW_KEYS = ("SN:", "ROW:", "GAL:")
_UNION_HEADERS = (
    *("name", "z", "mB", "mB_err", "x1", "x1_err", "c", "c_err", "mu", "mu_err"),
    *("p_low_mass", "sample", "cuts_failed"),
)
_PAIR = r"([^\s()&]+) *\(([^\s()&]+)\)"
_UNION = re.compile(rf"^[^&\n]+&[^&\n]+(& *{_PAIR} *){{4}}(&[^&\n]*){{3}}$", re.M)
_MARKUP = re.compile(r"\s*($|[%#]|\\(?!nodata))")


def read(text: str, lines: list[str]) -> RawTable | None:
    """Return the table, if the text has one of these layouts."""
    if _SNANA.search(text, 0, 1_000_000):
        return _snana(lines)
    if _LCPARAM.search(text, 0, 100_000):
        return _lcparam(lines)
    return _union(lines) if "&" in text[:100_000] and _UNION.search(text, 0, 100_000) else None


def _snana(lines: list[str]) -> RawTable:
    """FITRES files and Hubble diagrams have a VARNAMES: line, and then SN: lines."""
    start = next(i for i, line in enumerate(lines) if _SNANA.match(line))
    headers = _snana_cells(lines[start])
    if not headers:
        raise InputError(f"line {start + 1}: VARNAMES: names no column")
    return collect("SNANA table", headers, _snana_rows(lines, headers), lines)


def add_binned_distances(table: RawTable) -> None:
    """BBC's M0DIF file has each bin's offset from a reference. An empty bin's error is 999."""
    found = table.find({"muref"}, {"mudif"}, {"mudiferr"})
    if [column.key for column in found] == ["muref", "mudif", "mudiferr"]:
        reference, offset, error = (column.numbers for column in found)
        table.add("MUREF + MUDIF", reference + offset)
        table.absent = dict.fromkeys((error >= 999).nonzero()[0].tolist(), "the bin is empty")
        table.binned, table.unfinished = True, False


def _snana_cells(line: str) -> list[str]:
    return line.partition(":")[2].partition(" #")[0].split()


def _snana_rows(lines: list[str], headers: list[str]) -> Iterator[tuple[int, list[str]]]:
    started = False
    for number, line in enumerate(lines, 1):
        key = line.lstrip()[:4].upper()
        if key.startswith(_ROW_KEYS):
            yield number, _snana_cells(line)
        elif _SNANA.match(line):  # files joined with cat repeat it
            if _snana_cells(line) != headers:
                raise InputError(f"line {number} has a second VARNAMES: with other columns")
            started = True
        elif started and key and not re.match(r"\s*(#|[A-Z][A-Z0-9_]{3,}:)", line):
            raise InputError(
                f"line {number} does not begin with SN:, so the file is damaged or cut short: "
                f"{line[:80]!r}"
            )


def _lcparam(lines: list[str]) -> RawTable:
    """CosmoMC's header is a comment, and may name more columns than the rows hold."""
    start = next(i for i, line in enumerate(lines) if _LCPARAM.match(line))
    headers = lines[start].lstrip(" #").split()
    split = (line.partition("#")[0].split() for line in lines[start + 1 :])
    rows = ((number, cells) for number, cells in enumerate(split, start + 2) if cells)
    first = next(rows, None)
    if first is None:
        raise InputError("it has a header but no rows")
    width = max(len(first[1]), 6)
    table = collect(LCPARAM, headers[:width], chain([first], rows), lines)
    start = 12 if width >= 15 else 10  # with the third variable and its error, or without
    for index, usual in enumerate(
        ("cov_m_s", "cov_m_c", "cov_s_c") if 13 <= width <= 16 else (), start
    ):
        name = headers[index] if index < len(headers) else ""
        if name.lower().startswith("cov") and "x0" not in name and usual not in headers:
            table.headers[index] = usual
            table.notes.append(f"{name} is taken as {usual}, by its position, as CosmoMC does.")
    if width < len(headers):
        table.notes.append(f"The rows end before the header's {', '.join(headers[width:])}.")
    return table


def _union(lines: list[str]) -> RawTable:
    """Union's LaTeX table holds all its supernovae, the rejected ones included."""
    table = collect("Union LaTeX table", list(_UNION_HEADERS), _union_rows(lines), lines)
    table.unfinished = False  # every row was seen to end in \\
    void = table.columns[_UNION_HEADERS.index("mu")] == ""
    rejected = table.columns[-1] != ""
    table.absent = dict.fromkeys(np.flatnonzero(void).tolist(), r"no distance (\nodata)")
    table.add("rejected", rejected)
    table.notes.append("This table rounds its distances and errors to 0.01 mag.")
    if count := int((rejected & ~void).sum()):
        table.warnings.append(
            f"{count} of the supernovae with a distance failed the Union cuts. They are included, "
            'and marked in the column "rejected".'
        )
    return table


def _union_rows(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    started = False
    last = max(i for i, line in enumerate(lines, 1) if line.strip())
    for number, line in enumerate(lines, 1):
        if _MARKUP.match(line) or not (started or re.search(r"& *[0-9.]+ *&", line)):
            continue  # markup, or a title or header above the rows
        started = True
        body, end, _ = line.partition("\\\\")
        cells = [cell.replace("\\nodata", "").replace("$", "").strip() for cell in body.split("&")]
        if len(cells) != 9 or (
            number == last and not end and not cells[8] and "nodata" not in line
        ):
            raise InputError(f"line {number} is damaged or cut short: {line[:80]!r}")
        name, z, *measured, low_mass, sample, cuts = cells
        if not low_mass and "." in sample:  # 2002fx: one \nodata too many, and no sample
            low_mass, sample = sample, ""
        row = [name.replace("\\_", "_"), z]
        for cell in measured:
            pair = re.fullmatch(_PAIR, cell)
            row += pair.groups() if pair else (cell, "")
        yield number, [*row, low_mass, sample, cuts]
