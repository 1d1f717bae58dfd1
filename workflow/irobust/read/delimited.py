"""Plain text tables: CSV, TSV and blank-separated columns, with a header or without.

Astropy's text readers guess each column's type, which turns the name 007 into 7, and do not say
which line a row came from. So the lines are split here, by the csv module.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

from irobust.errors import InputError
from irobust.read import separators, vocabulary
from irobust.read.cells import count_numbers, is_missing
from irobust.read.separators import BLANKS, is_comment, split
from irobust.read.table import RawTable, collect

_PREAMBLE = 1000  # lines that are searched for the header
_PROSE = {"vs", "vs.", "versus", "against", "and", "is", "of", "the", "in", "for", "with", "="}
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|median):?", re.I)
_UNIT = re.compile(
    r"[-=:+_ ]*|\[.*\]|\(.*\)|mags?|deg(rees)?|h(ours?)?|rad(ians?)?|dex|km/s.*|none|unitless", re.I
)


def read(lines: list[str], wanted: Collection[str] = ()) -> RawTable:
    separators.join_quoted(lines)
    sample = separators.sample(lines)
    if not sample:
        raise InputError("it has no rows of numbers")
    separator = separators.detect(sample)
    if separator == "\t" and all("\t\t" in line for line in sample[1:]):
        for tried in (separator, BLANKS):  # the tabs may only be there to align the columns
            with suppress(InputError):
                if not (table := _read(lines, sample, tried, wanted)).why_no_header:
                    return table
    return _read(lines, sample, separator, wanted)


def read_named(lines: list[str], wanted: Collection[str]) -> RawTable:
    """Read a table whose header has a column of names, however few of its cells are numbers."""
    separators.join_quoted(lines)
    keys = {*map(vocabulary.key, wanted), *vocabulary.KEYS["name"]}
    fault = InputError("it needs a header with a column of names, such as name or CID, and another")
    for index, line in enumerate(lines[:_PREAMBLE]):
        marks = [mark for mark in separators.NAMES if mark in line]
        tried = [*sorted(marks, key=line.count, reverse=True), BLANKS]
        for separator in tried:
            names = _names(line, separator)
            if len(names) > 1 and keys & {*map(vocabulary.key, names)}:
                units: dict[int, str] = {}
                rows = separators.rows(lines, separator, index + 1)
                rows = _data(rows, names, index + 2, [], units)
                try:
                    return replace(collect(_format(separator), names, rows, lines), units=units)
                except InputError as error:
                    fault = error if separator == tried[0] else fault
    with suppress(InputError):
        if not (table := read(lines, wanted)).why_no_header:
            return table
    raise fault


def _format(separator: str) -> str:
    return f"text separated by {separators.NAMES.get(separator, 'blanks')}"


def _read(lines: list[str], sample: list[str], separator: str, wanted: Collection[str]) -> RawTable:
    data = [row for line in sample if count_numbers(row := split(line, separator)) >= 2]
    width = Counter(map(len, data)).most_common(1)[0][0]
    filled = max(len(_trimmed(row)) for row in data if len(row) == width)
    first = _first_row(lines, separator, data, range(filled, width + 1))
    at, headers = _header(lines[: first + 1], separator, range(filled, width + 1), wanted)
    notes: list[str] = []
    warnings: list[str] = []
    units: dict[int, str] = {}
    if headers is None:
        headers, start = [""] * filled, _top_of_rows(lines, first, separator, filled)
        at = start
    else:
        start = at + 1
    if title := [line.strip() for line in lines[:at] if line.strip() and not is_comment(line)]:
        notes.append(f"Skipped {len(title)} line(s) above the table, from {title[0][:60]!r}.")
    stop = _end_of_rows(lines, separator, filled)
    if stop < len(lines):
        warnings.append(f"Skipped the totals or text below the table, from line {stop + 1}.")
    hidden = [
        i + 1
        for i in range(start, stop)
        if "#" in lines[i]
        and is_comment(lines[i])
        and count_numbers(cells := split(lines[i].lstrip("# \t"), separator)) >= 2
        and len(cells) >= filled
    ]
    if hidden:
        warnings.append(f"Skipped {len(hidden)} row(s) that begin with #, from line {hidden[0]}.")
    rows = _data(separators.rows(lines[:stop], separator, start), headers, first, notes, units)
    table = collect(_format(separator), headers, rows, lines)
    if not any(headers):
        table.why_no_header = _unread_header(lines[:start], filled)
    table.notes, table.warnings, table.units = notes, warnings, units
    return table


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_counting(cells: list[str]) -> bool:
    """Recognise 0,1,2, the header that pandas gives to columns without names."""
    filled = [cell for cell in _trimmed(cells) if cell]
    return filled == [str(i) for i in range(len(filled))]


def _first_row(lines: list[str], separator: str, data: list[list[str]], widths: range) -> int:
    """Return the index of the first line that is plainly a row, and no title with numbers in it."""
    usual = min(3, Counter(map(count_numbers, data)).most_common(1)[0][0])
    for index, line in enumerate(lines):
        if line and not is_comment(line):
            cells = split(line, separator)
            plain = len(cells) >= widths[0] and count_numbers(cells) >= usual
            if plain and not _is_counting(cells):
                return index
    raise InputError("its rows have no common number of cells")


def _names(line: str, separator: str) -> list[str]:
    line = re.sub(r"^ *[#%]+ *", "", line)
    if separator == BLANKS:  # "mu [mag]" is one name, and "columns:" is none
        line = re.sub(r"(?<=\S)\s(?=[\[(])", "", re.sub(r"^\s*\w+:\s", "", line))
    return [name.lstrip("#").strip().rstrip(",;") for name in _trimmed(split(line, separator))]


def _header(
    top: list[str], separator: str, widths: range, wanted: Collection[str]
) -> tuple[int, list[str] | None]:
    """Find the header in `top`, which ends in the first row: the best-known names that fit.

    Words that fit the rows are a header even if none is known, unless they are prose or units.
    """
    *above, row = top
    numbered = split(row, separator)[0].strip() in ("0", "1")
    own = {vocabulary.key(name) for name in wanted}
    found = []
    for index, line in list(enumerate(above))[-_PREAMBLE:]:
        comment = is_comment(line)
        for tried in dict.fromkeys((separator, ",", "\t", BLANKS)):
            names = _names(line, tried)
            known = sum(vocabulary.is_known(name) or vocabulary.key(name) in own for name in names)
            if numbered and known >= 2 and len(names) == widths[0] - 1 and separator == BLANKS:
                names = ["", *names]  # R and pandas print row numbers without a heading
            if count_numbers(names) > known or (comment and _PROSE.intersection(names)):
                continue
            if all(_UNIT.fullmatch(name) or is_missing(name) for name in names):
                continue
            if len(names) in widths or (known >= 2 and not comment):
                fits = names if len(names) in widths else None
                rank = (known >= 2, bool(fits), not comment, known, index, tried == separator)
                found.append((rank, (index, fits)))
    return max(found, key=lambda each: each[0])[1] if found else (0, None)


def _unread_header(above: list[str], width: int) -> str:
    """Say which line seems to name the columns but fits none. No position is then guessed."""
    lines = [(number, line) for number, line in enumerate(above, 1) if line.strip(" #")]
    known = 0
    for number, line in reversed(lines[-_PREAMBLE:]):
        words = _names(re.sub("[,;|]", " ", line), BLANKS)
        prose = bool(_PROSE.intersection(words))
        if not prose or width > 4:  # among five columns, the error could be either of two
            known += sum(map(vocabulary.is_known, words))
        plain_words = not prose and not count_numbers(words) and len(words) > width
        if known >= 2 or (plain_words and number == lines[-1][0]):
            return (
                f"The header in line {number}, {line.strip()[:80]!r}, has {len(words)} words for "
                f"{width} columns (put quotes around a name with a blank or the separator in it, "
                "and around decimal commas)"
            )
    return ""


def _top_of_rows(lines: list[str], first: int, separator: str, width: int) -> int:
    """Without a header, take faulty rows above the first sound one as rows, not as a title."""
    usual = _count_words(split(lines[first], separator))
    for index in range(first - 1, -1, -1):
        cells = split(lines[index], separator)
        if is_comment(lines[index]) or not _trimmed(cells):
            continue
        allowed = usual + (len(cells) >= width and count_numbers(cells) > 0)
        if _count_words(cells) > allowed or _is_counting(cells):
            break
        if not count_numbers(cells) and len(_trimmed(cells)) != width:
            break
        if all(_UNIT.fullmatch(cell.strip()) for cell in cells):
            break
        if len(_trimmed(cells)) < width and not re.search(r"[0-9][.,][0-9]{2}", "\t".join(cells)):
            break  # a title with a year in it, or a count of the rows
        first = index
    return first


def _count_words(cells: list[str]) -> int:
    return sum(not is_missing(cell.strip()) for cell in cells) - count_numbers(cells)


def _end_of_rows(lines: list[str], separator: str, width: int) -> int:
    """Return the index at which a footer starts: totals or prose, but never a faulty row."""
    stop = len(lines)
    for index in range(len(lines) - 1, 0, -1):
        cells = split(lines[index], separator)
        if is_comment(lines[index]) or not _trimmed(cells):
            continue
        numbers = count_numbers(cells)
        summary = any(_SUMMARY.fullmatch(cell.strip()) for cell in cells[:2])
        if not summary and (numbers >= 2 or (numbers and _count_words(cells) < 2)):
            break
        set_apart = not _trimmed(split(lines[index - 1], separator))
        prose = len(cells) != width and index + 1 < len(lines)
        rule = re.fullmatch(r"[-=+| ]{9,}", lines[index])
        if summary or set_apart or prose or rule:
            stop = index
    return stop


def _data(
    rows: Iterator[tuple[int, list[str]]],
    headers: list[str],
    first: int,
    notes: list[str],
    units: dict[int, str],
) -> Iterator[tuple[int, list[str]]]:
    """Leave out a row of units or dashes under the header, and repeats of the header."""
    for line, cells in rows:
        if line <= first and all(_UNIT.fullmatch(cell.strip()) for cell in cells):
            notes.append(f"Skipped the units or the rule in line {line}.")
            units |= {i: cell for i, cell in enumerate(cells) if re.search("[a-z]", cell, re.I)}
        elif cells[0] == headers[0] and _trimmed(cells) == headers:
            notes.append(f"Skipped the repeated header in line {line}.")
        else:
            yield line, cells
