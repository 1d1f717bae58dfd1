"""CosmoMC's lcparam tables: the header is a comment, and may name more columns than rows hold."""

import re
from itertools import chain

from irobust.errors import InputError
from irobust.read.table import RawTable, collect

FORMAT = "CosmoMC lcparam table"
_FIRST = ("name", "zcmb", "zhel", "dz", "mb", "dmb")
_HEADER = re.compile(r"^ *#[ \t]*" + r"[ \t]+".join(_FIRST) + r"\b", re.M | re.I)


def recognises(text: str) -> bool:
    return _HEADER.search(text, 0, 100_000) is not None


def read(lines: list[str]) -> RawTable:
    start = next(i for i, line in enumerate(lines) if _HEADER.match(line))
    headers = lines[start].lstrip(" #").split()
    split = (line.partition("#")[0].split() for line in lines[start + 1 :])
    rows = ((number, cells) for number, cells in enumerate(split, start + 2) if cells)
    first = next(rows, None)
    if first is None:
        raise InputError("it has a header but no rows")
    width = max(len(first[1]), len(_FIRST))
    table = collect(FORMAT, headers[:width], chain([first], rows), lines)
    if width < len(headers):
        table.notes.append(f"The rows end before the header's {', '.join(headers[width:])}.")
    return table
