"""What every format's reader returns: named columns or a matrix, with no meaning attached yet."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np

from irobust.arrays import Floats, Ints
from irobust.errors import InputError
from irobust.read import limits, vocabulary
from irobust.read.cells import Cells, as_text, numbers


@dataclass(frozen=True)
class RawMatrix:
    """A matrix as its file has it. Making a catalogue of it overwrites `values`."""

    values: Floats  # (N, N)
    format: str
    #: What such a file holds as a rule. It counts only where the numbers leave that open.
    usual_kind: str | None = None
    name: str = "the matrix"


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table, and the reason for which it was chosen, if it was."""

    index: int
    label: str
    cells: Cells
    reason: str = ""

    @property
    def key(self) -> str:
        return vocabulary.canonical(self.label)

    @property
    def for_plots(self) -> bool:
        """Whether these are the *_DIAG errors of Pantheon+, which its total need not contain."""
        return self.key.endswith("errdiag")

    @cached_property
    def numbers(self) -> Floats:
        return numbers(self.cells)


@dataclass
class RawTable:
    """A table as its file has it. Text formats keep every cell as text, so 007 stays a name."""

    format: str
    headers: list[str]  # "" where the file gives none
    columns: list[Cells]
    lines: Ints | None = None  # each row's line in a text file, from 1
    absent: dict[int, str] = field(default_factory=dict)  # rows that the format marks as void
    unfinished: bool = False  # the last row has no line end
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    why_no_header: str = ""  # set where a line looks like a header, but does not fit the rows
    matrix: RawMatrix | None = None  # the one that comes with the table
    added_variance: Floats | None = None  # what the format says to add to each row's
    roles: dict[str, str | int | None] = field(default_factory=dict)  # as a .dataset assigns them
    binned: bool = False  # whether the format holds bins of supernovae
    units: dict[int, str] = field(default_factory=dict)  # of columns, where the header has none
    name: str = "table in memory"
    encoding: str | None = None

    def __len__(self) -> int:
        return len(self.columns[0])

    def column(self, index: int, reason: str = "") -> Column:
        label = self.headers[index] or f"column {index + 1}"
        return Column(index, label, self.columns[index], reason)

    def find(self, *groups: Collection[str]) -> list[Column]:
        """Return the columns whose key is in one of the groups, in the order of the groups."""
        keys = list(enumerate(map(vocabulary.canonical, self.headers)))
        return [self.column(i) for group in groups for i, key in keys if key in group]

    def add(self, header: str, cells: Cells) -> None:
        self.headers.append(header)
        self.columns.append(cells)


def collect(
    format: str, headers: list[str], rows: Iterable[tuple[int, list[str]]], lines: list[str]
) -> RawTable:
    """Gather (line number, cells) into columns, a block at a time to bound the memory."""
    width = len(headers)
    limits.check_table(len(lines) - 1, width)
    blocks, numbered, rows = [], [], iter(rows)
    while block := list(islice(rows, 1 + 200_000 // width)):
        for line, cells in block:
            if len(cells) > width and not "".join(cells[width:]).strip():
                del cells[width:]  # trailing separators
            if len(cells) != width:
                raise _ragged(line, len(cells), width, lines)
            numbered.append(line)
        blocks.append(as_text([cells for _, cells in block]))
    if not blocks:
        raise InputError("it has a header but no rows")
    columns = [np.concatenate([block[:, i] for block in blocks]) for i in range(width)]
    unfinished = numbered[-1] == len(lines)
    return RawTable(format, headers, columns, np.array(numbered), unfinished=unfinished)


def _ragged(line: int, count: int, width: int, lines: list[str]) -> InputError:
    found = f"line {line} has {count} cells where {width} are expected: {lines[line - 1][:80]!r}"
    if count > width:
        return InputError(f"{found}. Put quotes around a name or number that holds the separator")
    if not any(rest.strip() for rest in lines[line:]):
        return InputError(f"the file seems to be cut short: {found}")
    return InputError(f"{found}. Write nan for a missing value, so that no column is shifted")
