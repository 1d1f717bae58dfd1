"""Read a catalogue from any of the formats in use: one module a format, behind one function."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from irobust.catalogue import Catalogue
from irobust.errors import IrobustWarning
from irobust.read.assembly import Options, assemble
from irobust.read.columns import Overrides
from irobust.read.description import printable
from irobust.read.files import naming
from irobust.read.formats import read_table
from irobust.read.matrix import RawMatrix, from_array, read_matrix
from irobust.read.table import RawTable

__all__ = ["read_catalogue"]


def read_catalogue(
    path: Any,
    *,
    covariance: Any = None,
    z_min: float | None = None,
    columns: Overrides | None = None,
    covariance_kind: str | None = None,
    drop_invalid: bool = False,
    alpha: float | None = None,
    beta: float | None = None,
    exclude: Iterable[object] | None = None,
    supernovae: bool = True,
    z_max: float | None = None,
    min_size: int | None = None,
    encoding: str | None = None,
) -> Catalogue:
    """Read a table of supernovae, or of any observable y(x) with errors.

    Args:
        path: A file (Union, SNANA, Pantheon+, CosmoMC, CSV, TSV, ECSV, FITS or bare columns,
            compressed or not), or an Astropy Table.
        covariance: A file or an (N, N) array, with one row for each row of the table before cuts.
        z_min, z_max: Keep the rows with z_min < z <= z_max.
        columns: {role: name, number from 1, or None for "do not use"}, where the usual names do
            not settle it. The roles: z, mu, sigma, name, z_helio, survey, ra, dec, host_mass,
            colour, stretch, prob_ia.
        covariance_kind: "total", or "systematic" to add sigma² to the diagonal. Needed only where
            it cannot be told safely.
        drop_invalid: Drop and list the rows with a missing or impossible value, instead of
            refusing the table.
        alpha, beta: Standardise peak magnitudes, as mB + alpha x1 - beta c.
        exclude: Names of rows to leave out.
        supernovae: False for another observable: x and y may then be any finite numbers.
        min_size: Refuse a table too small for two subsets of this size.
        encoding: The code page of a text file that is neither UTF-8 nor marked.

    Returns:
        The catalogue. Its `source` records what was read, which columns were used, and why.

    Raises:
        InputError: The message names the file and the cause. Doubts that do not stop the reading
            are issued as IrobustWarning, and kept in `source`.
    """
    options = Options(
        columns=columns,
        covariance_kind=covariance_kind,
        z_min=z_min,
        z_max=z_max,
        exclude=exclude,
        drop_invalid=drop_invalid,
        alpha=alpha,
        beta=beta,
        supernovae=supernovae,
        min_size=min_size,
    )
    if isinstance(path, str | os.PathLike):
        file = _located(path)
        name = file.name or str(file)
        with naming(name):
            wanted = [given for given in (columns or {}).values() if isinstance(given, str)]
            table, encoding = read_table(file, encoding, wanted)
    else:
        from irobust.read.self_describing import read_object  # Astropy takes a second to import

        name, encoding, table = "table in memory", None, read_object(path)
    return to_catalogue(table, {"file": name, "encoding": encoding}, covariance, options)


def to_catalogue(
    table: RawTable, origin: dict[str, Any], covariance: Any, options: Options
) -> Catalogue:
    """Give a parsed table its meaning and its matrix, and issue the warnings."""
    matrix: RawMatrix | None = None
    if isinstance(covariance, str | os.PathLike):
        matrix = read_matrix(_located(covariance))
    elif covariance is None or isinstance(covariance, RawMatrix):
        matrix = covariance
    else:
        with naming("the matrix"):
            matrix = from_array(covariance)
    with naming(origin["file"]), np.errstate(all="ignore"):  # faulty rows are named, not computed
        catalogue = assemble(table, origin, matrix, options)
    for warning in table.warnings:
        warnings.warn(printable(f"{origin['file']}: {warning}"), IrobustWarning, stacklevel=3)
    return catalogue


def _located(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises on a name like ~$a.csv)
