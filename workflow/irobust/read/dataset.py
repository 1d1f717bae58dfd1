"""The .dataset files of CosmoMC and Cobaya, which name a table and up to six matrices."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from irobust.arrays import Floats
from irobust.errors import InputError
from irobust.read import files
from irobust.read.cells import is_text, number
from irobust.read.columns import by_role
from irobust.read.layouts import LCPARAM
from irobust.read.matrix import read_matrix
from irobust.read.table import RawMatrix, RawTable

# The factor of each matrix in the covariance of mB + alpha x1 - beta c, and its powers of the two.
_TERMS = {
    "mag": (1, 0, 0),
    "stretch": (1, 2, 0),
    "colour": (1, 0, 2),
    "mag_stretch": (2, 1, 0),
    "mag_colour": (-2, 0, 1),
    "stretch_colour": (-2, 1, 1),
}
_DEFAULTS = {
    "pecz": "CosmoMC, and Cobaya's sn.jla and sn.pantheon, would assume 0.001",
    "intrinsicdisp": "CosmoMC would assume 0.13",
}
_LARGEST = 2**16  # bytes


@dataclass(frozen=True)
class Dataset:
    """The content of a .dataset file."""

    #: The table that it names.
    table: Path
    #: The matrices that it names and does not switch off, by their term.
    matrices: dict[str, Path]
    #: All of its keys, in lower case.
    keys: dict[str, str]


def parse(path: Path) -> Dataset | None:
    """Return what a .dataset file says, or None for any other file. No named file is opened."""
    text = ""
    with suppress(InputError, OSError):  # the table's reader says what is wrong with it
        if path.is_file() and path.stat().st_size < _LARGEST:
            text = files.decode(next(files.blocks(path, _LARGEST))).content
    text = re.split(r"(?m)^[ \t]*END[ \t]*$", text)[0]
    pairs = re.findall(r"^[ \t]*(\w+)[ \t]*=(.*)$", text, re.M)
    keys = {key.lower(): value.partition(" #")[0].strip(" \t\"'") for key, value in pairs}
    if "data_file" not in keys:
        return None
    if directive := re.search(r"^[ \t]*(INCLUDE|DEFAULT)\(", text, re.M):
        raise InputError(f"{directive[1]}() is not followed. Copy that file's lines into this one")
    matrices = {}
    for term in _TERMS:
        name = keys.get(f"{term}_covmat_file", "")
        if _is_true(keys, f"has_{term}_covmat", default=bool(name)):
            if not name:
                raise InputError(f"has_{term}_covmat is true, but there is no {term}_covmat_file")
            matrices[term] = _located(path.parent, name)
    return Dataset(_located(path.parent, keys["data_file"]), matrices, keys)


def named_by(path: str) -> Dataset | None:
    """As `parse`, for planning a run: a faulty file is left for the reader to refuse."""
    with suppress(InputError):
        return parse(Path(path))
    return None


def combined(
    dataset: Dataset, table: RawTable, alpha: float | None, beta: float | None
) -> RawMatrix | None:
    """Return the sum of the dataset's matrices, each with its factor."""
    if not dataset.matrices:
        return None
    if (alpha is None or beta is None) and dataset.matrices.keys() != {"mag"}:
        raise InputError(
            "it names matrices of stretch or colour, which are combined with --alpha and --beta "
            "(JLA found 0.141 and 3.101)"
        )
    total: Any = 0.0
    for term, path in dataset.matrices.items():
        part, (factor, of_alpha, of_beta) = read_matrix(path), _TERMS[term]
        values, size = part.values, len(part.values)
        if size != len(table):
            raise InputError(f"{path.name} is {size} x {size}, but the table has {len(table)} rows")
        if "_" in term:  # cov(mB_i, c_j) need not equal cov(mB_j, c_i), and the sum holds both
            values = (values + values.T) / 2
        values *= factor * (alpha or 0) ** of_alpha * (beta or 0) ** of_beta
        values += total
        total = values
    adds_errors = table.format == LCPARAM or table.find({"muerrfinal"}) or len(dataset.matrices) > 1
    usual_kind = part.usual_kind or ("systematic" if adds_errors else None)
    names = ", ".join(path.name for path in dataset.matrices.values())
    return RawMatrix(total, part.format, usual_kind, names)


def apply(dataset: Dataset, table: RawTable) -> None:
    """Give the table what its dataset says of it, and note whose convention that follows."""
    keys = dataset.keys
    table.notes.append(f"The table is {dataset.table.name}.")
    table.binned |= _is_true(keys, "binned")
    stated = {key[7:]: value for key, value in keys.items() if key.startswith("column_")}
    table.roles = by_role({r: int(v) if v.isdecimal() else v for r, v in stated.items()})
    if _is_true(keys, "percent_encoded"):
        table.headers = list(map(unquote, table.headers))
        for cells in filter(is_text, table.columns):
            coded = np.strings.find(cells, "%") >= 0
            cells[coded] = list(map(unquote, cells[coded].tolist()))
    if _is_true(keys, "absdist_file"):
        raise InputError("absdist_file asks for absolute distances, which irobust cannot use")
    _add_scatter(dataset, table)
    if _is_true(keys, "twoscriptmfit"):
        table.warnings.append(
            "twoscriptmfit asks for two absolute magnitudes, split by host mass. irobust fits one, "
            "so its parameters will differ from the published ones."
        )


def _add_scatter(dataset: Dataset, table: RawTable) -> None:
    """Work out the variance of redshift errors and of intrinsic scatter."""
    keys, zeros = dataset.keys, np.zeros(len(table))

    def column(*names: str) -> Floats:
        return next((found.numbers for found in table.find(*({name} for name in names))), zeros)

    intrinsic, sets = zeros + _number(keys, "intrinsicdisp"), column("set", "dataset")
    for key in keys:
        if own := re.fullmatch(r"intrinsicdisp(\d+)", key):
            intrinsic[sets == int(own[1])] = _number(keys, key)
    is_snls = "snls" in (keys.get("name") or dataset.table.name).lower()
    velocity, dz, z = _number(keys, "pecz"), column("dz"), column("zhd", "zcmb", "z")
    error = np.hypot(velocity, dz if is_snls else zeros)
    if error.any() and z is zeros:
        raise InputError(f"pecz needs a column zcmb, and {dataset.table.name} has none")
    if not np.isfinite(error).all():
        raise InputError(f"dz is not a number in row {np.isfinite(error).argmin() + 1}")
    with np.errstate(all="ignore"):  # a faulty redshift is named later
        slope = 5 / np.log(10) * (1 + z) / (z * (1 + z / 2))
        table.added_variance = intrinsic**2 + ((slope * error) ** 2 if error.any() else 0)
    if table.format == LCPARAM or table.added_variance.any():
        code = f"CosmoMC's {'SNLS' if is_snls else 'JLA'} code"
        code += "" if is_snls or intrinsic.any() else " and Cobaya"  # which takes no such scatter
        table.notes.append(
            f"The errors follow {code}: they include an intrinsic scatter of "
            f"{', '.join(f'{value:g}' for value in np.unique(intrinsic))} mag and peculiar "
            f"velocities of {velocity:g} c, {'and' if is_snls else 'but not'} the column dz."
        )
        table.notes += [
            f"The dataset has no {key}, so it is 0 here. {default}."
            for key, default in _DEFAULTS.items()
            if key not in keys
        ]
    if (dz > 0).any() and not is_snls:
        table.warnings.append(
            "The redshift errors dz are not used, as in CosmoMC's JLA code and in Cobaya. To add "
            "them as its SNLS code does, put SNLS in the dataset's name."
        )


def _located(folder: Path, name: str) -> Path:
    """Look beside the dataset. CosmoMC and Cobaya count from a folder above it."""
    given = Path(re.sub(r"^%\w+%/?", "", name))
    places = (folder / given, folder / given.name, folder.absolute().parent / given)
    return next((place for place in places if place.is_file()), places[0])


def _is_true(keys: dict[str, str], key: str, default: bool = False) -> bool:
    word = keys.get(key, "").strip(".").lower()
    if word not in ("", "t", "true", "1", "f", "false", "0"):
        raise InputError(f"{key} is T or F, not {keys[key][:40]!r}")
    return word[0] in "t1" if word else default


def _number(keys: dict[str, str], key: str) -> float:
    value = number(keys.get(key) or "0")
    if not 0 <= value < np.inf:
        raise InputError(f"{key} must be a number, 0 or more, not {keys[key][:40]!r}")
    return value
