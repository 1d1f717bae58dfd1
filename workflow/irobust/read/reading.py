"""From the files that a user names to a Catalogue."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import numpy as np

from irobust.atomic import located
from irobust.catalogue import Catalogue
from irobust.errors import IrobustWarning
from irobust.read import dataset
from irobust.read.assembly import Options, assemble
from irobust.read.columns import Overrides
from irobust.read.description import printable
from irobust.read.files import naming
from irobust.read.formats import read_table
from irobust.read.matrix import from_array, read_matrix
from irobust.read.table import RawTable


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
    metadata: Any = None,
    exclude_file: str | os.PathLike[str] | None = None,
) -> Catalogue:
    """Read a table of supernovae, or of any observable y(x) with errors.

    Args:
        path: A file (Union, SNANA, Pantheon+, CosmoMC, CSV, TSV, ECSV, FITS or bare columns,
            compressed or not), a .dataset file that names a table and its matrices, Union3's FITS
            image, or an Astropy Table.
        covariance: A file or an (N, N) array, with one row for each row of the table before cuts.
            It replaces a matrix that comes with the table, and False leaves that one out.
        z_min, z_max: Keep the rows with z_min < z <= z_max.
        columns: {role: name, number from 1, or None for "do not use"}, where the usual names do
            not settle it. The roles: z, mu, sigma, name, z_helio, survey, ra, dec, host_mass,
            colour, stretch, prob_ia.
        covariance_kind: "total", "inverse" (of the total), or "systematic" to add sigma² to the
            diagonal. Needed only where it cannot be told safely.
        drop_invalid: Drop and list the rows with a missing or impossible value, instead of
            refusing the table.
        alpha, beta: Standardise peak magnitudes, as mB + alpha x1 - beta c.
        exclude: Names of supernovae to leave out, with all their rows.
        exclude_file: A file of more such names: one on each line, or a table with a name column.
        supernovae: False for another observable: x and y may then be any finite numbers.
        min_size: Refuse a table too small for two subsets of this size.
        encoding: The code page of a text file that is neither UTF-8 nor marked.
        metadata: A second table, as a file or an object, whose columns are joined by name. It
            never changes z, mu, the errors or the order of the rows.

    Returns:
        The catalogue. Its `source` records what was read, which columns were used, and why.

    Raises:
        InputError: The message names the file and the cause. Doubts that do not stop the reading
            are issued as IrobustWarning, and kept in `source`.
    """
    given = locals()
    options = Options(**{field.name: given[field.name] for field in fields(Options)})
    table = _read(path, options, with_matrix=covariance is None)
    if isinstance(covariance, str | os.PathLike):
        table.matrix = read_matrix(located(covariance))
    elif covariance is False:
        table.matrix = None
    elif covariance is not None:
        with naming("the matrix"):
            table.matrix = from_array(covariance)
    return to_catalogue(table, options)


def to_catalogue(table: RawTable, options: Options, released: Iterable[RawTable] = ()) -> Catalogue:
    """Give a parsed table its metadata, assemble it, and issue the warnings."""
    joined = list(released)
    if options.metadata is not None and options.metadata is not False:
        joined.insert(0, _read(options.metadata, options, by_name=True))
    with naming(table.name), np.errstate(all="ignore"):  # faulty rows are named, not computed
        catalogue = assemble(table, joined, options)
    for warning in table.warnings:
        warnings.warn(printable(f"{table.name}: {warning}"), IrobustWarning, stacklevel=3)
    return catalogue


def _read(
    path: Any, options: Options, with_matrix: bool = False, by_name: bool = False
) -> RawTable:
    """Return the table that a file or object holds, or that a .dataset file names."""
    if not isinstance(path, str | os.PathLike):
        from irobust.read.self_describing import read_object  # Astropy takes a second to import

        return read_object(path)
    file = located(path)
    name = file.name or str(file)
    wanted = [given for given in (options.columns or {}).values() if isinstance(given, str)]
    with naming(name):
        named = dataset.parse(file)
        with naming(f"{named.table.name}, which {name} names" if named else name):
            table = read_table(named.table if named else file, options.encoding, wanted, by_name)
        if named:
            dataset.apply(named, table)
            if with_matrix:
                table.matrix = dataset.combined(named, table, options.alpha, options.beta)
    table.name = name
    return table
