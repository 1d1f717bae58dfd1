"""BAO measurements in Cobaya's Gaussian format: rows of z, value and quantity, and a matrix."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue.covariance import Covariance
from irobust.errors import InputError
from irobust.read import files
from irobust.read.cells import number
from irobust.read.matrix import read_matrix
from irobust.read.table import RawMatrix

QUANTITIES = ("DV_over_rs", "DM_over_rs", "DH_over_rs")


class BaoValues(NamedTuple):
    """The rows of a file of BAO values."""

    z: Floats
    value: Floats
    quantity: tuple[str, ...]


@dataclass(frozen=True)
class BaoTable:
    """K measurements of distances in units of the sound horizon r_d."""

    #: The name of the public release, or of the file.
    name: str
    #: The effective redshift of each measurement.
    z: Floats
    #: The measured distance over r_d.
    value: Floats
    #: Which distance each row is: one of `QUANTITIES`.
    quantity: tuple[str, ...]
    #: The K x K covariance of `value`, symmetric and positive definite.
    covariance: Floats


def read_bao(mean: str | os.PathLike[str], covariance: str | os.PathLike[str]) -> BaoTable:
    """Read a file of BAO values and the file of their covariance."""
    values, matrix = read_values(Path(mean)), read_matrix(Path(covariance))
    return combine(Path(mean).name, values, matrix)


def combine(name: str, values: BaoValues, matrix: RawMatrix) -> BaoTable:
    """Pair the values with their matrix, which must be a covariance of the same size."""
    with files.naming(matrix.name):
        size, count = len(matrix.values), len(values.z)
        if size != count:
            raise InputError(f"it is {size} x {size}, but {name} has {count} measurement(s)")
        covariance = Covariance(matrix.values, count).matrix
        if (covariance.diagonal() >= values.value**2).any():
            raise InputError(
                "it gives a distance an error of 100% or more. It must be the covariance of the "
                "values, and not its inverse"
            )
    return BaoTable(name, *values, covariance)


def read_values(path: Path) -> BaoValues:
    """Read the rows. Their order is the file's, and only the last word says what each is."""
    known = {quantity.lower(): quantity for quantity in QUANTITIES}
    rows: list[tuple[float, float, str]] = []
    with files.naming(path.name):
        for line, text in enumerate(files.decode(files.load(path)).content.split("\n"), 1):
            body = text.partition("#")[0]
            cells = re.findall(r"[^\s;]+", body)
            cells = cells if len(cells) == 3 and ", " not in body else re.findall(r"[^\s,]+", body)
            if not cells or (not rows and np.isnan([number(cell) for cell in cells]).all()):
                continue  # a comment, or a header
            if len(cells) != 3 or not all(0 < number(cell) < np.inf for cell in cells[:2]):
                raise InputError(
                    f"line {line} should hold a positive redshift, a positive value and a "
                    f"quantity, as in '0.51 13.59 DM_over_rs', but it is {text[:80]!r}"
                )
            quantity = known.get(re.sub("_rd$", "_rs", cells[2].lower()))
            if quantity is None:
                raise InputError(
                    f"line {line} measures {cells[2][:40]!r}, and irobust can predict only "
                    f"{', '.join(QUANTITIES)}"
                )
            rows.append((number(cells[0]), number(cells[1]), quantity))
        if not rows:
            raise InputError("it holds no measurement")
    z, value, quantities = zip(*rows, strict=True)
    return BaoValues(np.array(z), np.array(value), quantities)
