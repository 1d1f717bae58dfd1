"""Tell a file's format from its content, and hand it to that format's reader."""

import re
from collections.abc import Collection
from pathlib import Path

from irobust.errors import InputError
from irobust.read import delimited, files, layouts, limits
from irobust.read.matrix import FITS
from irobust.read.table import RawTable

_ASTROPY_TEXT = (  # Astropy's name, ours, and what marks the format
    ("ecsv", "ECSV table", r"\A\s*# %ECSV"),
    ("mrt", "machine-readable table", r"^Byte-by-byte Description"),
    ("ipac", "IPAC table", r"^\|.*\|\s*\n\| *(char|double|real|float|int|long) *\|"),
    ("aastex", "LaTeX table", r"^ *\\begin\{deluxetable"),
    ("latex", "LaTeX table", r"^ *\\begin\{tabular"),
)


def read_table(
    path: Path, encoding: str | None = None, wanted: Collection[str] = (), by_name: bool = False
) -> RawTable:
    """Return the file's table.

    `wanted` are column names that it has. A table that is joined `by_name` need hold no numbers.
    """
    data = files.load(path)
    if data.startswith(FITS) or b"<VOTABLE" in data[:2000]:
        from irobust.read import self_describing  # Astropy takes a second to import

        table = self_describing.read_binary(data, is_fits=data.startswith(FITS))
    else:
        text = files.decode(data, encoding)
        del data
        try:
            table = _read_text(text.content, wanted, by_name)
        except InputError as error:
            if text.from_page:
                raise InputError(f"{files.WEB_PAGE}. In its <pre> text, {error}") from None
            raise
        table.encoding = text.encoding
        table.warnings += text.warnings
        if text.from_page:
            table.notes.append("The table was taken from the <pre> text of a saved web page.")
    table.name = path.name
    layouts.add_binned_distances(table)
    return table


def _read_text(text: str, wanted: Collection[str], by_name: bool) -> RawTable:
    limits.check(text.count("\n"), limits.MAX_ROWS, "lines")
    lines = text.split("\n")
    if max(map(len, lines)) > limits.MAX_LINE:
        raise InputError(f"a line is longer than the limit of {limits.MAX_LINE:,} characters")
    if (table := layouts.read(text, lines)) is not None:
        return table
    for format, label, mark in _ASTROPY_TEXT:
        if re.search(mark, text[:20_000], re.M):
            from irobust.read import self_describing

            return self_describing.read_text(lines, format, label)
    return (delimited.read_named if by_name else delimited.read)(lines, wanted)
