"""Which rows go into the catalogue: the user's cuts, and the faults of the cells in use."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.errors import InputError
from irobust.read.cells import SENTINELS, Cells, doubtful_comma, is_missing, is_text, lone_sentinels
from irobust.read.description import describe_fault, some
from irobust.read.table import Column, RawTable

_HIGH_SENTINELS = (99.0, 99.9, 99.99, 99.999, 999.0, 9999.0)
_CEILINGS = {"z": 30.0, "z_helio": 30.0, "mu": 70.0}
_LISTED = 10_000  # dropped rows that the record lists; all of them are counted


class Rows:
    """Keeps the account of a table's rows as columns are checked and cuts are made."""

    def __init__(self, table: RawTable, names: Cells, supernovae: bool) -> None:
        self.table, self.names, self.supernovae = table, names, supernovae
        self.wanted: Bools = np.ones(len(table), dtype=bool)
        self.cuts: list[dict[str, Any]] = []
        self._faults: dict[int, tuple[str, str]] = {}  # row: its first fault's column and cause

    @property
    def kept(self) -> Bools:
        """The rows that pass the cuts and have no fault so far."""
        kept = self.wanted.copy()
        kept[[*self._faults, *self.table.absent]] = False
        return kept

    def values(self, column: Column, role: str = "") -> Floats:
        """Return a column that the analysis uses, and note its faulty cells."""
        cells, label, values = column.cells, column.label, column.numbers
        may_be_thousands = not self.supernovae and "semicolons" not in self.table.format
        if may_be_thousands and (cell := doubtful_comma(cells)):
            raise InputError(
                f"in column {label}, the comma of {cell!r} could mark decimals or thousands. "
                "Save the numbers with a decimal point and no thousands separator"
            )
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            cell = str(cells[row])
            cause = f"{cell[:40]!r} is not a {'' if is_missing(cell) else 'finite '}number"
            self._faults.setdefault(row, (label, cause if cell else "the cell is empty"))
        sentinel = self._sentinels(values, role)
        self.flag(sentinel, label, values, "{:g} stands for a missing value")
        if role == "sigma" or (self.supernovae and role in ("z", "z_helio")):
            what = "an error" if role == "sigma" else "a redshift"
            self.flag(values <= 0, label, values, what + " must be positive, not {:g}")
        if self.supernovae and (ceiling := _CEILINGS.get(role)):
            beyond = values > ceiling  # if most rows are, it is the wrong column: see plausibility
            self.flag(beyond & (beyond.mean() < 0.5), label, values, "no supernova has {:g}")
        self._check_end(column)
        return np.where(sentinel, np.nan, values)

    def flag(self, faulty: Bools, label: str, values: Floats, cause: str) -> None:
        for row in np.flatnonzero(faulty).tolist():
            self._faults.setdefault(row, (label, cause.format(values[row])))

    def cut_in_z(self, column: Column, z_min: float | None, z_max: float | None) -> None:
        """Keep z_min < z <= z_max. A sentinel such as -9 is cut as the number that it is."""
        z = column.numbers
        if z_min is not None:
            self._cut(z <= z_min, f"z > {z_min:g}")
        if z_max is not None:
            self._cut(z > z_max, f"z <= {z_max:g}")
        if unknown := self.names[self._sentinels(z, "z") & ~self.wanted].tolist():
            self.table.warnings.append(
                f"The cut in z removes {len(unknown):,} row(s) whose {column.label} stands for a "
                f"missing value: {some(unknown)}."
            )

    def _cut(self, removed: Bools, description: str) -> None:
        self.cuts.append({"cut": description, "rows": int((removed & self.wanted).sum())})
        self.wanted &= ~removed

    def exclude(
        self, names: Iterable[object], z: Floats, columns: dict[str, Cells], file: str = ""
    ) -> None:
        """Cut the rows of these names, and all other rows of the same supernovae."""
        asked = list(dict.fromkeys(map(str, [names] if np.isscalar(names) else names)))
        if unknown := sorted(set(asked) - set(self.names.tolist())):
            hint = ". Give a file of names with --exclude-file" * os.path.isfile(unknown[0])  # noqa: PTH113
            hint = f", which {file} lists. Names are matched exactly" if file else hint
            raise InputError(f"there is no row to exclude named {some(map(repr, unknown))}{hint}")
        if asked:
            z, ones = np.where(np.isfinite(z), z, 0), np.ones(len(z))
            everything = Catalogue(z, ones, ones, names=self.names, columns=columns)
            removed = everything.supernovae.whole(np.isin(self.names, asked))
            aliases = sorted(set(self.names[removed].tolist()) - set(asked))
            also = f", and the same supernovae as {some(aliases)}" if aliases else ""
            self._cut(removed, f"excluded by {file or 'name'}: {some(asked, 50)}{also}")
            if file and removed.mean() > 0.5:
                self.table.warnings.append(
                    f"{file} excludes most rows. List only those to leave out."
                )
        elif file:
            self.table.warnings.append(f"{file} names or flags no supernova, so none is excluded.")

    def settle(self, drop_invalid: bool) -> list[dict[str, Any]]:
        """Refuse the faulty rows that no cut removed, or return the record of dropping them."""
        absent = {row: ("mu", cause) for row, cause in self.table.absent.items()}
        faults = sorted(item for item in (self._faults | absent).items() if self.wanted[item[0]])
        invalid = [item for item in faults if item[0] not in absent]
        if invalid and not drop_invalid:
            shown = [describe_fault(self._record(row, *fault)) for row, fault in invalid[:5]]
            shown += [f"and {len(invalid) - 5:,} more"] * (len(invalid) > 5)
            raise InputError(
                f"{len(invalid):,} row(s) cannot be used:\n  "
                + "\n  ".join(shown)
                + "\nCorrect them, or leave them out with --drop-invalid"
            )
        if faults:
            self.table.warnings.append(f"Dropped {len(faults):,} row(s) without a usable value.")
        return [self._record(row, *fault) for row, fault in faults[:_LISTED]]

    def _record(self, row: int, column: str, cause: str) -> dict[str, Any]:
        line = None if self.table.lines is None else int(self.table.lines[row])
        name = str(self.names[row])
        return {"row": row + 1, "line": line, "name": name, "column": column, "cause": cause}

    def _sentinels(self, values: Floats, role: str) -> Bools:
        if not self.supernovae:  # -9 may be a true x or y
            return lone_sentinels(values, gap=1.0)
        marked = np.isin(values, SENTINELS)
        if role in ("z", "z_helio", "mu"):  # a huge error is a valid way to down-weight a row
            marked |= np.isin(values, _HIGH_SENTINELS)
        return marked | (values == 0) if role == "mu" else marked

    def _check_end(self, column: Column) -> None:
        """A file cut inside its last number still parses; the lost digits are the only sign."""
        table, cells = self.table, column.cells[-200:]
        if table.unfinished and column.index == len(table.columns) - 1 and is_text(cells):
            *others, last = (len(c.replace(",", ".").partition(".")[2]) for c in cells.tolist())
            if len(others) >= 5 and last < min(others):
                table.warnings.append(
                    f"The file may be cut short: it has no final line end, and its last number, "
                    f"{cells[-1]}, has fewer digits than those above it."
                )
