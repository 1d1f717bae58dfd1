"""The one CSV writer. Text from a user's file stays text when a spreadsheet opens ours."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from irobust.atomic import FilePath, write_text

# A spreadsheet may split at semicolons or tabs too, so a formula can begin after one of those.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")


def cell(value: Any, digits: int | None = None) -> str:
    """Spell one value: numbers as they are, NaN and None as an empty cell, text made inert.

    Text that a spreadsheet would take for a formula gets a leading apostrophe. Floats read back
    exactly, unless `digits` limits their significant digits.
    """
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        if math.isnan(value):
            return ""
        return str(value) if digits is None else f"{value:.{digits}g}"
    return _FORMULA.sub(r"\1'", str(value))


def write_csv(
    path: FilePath, columns: Mapping[str, Iterable[Any]], *, digits: int | None = None
) -> None:
    """Write columns of equal length as UTF-8 CSV. The file appears whole or not at all.

    Excel reads UTF-8 only after a byte-order mark, so one is written if any cell is not ASCII.
    """
    cells = [[cell(name), *(cell(v, digits) for v in values)] for name, values in columns.items()]
    stream = io.StringIO()
    csv.writer(stream).writerows(zip(*cells, strict=True))
    text = stream.getvalue()
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")
