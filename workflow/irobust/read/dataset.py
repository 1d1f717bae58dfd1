"""The .dataset files of CosmoMC and Cobaya, which name a table and up to six matrices."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from irobust.errors import InputError
from irobust.read import cosmomc, files
from irobust.read.cells import number, numbers
from irobust.read.columns import find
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
    total = None
    for term, path in dataset.matrices.items():
        part, (factor, of_alpha, of_beta) = read_matrix(path), _TERMS[term]
        values, size = part.values, len(part.values)
        if size != len(table):
            raise InputError(f"{path.name} is {size} x {size}, but the table has {len(table)} rows")
        if "_" in term:  # cov(mB_i, c_j) need not equal cov(mB_j, c_i), and the sum holds both
            values = (values + values.T) / 2
        values *= factor * (alpha or 0) ** of_alpha * (beta or 0) ** of_beta
        if total is not None:
            values += total.values
        total = replace(part, values=values)
    assert total is not None
    if table.format == cosmomc.FORMAT or len(dataset.matrices) > 1:
        total = replace(total, usual_kind=total.usual_kind or "systematic")
    return replace(total, name=", ".join(path.name for path in dataset.matrices.values()))


def add_scatter(dataset: Dataset, table: RawTable) -> None:
    """Give the table the variance of peculiar velocities and intrinsic scatter that is stated."""
    keys, added = dataset.keys, []
    intrinsic = np.full(len(table), _number(keys, "intrinsicdisp"))
    for key in keys:
        if own := re.fullmatch(r"intrinsicdisp(\d+)", key):
            sets = [numbers(table.columns[i]) for i in find(table, {"set", "dataset"})]
            intrinsic[(sets[0] if sets else 0 * intrinsic) == int(own[1])] = _number(keys, key)
    variance = intrinsic**2
    if intrinsic.any():
        values = ", ".join(f"{value:g}" for value in np.unique(intrinsic))
        added.append(f"an intrinsic scatter of {values} mag")
    if velocity := _number(keys, "pecz"):
        columns = [i for key in ("zhd", "zcmb", "z") for i in find(table, {key})]
        if not columns:
            raise InputError(f"pecz needs a column zcmb, and {dataset.table.name} has none")
        z = numbers(table.columns[columns[0]])
        with np.errstate(all="ignore"):  # a faulty redshift is named later
            variance += (5 / np.log(10) * velocity * (1 + z) / (z * (1 + z / 2))) ** 2
        added.append(f"peculiar velocities of {velocity:g} c")
    table.added_variance = variance
    table.notes.append(f"The table is {dataset.table.name}.")
    if added:
        table.notes.append(f"The errors include {' and '.join(added)}, as the dataset says.")
    if _is_true(keys, "twoscriptmfit"):
        table.warnings.append(
            "twoscriptmfit asks for two absolute magnitudes, split by host mass. irobust fits one, "
            "so its parameters will differ from the published ones."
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
