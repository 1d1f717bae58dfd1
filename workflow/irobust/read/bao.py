"""BAO measurements in Cobaya's Gaussian format: z, value, any error and quantity; a matrix."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue.covariance import Covariance
from irobust.errors import InputError
from irobust.read import files
from irobust.read.cells import count_numbers, number
from irobust.read.matrix import read_matrix
from irobust.read.separators import is_comment
from irobust.read.table import RawMatrix

#: Each quantity is a product of powers of D_M / r_d, D_H / r_d, z, 1 + z and c.
QUANTITIES = {
    "DV_over_rs": (2 / 3, 1 / 3, 1 / 3, 0, 0),
    "rs_over_DV": (-2 / 3, -1 / 3, -1 / 3, 0, 0),
    "DM_over_rs": (1, 0, 0, 0, 0),
    "DA_over_rs": (1, 0, 0, -1, 0),
    "DH_over_rs": (0, 1, 0, 0, 0),
    "Hz_rs": (0, -1, 0, 0, 1),
    "F_AP": (1, -1, 0, 0, 0),
}


@dataclass(frozen=True)
class BaoTable:
    """K measurements of distances in units of the sound horizon r_d."""

    #: The name of the public release, or of the file.
    name: str
    #: The effective redshift of each measurement.
    z: Floats
    #: The measured values, with any fiducial r_d taken out.
    value: Floats
    #: Which quantity each row is: one of `QUANTITIES`.
    quantity: tuple[str, ...]
    #: The K x K covariance of `value`, symmetric and positive definite once `combine` has run.
    covariance: Floats

    @property
    def powers(self) -> Floats:
        """(5, K) each row's entry in `QUANTITIES`."""
        return np.array([QUANTITIES[each] for each in self.quantity]).T


def read_bao(
    mean: str | os.PathLike[str],
    covariance: str | os.PathLike[str] | None = None,
    rs_fid: float = 1.0,
) -> BaoTable:
    """Read BAO values, with their covariance or else the errors in their rows.

    As in Cobaya, the values have r_d / `rs_fid` in the place of r_d.
    """
    values = read_values(Path(mean))
    if covariance is None and np.isnan(values.covariance).any():
        raise InputError(
            f"The BAO in {values.name} have no errors in their rows, and no covariance was found "
            "beside them, as X_cov.txt for X_mean.txt, or X_covtot.txt or X.cov for X.dat. Name it "
            "with --bao-covariance, or as bao: {mean: FILE, covariance: FILE}."
        )
    errors = RawMatrix(values.covariance, "errors", name=values.name)
    table = combine(values.name, values, read_matrix(Path(covariance)) if covariance else errors)
    scale = rs_fid ** -table.powers[:2].sum(axis=0)
    covariances = table.covariance * np.outer(scale, scale)
    return replace(table, value=table.value * scale, covariance=covariances)


def combine(name: str, values: BaoTable, matrix: RawMatrix) -> BaoTable:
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
    return replace(values, name=name, covariance=covariance)


def read_values(path: Path) -> BaoTable:
    """Read the rows. Their order is the file's, and only the last word says what each is.

    The covariance is that of the rows' own errors, with NaN for a row that gives none.
    """
    known = {quantity.lower(): quantity for quantity in QUANTITIES}
    rows: list[tuple[float, float, str, float]] = []
    with files.naming(path.name):
        for line, text in enumerate(files.decode(files.load(path)).content.split("\n"), 1):
            cells = [] if is_comment(text) else _cells(text)
            if not cells or not (rows or count_numbers(",".join(cells).split(","))):
                continue  # a comment, or a header
            numbers = [number(cell) for cell in cells[:2] + list(filter(None, cells[2:-1]))]
            if len(cells) < 3 or len(numbers) > 3 or not all(0 < each < np.inf for each in numbers):
                raise InputError(
                    f"line {line} should hold a positive redshift, a positive value, any error and "
                    f"a quantity, as in '0.51 13.59 DM_over_rs', but it is {text[:80]!r}"
                )
            quantity = known.get(cells[-1].lower().removeprefix("bao_").replace("rd", "rs"))
            if quantity is None:
                raise InputError(
                    f"line {line} measures {cells[-1][:40]!r}, and irobust can predict only "
                    f"{', '.join(QUANTITIES)}"
                )
            rows.append((numbers[0], numbers[1], quantity, [*numbers, np.nan][2]))
        if not rows:
            raise InputError("it holds no measurement")
    z, value, quantities, error = zip(*rows, strict=True)
    return BaoTable(path.name, np.array(z), np.array(value), quantities, np.diag(error) ** 2)


def _cells(line: str) -> list[str]:
    """Split a row, which may have decimal commas. An empty cell stays, so that none is shifted."""
    body = re.sub(r"(?<=\S)\s*#.*", "", line).replace('"', "").rstrip(",; \t")
    has_commas = ", " in body or len(re.findall(r"[^\s;]+", body)) <= 2
    cells = body.split("," if has_commas and ";" not in body else ";") if body else []
    return [word for cell in cells for word in cell.split() or [""]]
