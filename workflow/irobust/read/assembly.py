"""From a table and the user's options to a Catalogue, with the record of what was done."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from irobust.arrays import Bools, Floats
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
    uncertainties,
)
from irobust.read.cells import lone_sentinels, numbers
from irobust.read.columns import Choice, Overrides
from irobust.read.files import naming
from irobust.read.metadata import Metadata
from irobust.read.names import read_names
from irobust.read.rows import Rows
from irobust.read.table import RawTable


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


def assemble(
    table: RawTable, origin: dict[str, Any], joined: list[Metadata], options: Options
) -> Catalogue:
    """Build the catalogue. `origin` starts its record: the file and the encoding."""
    supernovae, asked, matrix = options.supernovae, options.alpha is not None, table.matrix
    if options.covariance_kind and matrix is None:
        raise InputError("--covariance-kind is given, but no --covariance")
    overrides = theirs = options.columns or {}
    if joined:
        overrides, theirs = metadata.share_out(overrides, table)
    chosen = columns.choose(
        table, overrides, supernovae=supernovae, standardise=asked, has_matrix=matrix is not None
    )
    raw = (supernovae or asked) and standardisation.is_needed(table, chosen, asked)
    rows = Rows(table, extras.names(table, chosen), supernovae)

    z, mu = rows.values(chosen["z"].index, "z"), rows.values(chosen["mu"].index, "mu")
    sigma = _errors(rows, chosen, options.covariance_kind)
    z_helio = _heliocentric(rows, chosen)
    if raw and options.alpha is not None and options.beta is not None:
        mu, sigma = standardisation.standardise(
            rows, chosen, mu, sigma, options.alpha, options.beta
        )
    if options.z_min is not None:
        rows.cut(z <= options.z_min, f"z > {options.z_min:g}")
    if options.z_max is not None:
        rows.cut(z > options.z_max, f"z <= {options.z_max:g}")
    others = extras.collect(table, chosen)
    if options.exclude is not None:
        rows.exclude(options.exclude, z, others)
    if (file := options.exclude_file) is not None:
        rows.exclude(read_names(file, options.encoding), z, others, Path(file).name)
    dropped, kept = rows.settle(options.drop_invalid), rows.kept

    z, mu, all_errors = z[kept], mu[kept], sigma
    sigma, z_helio = (None if values is None else values[kept] for values in (sigma, z_helio))
    names = extras.fixed_width(rows.names[kept], "name")
    plausibility.check_count(z, len(table), options.min_size, supernovae)
    if supernovae:
        plausibility.check_hubble_diagram(table, chosen, z, mu, sigma, z_helio)
        if options.z_min is None:
            plausibility.warn_of_nearby_rows(table, z)
    added = 0.0 if table.added_variance is None else table.added_variance[kept]
    total, record = None, None
    if matrix is None:
        assert sigma is not None
        sigma = np.hypot(sigma, np.sqrt(added))
        uncertainties.warn_of_diagonal(table, chosen, names.tolist() if supernovae else [])
    else:
        flattened = mu - plausibility.hubble_law(z) if supernovae else mu
        evidence = uncertainties.evidence(table, chosen, all_errors, z, flattened)
        total, record = _total(table, evidence, kept, added, options.covariance_kind, raw)
        sigma = np.sqrt(total.diagonal())
        if record["kind"] == "total":
            chosen.pop("sigma", None)
    if supernovae:
        plausibility.note_bins(table, names, sigma)
    others = {label: values[kept] for label, values in others.items()}
    source = origin | {
        "format": table.format,
        "rows_read": len(table),
        "rows_used": len(z),
        "rows_dropped": int(rows.wanted.sum()) - len(z),
        "columns": _uses(table, chosen),
        "cuts": rows.cuts,
        "dropped": dropped,
        "covariance": record,
        "notes": table.notes,
        "warnings": table.warnings,
    }
    for other in joined:
        if "name" not in chosen:
            raise InputError(
                "--metadata is joined by name, and this table has no names. Say which column holds "
                "them with --column name=NAME"
            )
        label = table.label(chosen["name"].index)
        own, theirs = (
            (theirs, {}) if other is joined[-1] else metadata.share_out(theirs, other.table)
        )
        with naming(other.name):
            more, roles, how = metadata.join(other, table, names, others, own, label, supernovae)
        if source.setdefault("metadata", how) is not how:
            table.notes.append(f"{other.name} adds {how['columns_added']} more column(s).")
        others |= more
        source["columns"] |= _uses(other.table, roles, f", in {other.name}")
    try:
        return Catalogue(
            z,
            mu,
            sigma if total is None else None,
            covariance=total,
            names=names,
            z_helio=z_helio,
            columns=others,
            source=source,
        )
    except InputError:
        if total is not None and record is not None:
            with naming(record["file"]):
                covariance.explain_failure(total, kept, record)
        raise


def _errors(rows: Rows, chosen: dict[str, Choice], stated: str | None) -> Floats | None:
    """Return the table's errors. Beside a matrix that is sure to be a total, they may have gaps."""
    table, matrix = rows.table, rows.table.matrix
    if not uncertainties.are_given(table, chosen, matrix is not None):
        return None
    kind = stated or (matrix and matrix.usual_kind)
    is_total = kind in ("total", "inverse") or (
        kind is None and uncertainties.are_for_plots(table, chosen)
    )
    index = chosen["sigma"].index
    return numbers(table.columns[index]) if matrix and is_total else rows.values(index, "sigma")


def _total(
    table: RawTable,
    evidence: covariance.Evidence,
    kept: Bools,
    added: Floats | float,
    stated: str | None,
    standardised: bool,
) -> tuple[Floats, covariance.MatrixRecord]:
    """Return the total covariance of the kept rows, and what the matrix was taken for."""
    assert table.matrix is not None
    with naming(table.matrix.name):
        total, record = covariance.interpret(table.matrix, evidence, kept, stated, table.warnings)
        if record["kind"] == "systematic":
            if standardised and not stated and table.added_variance is None:
                raise InputError(
                    "a table that needs --alpha and --beta is released with six matrices, of mB, "
                    "stretch, colour and their pairs, and this may be only one. Give the .dataset "
                    "file that names them in place of the table. If this is their sum for your "
                    "alpha and beta, say --covariance-kind systematic"
                )
            assert evidence.sigma is not None
            added = added + evidence.sigma[kept] ** 2
    np.fill_diagonal(total, total.diagonal() + added)
    total.flags.writeable = False
    return total, record


def _uses(table: RawTable, chosen: dict[str, Choice], where: str = "") -> dict[str, dict[str, str]]:
    return {
        role: {"column": table.label(chosen[role].index), "reason": chosen[role].reason + where}
        for role in columns.ROLES
        if role in chosen
    }


def _heliocentric(rows: Rows, chosen: dict[str, Choice]) -> Floats | None:
    if "z_helio" not in chosen:
        return None
    table, index = rows.table, chosen["z_helio"].index
    values = numbers(table.columns[index])
    if (np.isnan(values) | (values == 0) | lone_sentinels(values)).all():
        table.notes.append(f"{table.label(index)} holds no redshifts, and is not used.")
        del chosen["z_helio"]
        return None
    return rows.values(index, "z_helio")
