"""A file that lists supernovae: one name on each line, or a table with a column of names."""

import re
from pathlib import Path

import numpy as np

from irobust.atomic import FilePath
from irobust.errors import InputError
from irobust.read import files, vocabulary
from irobust.read.cells import count_numbers, numbers
from irobust.read.extras import labels
from irobust.read.formats import read_table

# The apostrophe with which a CSV keeps a spreadsheet from taking a name for a formula.
_ESCAPE = re.compile(r"(^|[;\t\r\n])'(?=[\s\"]*[=+\-@＝＋－＠])")


def read_names(path: FilePath, encoding: str | None = None) -> list[str]:
    """Return each name once. Blank lines, and those that start with "#", are passed over.

    A whole suspects.csv ranks every row of its catalogue, so it stands for those that it flags.
    """
    file, groups = files.located(path), vocabulary.SUPERNOVAE["name"]
    with files.naming(f"Cannot read the list of names in {path}"):
        lines = map(str.strip, files.decode(files.load(file), encoding).content.split("\n"))
        names = [line for line in lines if line and not line.startswith("#")]
        first = "".join(names[:1])
        words = re.split(r"[\s,;|]+", first)
        keys = {*map(vocabulary.key, re.split(r"[\t,;|]", first))}
        keys |= {*map(vocabulary.key, words)} - {"sn", "supernova"}  # "SN 2011fe" is no header
        has_header = any(keys & group for group in groups)
        if len(words) > 1 and (has_header or count_numbers(words) >= 2):
            names = _from_table(file, encoding)
        else:
            names = [re.sub(r'^"(.*)"$', r"\1", name) for name in names[has_header:]]
    return list(dict.fromkeys(_ESCAPE.sub(r"\1", name) for name in names if name))


def _from_table(file: Path, encoding: str | None) -> list[str]:
    table = read_table(file, encoding, by_name=True)[0]
    found = table.find(*vocabulary.SUPERNOVAE["name"])
    if not found:
        raise InputError("it is a table, and needs a header that calls one column name or CID")
    names, column = (
        labels(found[0].cells),
        dict(zip(table.headers, table.columns, strict=True)),
    )
    if {"rank", "row", "flag"} <= column.keys() and len(table) > 1:
        rows = np.sort(numbers(column["row"]))
        if rows[0] <= 1 and (np.diff(rows) == 1).all():
            names = names[column["flag"] != ""]
    return list(names.tolist())
