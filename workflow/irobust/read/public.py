"""Find a public catalogue's files in a folder, check their values, and build the catalogue."""

import hashlib
import os
import urllib.parse
from collections.abc import Callable
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from irobust.catalogue import Catalogue
from irobust.errors import InputError
from irobust.read import to_catalogue
from irobust.read.assembly import Options
from irobust.read.bao import BaoValues, read_values
from irobust.read.cells import as_text, numbers
from irobust.read.columns import choose
from irobust.read.files import naming
from irobust.read.formats import read_table
from irobust.read.matrix import read_matrix
from irobust.read.releases import FILES, PUBLIC, UNION_TABLES, files_of
from irobust.read.table import RawMatrix, RawTable

_READERS: dict[str, Callable[[Path], Any]] = {
    "table": lambda path: read_table(path)[0],
    "matrix": read_matrix,
    "bao": read_values,
}


def read_public(
    public: str, folder: str | os.PathLike[str], *, covariance: bool = True, **options: Any
) -> Catalogue:
    """Build a public catalogue from the folder that holds `files_of(public)`.

    `covariance=False` uses the table's own errors. The options are those of `read_catalogue`.
    """
    parsed = {}
    for name in files_of(public, covariance):
        copies = copies_in(name, Path(folder))
        if not copies:
            raise InputError(f"{name} is not in {folder}. Download it from {FILES[name].url}")
        parsed[name] = read_checked(name, copies[0])
    return build(public, parsed, **options)


def build(public: str, parsed: dict[str, Any], **options: Any) -> Catalogue:
    """Build a public catalogue from what `read_checked` gave for each of its files."""
    entry = PUBLIC[public]
    table = parsed[entry.tables[0]]
    if entry.tables == UNION_TABLES:
        table = _union(table, parsed[entry.tables[1]], with_rejected=public == "union21_plus")
    metadata, encoding = options.pop("metadata", None), options.pop("encoding", None)
    if options.get("z_min") is None:
        options["z_min"] = entry.z_min
    matrix = parsed.get(entry.matrix or "")
    origin = {"file": " and ".join(entry.tables), "encoding": None, "public": public}
    return to_catalogue(table, origin, matrix, Options(**options), metadata, encoding)


def digest(parsed: RawTable | RawMatrix | BaoValues) -> str:
    """Return a digest of the values that irobust uses, as single-precision numbers."""
    found = hashlib.sha256()
    if isinstance(parsed, RawMatrix):
        arrays = [parsed.values]
    elif isinstance(parsed, BaoValues):
        arrays = [parsed.z, parsed.value]
        found.update("\n".join(parsed.quantity).encode())
    else:
        parsed = deepcopy(parsed)  # choosing columns leaves notes on a table
        chosen = choose(parsed, {}, supernovae=True, standardise=False, has_matrix=True)
        roles = [role for role in ("z", "mu", "sigma", "z_helio", "survey") if role in chosen]
        arrays = [numbers(parsed.columns[chosen[role].index]) for role in roles]
        arrays += [parsed.columns[-1]] if parsed.headers[-1] == "rejected" else []
        arrays += [parsed.matrix.values] if parsed.matrix else []
        if "name" in chosen:
            found.update("\n".join(as_text(parsed.columns[chosen["name"].index])).encode())
    for values in arrays:
        with np.errstate(over="ignore"):
            found.update((np.nan_to_num(values) + 0.0).astype("<f4").tobytes())  # -0.0 is 0.0
    return found.hexdigest()[:24]


def copies_in(name: str, folder: Path) -> list[Path]:
    """Return the file as it may lie in a folder: under our name or upstream's, gzipped or not."""
    upstream = urllib.parse.unquote(FILES[name].url.rpartition("/")[2])
    names = dict.fromkeys((name, upstream, f"{name}.gz", f"{upstream}.gz"))
    return [folder / other for other in names if (folder / other).is_file()]


def read_checked(name: str, path: Path) -> Any:
    """Return the table or matrix at `path`, if it holds the values of the public file `name`."""
    with naming(path.name):
        parsed = _READERS[FILES[name].holds](path)
        if digest(parsed) != FILES[name].digest:
            raise InputError(
                "its values are not those of the release that irobust knows, so it is cut short, "
                "edited or another version. Remove it, or analyse it as a catalogue of your own"
            )
    return parsed


def _union(distances: RawTable, everything: RawTable, with_rejected: bool) -> RawTable:
    """Join Union2.1's tables: the 580 at full precision, then the rejected that have a distance."""
    column = dict(zip(everything.headers, everything.columns, strict=True))
    accepted = np.flatnonzero(~column["rejected"])  # in the order of the table of distances
    rejected = np.flatnonzero(column["rejected"] & (column["mu"] != "") & with_rejected)
    headers = ["name", "z", "mu", "mu_err", "p_low_mass"]
    columns = [
        np.concatenate([precise, column[header][rejected]])
        for header, precise in zip(headers, distances.columns, strict=True)
    ]
    added = ["sample", "x1", "c"] + ["rejected", "cuts_failed"] * with_rejected
    columns += [column[header][np.concatenate([accepted, rejected])] for header in added]
    table = RawTable("Union text and LaTeX tables", headers + added, columns)
    if with_rejected:
        table.notes.append(
            f"The last {len(rejected)} supernovae failed the Union cuts. Their distances and "
            "errors come from the LaTeX table, rounded to 0.01 mag."
        )
    return table
