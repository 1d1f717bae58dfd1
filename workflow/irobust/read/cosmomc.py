"""CosmoMC's lcparam tables: the header is a comment, and may name more columns than rows hold."""

import re
from itertools import chain

from irobust.errors import InputError
from irobust.read.table import RawTable, collect

FORMAT = "CosmoMC lcparam table"
_FIRST = ("name", "zcmb", "zhel", "dz", "mb", "dmb")
_COVARIANCES = ("cov_m_s", "cov_m_c", "cov_s_c")
MARK = re.compile(r"^ *#[ \t]*" + r"[ \t]+".join(_FIRST) + r"\b", re.M | re.I)


def read(lines: list[str]) -> RawTable:
    start = next(i for i, line in enumerate(lines) if MARK.match(line))
    headers = lines[start].lstrip(" #").split()
    split = (line.partition("#")[0].split() for line in lines[start + 1 :])
    rows = ((number, cells) for number, cells in enumerate(split, start + 2) if cells)
    first = next(rows, None)
    if first is None:
        raise InputError("it has a header but no rows")
    width = max(len(first[1]), len(_FIRST))
    table = collect(FORMAT, headers[:width], chain([first], rows), lines)
    start = 12 if width >= 15 else 10  # with the third variable and its error, or without
    for index, usual in enumerate(_COVARIANCES if 13 <= width <= 16 else (), start):
        name = headers[index] if index < len(headers) else ""
        if name.lower().startswith("cov") and "x0" not in name and usual not in headers:
            table.headers[index] = usual
            table.notes.append(f"{name} is taken as {usual}, by its position, as CosmoMC does.")
    if width < len(headers):
        table.notes.append(f"The rows end before the header's {', '.join(headers[width:])}.")
    return table
