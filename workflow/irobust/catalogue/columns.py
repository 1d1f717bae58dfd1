"""A catalogue's columns as numbers, categories and directions, with missing values explicit."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from irobust.arrays import Floats, Ints
from irobust.errors import InputError
from irobust.labels import key

if TYPE_CHECKING:
    from irobust.catalogue import Catalogue

#: What tables write for a number, and for a text, that they do not have.
SENTINELS = (-9.0, -99.0, -999.0, -9999.0, -99.9, -99.99, -999.9, -999.99)
BLANKS = ("", "nan", "--")
#: The `key` of each usual name for the date of maximum light.
DATES = ("pkmjd", "peakmjd", "tmax", "t0", "mjdmax", "mjd")


class Columns:
    """Read access to the columns of `catalogue`; "z" is its redshift.

    With `keep_together`, all rows of one supernova get the first number and position that any of
    them has, so that no cut can part them. A category, such as the survey, stays with its row.
    """

    def __init__(self, catalogue: "Catalogue", keep_together: bool = False) -> None:
        self.catalogue = catalogue
        self._columns = {**catalogue.columns, "z": catalogue.z}
        self._owner = catalogue.supernovae.together if keep_together else None
        self.present = tuple(self._columns)

    def find(self, *keys: str) -> str | None:
        """Return the column that has the first of these keys, if there is one."""
        spelled = {key(name): name for name in reversed(self.present)}
        return next((spelled[each] for each in keys if each in spelled), None)

    def is_numeric(self, column: str) -> bool:
        """Tell whether a column holds numbers, as opposed to text or flags."""
        return self._raw(column).dtype.kind in "iuf"

    def dates(self) -> Floats:
        """Return the date of maximum light (N,) in days; NaN where it is unknown."""
        column = self.find(*DATES)
        if column is None or not self.is_numeric(column):
            return np.full(len(self.catalogue), np.nan)
        days = self.numbers(column)
        return np.where(days == 0, np.nan, days)

    def numbers(self, column: str) -> Floats:
        """Return a numeric column, (N,), NaN where it is blank or holds a sentinel such as −9."""
        values = self._floats(column)
        known = np.isfinite(values)
        if column != "z":
            known &= ~np.isin(values, SENTINELS)
        return self._shared(np.where(known, values, np.nan), known)

    def categories(self, column: str) -> tuple[list[str], Ints]:
        """Return a column's distinct values, and each row's index among them (−1 if missing)."""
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
        return [labels[i] for i in order], codes

    @property
    def has_sky(self) -> bool:
        """Whether there are numeric columns "ra" and "dec"."""
        found = [
            [name for name in self.present if name.lower() == angle] for angle in ("ra", "dec")
        ]
        return all(names and self.is_numeric(min(names, key=str.swapcase)) for names in found)

    def sky(self) -> Floats:
        """Return unit vectors, (N, 3), from "ra" and "dec" in degrees; NaN where unknown."""
        ra, dec = self._floats("ra"), self._floats("dec")
        # A declination of −9 is a real one, unless the right ascension is the same placeholder.
        placeholder = (ra == dec) & np.isin(dec, (0.0, *SENTINELS))
        known = (np.abs(ra) <= 360) & (np.abs(dec) <= 90) & ~placeholder
        ra, dec = (np.radians(np.where(known, angle, np.nan)) for angle in (ra, dec))
        vectors = np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], 1)
        return self._shared(vectors, known)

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

    def _shared(self, values: Floats, known: NDArray[np.bool_]) -> Floats:
        """Give each row the values of the first `known` row that it must stay with."""
        if self._owner is None:
            return values
        order = np.argsort(~known, kind="stable")
        first = order[np.unique(self._owner[order], return_index=True)[1]]
        return values[first[self._owner]]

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
                f"{self.catalogue.names[row]} has {str(values[row])!r} there."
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
