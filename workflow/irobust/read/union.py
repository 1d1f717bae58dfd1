"""The Supernova Cosmology Project's LaTeX table of all Union supernovae, rejected ones included.

Its companion, the text table of distances, has no header and is read by `delimited`.
"""

import re
from collections.abc import Iterator

import numpy as np

from irobust.errors import InputError
from irobust.read.table import RawTable, collect

_HEADERS = (
    *("name", "z", "mB", "mB_err", "x1", "x1_err", "c", "c_err", "mu", "mu_err"),
    *("p_low_mass", "sample", "cuts_failed"),
)
_PAIR = r"([^\s()&]+) *\(([^\s()&]+)\)"
MARK = re.compile(rf"^[^&\n]+&[^&\n]+(& *{_PAIR} *){{4}}(&[^&\n]*){{3}}$", re.M)
_MARKUP = re.compile(r"\s*($|[%#]|\\(?!nodata))")


def read(lines: list[str]) -> RawTable:
    table = collect("Union LaTeX table", list(_HEADERS), _rows(lines), lines)
    table.unfinished = False  # every row was seen to end in \\
    void = table.columns[_HEADERS.index("mu")] == ""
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


def _rows(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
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
