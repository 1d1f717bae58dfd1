"""Write a catalogue as a dataset for Cobaya's `sn.desy5`, which irobust reads back unchanged.

That likelihood adds the square of MUERR_FINAL to the matrix, and makes no cut. So a covariance is
written whole, beside errors of zero, and independent errors beside a matrix of zeros. It splits the
table at every comma, so whatever could upset it, or a spreadsheet, is percent-encoded.
"""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from irobust.atomic import FilePath, atomic, located
from irobust.catalogue import Catalogue
from irobust.errors import InputError
from irobust.read import limits
from irobust.read.columns import ROLES, STANDARD

_TABLE, _MATRIX, _DATASET = "catalogue.csv", "covariance.txt", "catalogue.dataset"
_AWKWARD = re.compile(r"^[ +-]|[^A-Za-z0-9_ .:/()+-]")


def export_catalogue(catalogue: Catalogue, folder: FilePath) -> Path:
    """Write catalogue.csv, covariance.txt and catalogue.dataset, and return the last one's path.

    Raises:
        InputError: One of them exists, or Cobaya could not use the catalogue. Nothing is written.
    """
    z, matrix, home = catalogue.z, catalogue.covariance, located(folder).absolute()
    if z.min() <= 0:
        raise InputError(f"Cobaya needs positive redshifts, and the least is {z.min():g}.")
    limits.check_matrix(len(z))
    columns = [
        ("zHD", z),
        ("MU", catalogue.mu),
        ("MUERR_FINAL", catalogue.sigma * (matrix is None)),
        ("name", catalogue.names),
        ("zHEL", z if catalogue.z_helio is None else catalogue.z_helio),
        *catalogue.columns.items(),
    ]
    roles = {role: number for number, role in enumerate(ROLES[:5], 1)}
    roles |= {label: n for n, (label, _) in enumerate(columns, 1) if label in STANDARD}
    if catalogue.z_helio is None:
        del roles["z_helio"]
    keys = {
        "data_file": _TABLE,
        "mag_covmat_file": _MATRIX,
        "has_mag_covmat": matrix is not None,  # sn.desy5 reads neither this key nor those below
        "binned": bool(catalogue.source.get("binned")),
        "percent_encoded": True,
        **{f"column_{role}": roles.get(role, "none") for role in ROLES},
    }
    cells = ([_cell(label), *map(_cell, values.tolist())] for label, values in columns)
    contents: dict[str, Iterable[str]] = {
        _TABLE: map(",".join, zip(*cells, strict=True)),
        _MATRIX: _matrix_lines(catalogue),
        _DATASET: (f"{key} = {value}" for key, value in keys.items()),
    }
    if taken := [name for name in contents if os.path.lexists(home / name)]:
        raise InputError(f"{home} has {', '.join(taken)} already. Choose another folder.")
    with ExitStack() as stack:  # no file appears until all are written
        for name, lines in contents.items():
            with stack.enter_context(atomic(home / name)).open("w", encoding="ascii") as file:
                file.writelines(f"{line}\n" for line in lines)
    return home / _DATASET


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return str(value)
    return _AWKWARD.sub(lambda found: "%" + found[0].encode(errors="replace").hex("%"), value)


def _matrix_lines(catalogue: Catalogue) -> Iterator[str]:
    """Yield N and then N² numbers, a row of them at a time."""
    size, matrix = len(catalogue), catalogue.covariance
    yield str(size)
    for row in np.broadcast_to(0, (size, size)) if matrix is None else matrix:
        yield "\n".join(map(repr, row.tolist()))
