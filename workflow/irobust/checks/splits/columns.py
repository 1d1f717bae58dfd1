"""A catalogue's columns in the forms that splits need, with missing values made explicit."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.checks.splits.settings import Names
from irobust.errors import InputError
from irobust.read import files
from irobust.read.cells import SENTINELS
from irobust.surveys import survey_names

BLANKS = ("", "nan", "--")


class Columns:
    """Read access to the columns of `catalogue`; "z" is its redshift.

    With `keep_together`, all rows of one name get the first value that any of them has, so
    that no cut can part them.
    """

    def __init__(self, catalogue: Catalogue, keep_together: bool = False) -> None:
        self._catalogue = catalogue
        self._names = np.asarray(catalogue.names, dtype=str)
        self._columns = {**catalogue.columns, "z": catalogue.z}
        self._owner = np.arange(len(catalogue))
        if keep_together:
            self._owner = np.unique(self._names, return_inverse=True)[1]
        # A list may name an outlier that was taken out to repeat the tests.
        self._removed = catalogue.source.get("outliers_removed", [])
        self.present = tuple(self._columns)

    def numbers(self, column: str) -> Floats:
        """Return a numeric column, (N,), NaN where it is blank or holds a sentinel such as −9."""
        values = self._floats(column)
        known = np.isfinite(values)
        if column != "z":
            known &= ~np.isin(values, SENTINELS)
        return np.where(known, values, np.nan)[self._source_row(known)]

    def categories(self, column: str, *, per_row: bool = False) -> tuple[list[str], Ints]:
        """Return a column's distinct values, and each row's index among them (−1 if missing).

        With `per_row`, each row keeps its own value whatever `keep_together` says.
        """
        values = self._raw(column)
        if values.dtype.kind in "iuf":
            known = np.isfinite(values) & ~np.isin(values, SENTINELS)
        else:
            values = np.strings.strip(values.astype(str))
            known = ~np.isin(np.strings.lower(values), BLANKS)
        distinct, index = np.unique(values[known], return_inverse=True)
        labels = [f"{v:.15g}" if isinstance(v, float) else str(v) for v in distinct.tolist()]
        order = sorted(range(len(labels)), key=lambda i: _natural_order(labels[i]))
        codes = np.full(len(values), -1)
        codes[known] = np.argsort(order)[index]
        return [labels[i] for i in order], codes if per_row else codes[self._source_row(known)]

    def survey_names(self, column: str) -> dict[str, str]:
        """Return the names of those of a column's `categories` that are SNANA's survey numbers."""
        return survey_names(self._catalogue, self.spelling(column))

    def sky(self) -> Floats:
        """Return unit vectors, (N, 3), from "ra" and "dec" in degrees; NaN where unknown."""
        ra, dec = self._floats("ra"), self._floats("dec")
        # A declination of −9 is a real one, unless the right ascension is the same placeholder.
        placeholder = (ra == dec) & np.isin(dec, (0.0, *SENTINELS))
        known = (np.abs(ra) <= 360) & (np.abs(dec) <= 90) & ~placeholder
        ra, dec = (np.radians(np.where(known, angle, np.nan)) for angle in (ra, dec))
        vectors = np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], 1)
        return vectors[self._source_row(known)]

    def named(self, label: str, names: Names) -> Bools:
        """Return the mask, (N,), of every row that bears one of `names`."""
        if isinstance(names, str | PathLike):
            names = _read_names(Path(names))
        wanted = list(dict.fromkeys(str(name).strip() for name in names))
        if not wanted:
            raise InputError(f"The list {label!r} holds no names.")
        known = {*self._names.tolist(), *self._removed}
        if unknown := [name for name in wanted if name not in known]:
            more = f" and {len(unknown) - 20} more" if len(unknown) > 20 else ""
            raise InputError(
                f"The list {label!r} names {', '.join(map(repr, unknown[:20]))}{more}, which the "
                "catalogue does not hold (after any cuts). Names are matched exactly."
            )
        return np.isin(self._names, wanted)

    def whole(self, mask: Bools) -> Bools:
        """Widen a mask to all the rows that must stay together with one of its own."""
        return np.isin(self._owner, self._owner[mask])

    def spelling(self, column: str) -> str:
        """Return a column's name as the catalogue spells it, whatever the case of its letters."""
        matches = [name for name in self.present if name == column]
        matches = matches or [name for name in self.present if name.lower() == str(column).lower()]
        if len(matches) != 1:
            raise InputError(
                f"Cannot split by {column!r}: the catalogue has no such column. "
                f"It has {', '.join(map(repr, self.present))}."
            )
        return matches[0]

    def _source_row(self, known: Bools) -> Ints:
        """For each row, the row whose value it takes."""
        order = np.argsort(~known, kind="stable")
        first = order[np.unique(self._owner[order], return_index=True)[1]]
        return first[self._owner]

    def _raw(self, column: str) -> NDArray[Any]:
        return np.asarray(self._columns[self.spelling(column)])

    def _floats(self, column: str) -> Floats:
        values = self._raw(column)
        if values.dtype.kind not in "biuf":
            text = np.strings.strip(values.astype(str))
            values = np.where(np.isin(text, BLANKS), "nan", text)
        try:
            return values.astype(float)
        except ValueError:
            row = next(i for i, value in enumerate(values) if not _is_number(value))
            raise InputError(
                f"Cannot split by {column!r} as a number: "
                f"{self._names[row]} has {str(values[row])!r} there."
            ) from None


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _natural_order(label: str) -> tuple[float, str]:
    """Numbers by value, so that survey 2 precedes survey 10, and then text."""
    return float(label) if _is_number(label) else np.inf, label


def _read_names(path: Path) -> list[str]:
    """One name on each line; blank lines, and lines that start with "#", are passed over."""
    with files.naming(f"Cannot read the list of names in {path}"):
        text = files.decode(files.load(path)).content
    lines = (line.strip() for line in text.splitlines())
    return [line for line in lines if line and not line.startswith("#")]
