"""From a table and the user's options to a Catalogue, with the record of what was done."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from irobust.arrays import Floats
from irobust.atomic import FilePath
from irobust.catalogue import Catalogue
from irobust.errors import InputError
from irobust.read import (
    columns,
    covariance,
    extras,
    metadata,
    plausibility,
    standardisation,
    vocabulary,
)
from irobust.read.cells import lone_sentinels
from irobust.read.columns import Overrides
from irobust.read.files import naming
from irobust.read.names import read_names
from irobust.read.rows import Rows
from irobust.read.table import Column, RawTable

_PLACEHOLDER = 1e-3  # a variance below this share of the matrix's is no measurement's


@dataclass(frozen=True)
class Options:
    """The options of `read_catalogue` that do not depend on the file's format."""

    columns: Overrides | None = None
    covariance_kind: str | None = None
    z_min: float | None = None
    z_max: float | None = None
    exclude: Iterable[object] | None = None
    drop_invalid: bool = False
    alpha: float | None = None
    beta: float | None = None
    supernovae: bool = True
    min_size: int | None = None
    encoding: str | None = None
    metadata: Any = None
    exclude_file: FilePath | None = None

    def __post_init__(self) -> None:
        if self.covariance_kind not in (None, *covariance.KINDS):
            raise InputError(
                f"--covariance-kind is total, systematic or inverse, not {self.covariance_kind!r}"
            )
        if (self.alpha is None) != (self.beta is None):
            raise InputError("--alpha and --beta must be given together")
        for name in ("z_min", "z_max", "alpha", "beta"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
                raise InputError(f"{name} must be a finite number, not {value!r}")


def assemble(table: RawTable, joined: list[RawTable], options: Options) -> Catalogue:
    """Give a parsed table its meaning, make the cuts, and join the other tables' columns."""
    supernovae, stated, matrix = options.supernovae, options.covariance_kind, table.matrix
    if stated and matrix is None:
        raise InputError("--covariance-kind is given, but no --covariance")
    usual = vocabulary.SUPERNOVAE if supernovae else vocabulary.ANY_OBSERVABLE
    named = table.roles | columns.by_role(options.columns or {})
    asked, *of_joined = metadata.share_out(named, [table, *joined])
    alpha, beta = options.alpha, options.beta
    has_alpha = alpha is not None
    expected = usual | {"mu": [vocabulary.MAGNITUDE]} if has_alpha else usual
    chosen = columns.choose(table, asked, expected)
    columns.require(table, chosen, supernovae, has_alpha)
    raw = (supernovae or has_alpha) and standardisation.is_needed(table, chosen, alpha, beta)

    rows = Rows(table, extras.names(table, chosen.get("name")), supernovae)
    z, mu = rows.values(chosen["z"], "z"), rows.values(chosen["mu"], "mu")
    sigma = _own_errors(rows, chosen.get("sigma"), stated)
    z_helio = _heliocentric(rows, chosen)
    if raw and alpha is not None and beta is not None:
        mu, sigma = standardisation.standardise(rows, chosen, sigma, alpha, beta)
    others = extras.collect(table, chosen)
    rows.cut_in_z(chosen["z"], options.z_min, options.z_max)
    if options.exclude is not None:
        rows.exclude(options.exclude, z, others)
    if (file := options.exclude_file) is not None:
        rows.exclude(read_names(file, options.encoding), z, others, Path(file).name)
    dropped, kept = rows.settle(options.drop_invalid), rows.kept

    z, mu, names = z[kept], mu[kept], rows.names[kept]
    z_helio = None if z_helio is None else z_helio[kept]
    others = {label: values[kept] for label, values in others.items()}
    plausibility.check_count(z, len(table), options.min_size, supernovae)
    if supernovae:
        plausibility.check_hubble_diagram(table, chosen, z, mu, z_helio)
        if options.z_min is None:
            plausibility.warn_of_nearby_rows(table, z)
    total, record = None, None
    if matrix is None:
        assert sigma is not None
        sigma = _independent(rows, chosen["sigma"], sigma)
    else:
        flat = (mu - plausibility.hubble_law(z) if supernovae else mu)[np.argsort(z, kind="stable")]
        with naming(matrix.name):
            known = covariance.Evidence(chosen.get("sigma"), sigma, flat)
            total, record = covariance.interpret(table, known, kept, stated)
            of_dataset = table.added_variance is not None
            if raw and record["kind"] == "systematic" and not (stated or of_dataset):
                raise InputError(
                    "a table that needs --alpha and --beta is released with six matrices, of mB, "
                    "stretch, colour and their pairs, and this may be only one. Give the .dataset "
                    "file that names them in place of the table. If this is their sum for your "
                    "alpha and beta, say --covariance-kind systematic"
                )
        sigma = np.sqrt(total.diagonal())
        if record["kind"] == "total":
            chosen.pop("sigma", None)
    if binned := supernovae and plausibility.are_bins(table, names, sigma):
        table.notes.append(plausibility.BINNED)
    source: dict[str, Any] = {
        "file": table.name,
        "encoding": table.encoding,
        "format": table.format,
        "binned": binned,
        "rows_read": len(table),
        "rows_used": len(z),
        "rows_dropped": int(rows.wanted.sum()) - len(z),
        "columns": _uses(chosen),
        "cuts": rows.cuts,
        "dropped": dropped,
        "covariance": record,
        "notes": table.notes,
        "warnings": table.warnings,
    }
    for other, theirs in zip(joined, of_joined, strict=True):
        if "name" not in chosen:
            raise InputError(
                "--metadata is joined by name, and this table has no names. Say which column holds "
                "them with --column name=NAME"
            )
        with naming(other.name):
            roles = columns.choose(other, theirs, usual, columns.STANDARD)
            more, how = metadata.join(other, roles, table, names, others, chosen["name"].key)
        if source.setdefault("metadata", how) is not how:
            table.notes.append(f"{other.name} adds {how['columns_added']} more column(s).")
        others |= more
        source["columns"] |= _uses(
            {r: c for r, c in roles.items() if r in more}, f", in {other.name}"
        )
    fields: dict[str, Any] = {"names": names, "z_helio": z_helio, "columns": others}
    try:
        return Catalogue(z, mu, sigma, covariance=total, source=source, **fields)
    except InputError:
        if total is not None and record is not None:
            with naming(record["file"]):
                covariance.explain_failure(total, kept, record)
        raise


def _own_errors(rows: Rows, column: Column | None, stated: str | None) -> Floats | None:
    """Return the table's errors, or None if it leaves them all to its matrix."""
    table, matrix = rows.table, rows.table.matrix
    if column is None:
        return None
    sigma = column.numbers
    if matrix is None:
        if (sigma == 0).all():
            raise InputError(
                f"every error in column {column.label} is 0. A table like this (Union3) has its "
                "errors in a matrix: give that with --covariance"
            )
        return rows.values(column, "sigma")
    diagonal = matrix.values.diagonal()
    least = min(diagonal.min(), 1 / diagonal.max())  # whether or not the matrix is an inverse
    if not (sigma > 0).any():
        return None
    if stated != "systematic" and np.nanmax(sigma) ** 2 < _PLACEHOLDER * least:
        table.notes.append(f"{column.label} is negligible beside the matrix, and is not used.")
        return None
    kind = stated or matrix.usual_kind
    if kind in ("total", "inverse") or (kind is None and column.for_plots):
        return sigma  # they are only compared with the matrix, so they may have gaps
    return rows.values(column, "sigma")


def _independent(rows: Rows, column: Column, sigma: Floats) -> Floats:
    """Return the errors of the kept rows of a table that has no matrix."""
    table, kept = rows.table, rows.kept
    if column.for_plots:
        table.warnings.append(
            f"{column.label} is for plotting only, and is not the diagonal of the covariance. For "
            "cosmology, give the matrix with --covariance."
        )
    if rows.supernovae and (repeats := kept.sum() - len(set(rows.names[kept].tolist()))):
        table.warnings.append(
            f"{repeats} row(s) repeat the name of another. Without a covariance, the rows of one "
            "supernova count as independent."
        )
    added = 0.0 if table.added_variance is None else table.added_variance[kept]
    return np.hypot(sigma[kept], np.sqrt(added))


def _uses(chosen: dict[str, Column], where: str = "") -> dict[str, dict[str, str]]:
    return {
        role: {"column": chosen[role].label, "reason": chosen[role].reason + where}
        for role in columns.ROLES
        if role in chosen
    }


def _heliocentric(rows: Rows, chosen: dict[str, Column]) -> Floats | None:
    if "z_helio" not in chosen:
        return None
    values = chosen["z_helio"].numbers
    if (np.isnan(values) | (values == 0) | lone_sentinels(values)).all():
        rows.table.notes.append(
            f"{chosen.pop('z_helio').label} holds no redshifts, and is not used."
        )
        return None
    return rows.values(chosen["z_helio"], "z_helio")
