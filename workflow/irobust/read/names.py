"""A file that lists supernovae: one name on each line, or a table with a column of names."""

import re
from pathlib import Path

import numpy as np

from irobust.atomic import FilePath, located
from irobust.errors import InputError
from irobust.read import files, vocabulary
from irobust.read.cells import count_numbers, numbers
from irobust.read.extras import labels
from irobust.read.formats import read_table

# The apostrophe with which a CSV keeps a spreadsheet from taking a name for a formula.
_ESCAPE = re.compile(r"(^|[;\t\r\n])'(?=[\s\"]*[=+\-@＝＋－＠])")
_HEADERS = vocabulary.KEYS["name"]


def read_names(path: FilePath, encoding: str | None = None) -> list[str]:
    """Return each name once. Blank lines, and those that start with "#", are passed over.

    A whole suspects.csv ranks every row of its catalogue, so it stands for those that it flags.
    """
    file = located(path)
    with files.naming(f"Cannot read the list of names in {path}"):
        lines = map(str.strip, files.decode(files.load(file), encoding).content.split("\n"))
        names = [line for line in lines if line and not line.startswith("#")]
        if any(map(_is_of_a_table, names[:5])):
            names = _from_table(file, encoding)
        else:
            has_header = bool(names) and vocabulary.key(names[0]) in _HEADERS
            names = [re.sub(r'^"(.*)"$', r"\1", name) for name in names[has_header:]]
    return list(dict.fromkeys(_ESCAPE.sub(r"\1", name) for name in names if name))


def _is_of_a_table(line: str) -> bool:
    """Recognise a row of numbers, or a header of several columns. "SN 2011fe" is neither."""
    words = re.split(r"[\s,;|]+", line)
    keys = {*map(vocabulary.key, words)} - {"sn", "supernova"}
    if len(cells := re.split(r"[\t,;|]", line)) > 1:
        keys |= {*map(vocabulary.key, cells)}
    is_header = keys & _HEADERS and (len(cells) > 1 or vocabulary.key(line) not in _HEADERS)
    return bool(is_header) or count_numbers(words) >= 2


def _from_table(file: Path, encoding: str | None) -> list[str]:
    table = read_table(file, encoding, by_name=True)
    found = table.find(*vocabulary.SUPERNOVAE["name"])
    if not found:
        raise InputError("it is a table, and needs a header that calls one column name or CID")
    names = labels(found[0].cells)
    column = dict(zip(table.headers, table.columns, strict=True))
    if {"rank", "row", "flag"} <= column.keys() and len(table) > 1:
        rows = np.sort(numbers(column["row"]))
        if rows[0] <= 1 and (np.diff(rows) == 1).all():
            names = names[column["flag"] != ""]
    return list(names.tolist())
