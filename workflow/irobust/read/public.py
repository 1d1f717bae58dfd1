"""The public catalogues, built from their checked files."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from irobust.atomic import FilePath
from irobust.catalogue import Catalogue
from irobust.errors import InputError, IrobustError
from irobust.read.assembly import Options
from irobust.read.columns import by_role
from irobust.read.reading import to_catalogue
from irobust.read.releases import FILES, PUBLIC, UNION_TABLES, files_of
from irobust.read.retrieval import copies_in, obtain, read_checked
from irobust.read.table import RawTable


def read_public(
    public: str,
    folder: FilePath | None = None,
    *,
    covariance: bool = True,
    search: Iterable[FilePath] = (),
    **options: Any,
) -> Catalogue:
    """Build a public catalogue from the folder that holds `files_of(public)`, or retrieve them.

    `covariance=False` uses the table's own errors. The options are those of `read_catalogue`.
    A release's metadata is joined after the user's own, unless `metadata` is False. It is looked
    for in `folder`, then in `search`, and then retrieved.
    """
    if public not in PUBLIC:
        raise InputError(f"{public!r} is not a public catalogue. They are: {', '.join(PUBLIC)}")
    if not isinstance(covariance, bool | np.bool_ | int | None):
        raise InputError(
            f"With {public}, covariance is True or False, not a matrix. For another matrix, give "
            "the release's table to read_catalogue by its path."
        )
    entry, parsed = PUBLIC[public], {}
    for name in files_of(public, covariance):
        if folder is None:
            parsed[name] = obtain(name)[1]
        elif copies := copies_in(name, Path(folder)):
            parsed[name] = read_checked(name, copies[0])
        else:
            raise InputError(f"{name} is not in {folder}. Download it from {FILES[name].url}")
    table = parsed[entry.tables[0]]
    if entry.tables == UNION_TABLES:
        table = _union(table, parsed[entry.tables[1]], with_rejected=public == "union21_plus")
    if options.get("z_min") is None:
        options["z_min"] = entry.z_min
    asked, released = Options(**options), []
    if (extra := entry.metadata) and _needs(extra, asked):
        try:
            places = [folder, *search] if folder else search
            released = [obtain(extra, search=places, timeout=10)[1]]
        except IrobustError:
            table.warnings.append(
                "Host masses, colours, stretches and positions are missing, since no intact copy "
                f"of {extra} could be found or retrieved. The fit is the same, but nothing is "
                f"tested against them. Download {FILES[extra].url} and give it with --metadata."
            )
    table.name, table.encoding = " and ".join(entry.tables), None
    table.matrix = parsed.get(entry.matrix or "", table.matrix)
    catalogue = to_catalogue(table, asked, released)
    catalogue.source["public"] = public
    return catalogue


def _needs(metadata: str, options: Options) -> bool:
    """Tell whether to join a release's metadata, which the user may have declined, or given."""
    given = options.metadata
    is_given = isinstance(given, str | PathLike) and Path(given).name.startswith(metadata)
    return not (given is False or is_given or "name" in by_role(options.columns or {}))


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
