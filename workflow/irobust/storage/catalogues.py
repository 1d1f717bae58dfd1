"""Catalogues on disk.

Beside a `covariance`, the group `derived` holds what is costly to compute from it, so that no job
factorises the matrix again. These parts belong to the covariance over its `variance_ratio`, and
each is read only when it is first used.
"""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from irobust.arrays import Floats
from irobust.atomic import FilePath
from irobust.catalogue import Catalogue
from irobust.catalogue.covariance import Covariance
from irobust.catalogue.covariance.dense import STRIP, strips
from irobust.catalogue.supernovae import Supernovae
from irobust.errors import StorageError
from irobust.storage import container
from irobust.storage.container import Provenance

ARRAYS = ("z", "mu", "sigma", "names", "z_helio")
#: Parts whose upper triangle is zero. It takes no room in the file.
_TRIANGULAR = ("factor", "remainder")


def save_catalogue(
    path: FilePath, catalogue: Catalogue, origin: Provenance, *, for_checks: bool = False
) -> None:
    """Write a catalogue with its other columns and the record of how it was read.

    A covariance is stored with what a fit needs. `for_checks` adds its structure and its root.
    """
    correlation = catalogue.correlation
    parts = {} if correlation is None else dict(correlation.parts(for_checks))
    with container.create(path, "catalogue", origin, large=bool(parts)) as file:
        for name in ARRAYS:
            if (values := getattr(catalogue, name)) is not None:
                container.put_array(file, name, values)
        # A column's name is the user's text, and HDF5 takes a slash in a name for a path.
        columns = file.create_group("columns")
        container.put_json(columns, "names", list(catalogue.columns))
        for number, values in enumerate(catalogue.columns.values()):
            container.put_array(columns, str(number), values)
        if len(np.unique((found := catalogue.supernovae).together)) < len(catalogue):
            # A scan does not read the columns, from which these are partly found.
            container.put_array(file, "supernovae", np.array([found.label, found.together]))
        container.put_json(file, "source", catalogue.source)
        file.attrs["sigma_extra"] = catalogue.sigma_extra
        file.attrs["error_scale"] = catalogue.error_scale
        if correlation is not None:
            _put_matrix(file, "covariance", correlation.matrix, catalogue.variance_ratio)
            derived = file.create_group("derived")
            derived.attrs.update(digest=catalogue.digest(), variance_ratio=catalogue.variance_ratio)
            for name, values in parts.items():
                put = _put_matrix if values.ndim == 2 and values.size else container.put_array
                put(derived, name, values)


def load_catalogue(path: FilePath, *, columns: bool = True) -> Catalogue:
    """Read what `save_catalogue` wrote. A scan can do without the other `columns`."""
    with container.opened(path, "catalogue") as file:
        names = container.get_json(file["columns"], "names") if columns else []
        arrays: dict[str, Any] = {
            name: container.get_array(file, name) for name in ARRAYS if name in file
        }
        stored = _StoredParts(path, file) if "derived" in file else None
        if stored:
            sigma, arrays["covariance"] = arrays.pop("sigma"), Covariance.restored(stored)
        elif "covariance" in file:
            arrays["covariance"] = container.get_array(file, "covariance")
        catalogue = Catalogue(
            **arrays,
            columns={
                name: container.get_array(file["columns"], str(number))
                for number, name in enumerate(names)
            },
            source=container.get_json(file, "source"),
            sigma_extra=file.attrs["sigma_extra"],
            error_scale=file.attrs["error_scale"],
        )
        if "supernovae" in file:
            catalogue.supernovae = Supernovae(*container.get_array(file, "supernovae"))
    if stored:
        sigma.flags.writeable = False
        catalogue.sigma, catalogue.variance_ratio = sigma, stored.variance_ratio
        catalogue.known_digest = stored.digest
    return catalogue


def load_both(as_read: FilePath, normalised: FilePath) -> tuple[Catalogue, Catalogue]:
    """Read a catalogue and its normalised form, which share one `Covariance` if they have one."""
    first, second = load_catalogue(as_read), load_catalogue(normalised)
    with (
        container.opened(as_read, "catalogue") as one,
        container.opened(normalised, "catalogue") as other,
    ):
        if (
            "derived" in one
            and "derived" in other
            and container.provenance(other).input_digest == first.digest()
            and np.array_equal(one["derived/variance"], other["derived/variance"])
        ):
            parts: Any = _StoredParts(as_read, one), _StoredParts(normalised, other)
            first.correlation = second.correlation = Covariance.restored(ChainMap(*parts))
    return first, second


def _put_matrix(node: h5py.Group, name: str, matrix: Floats, ratio: float = 1.0) -> None:
    chunks = tuple(min(STRIP, length) for length in matrix.shape)
    dataset = node.create_dataset(name, matrix.shape, float, chunks=chunks, fletcher32=True)
    for place in _places(name, len(matrix)):
        dataset[place] = matrix[place] * ratio


def _places(name: str, rows: int) -> Iterator[tuple[slice, slice]]:
    return ((part, slice(part.stop if name in _TRIANGULAR else None)) for part in strips(rows))


class _StoredParts(Mapping[str, NDArray[Any]]):
    """The parts of a covariance in a file, which is opened again for each."""

    def __init__(self, path: FilePath, file: h5py.File) -> None:
        self._path, self._names = Path(path).absolute(), ("matrix", *file["derived"])
        self.digest = str(file["derived"].attrs["digest"])
        self.variance_ratio = float(file["derived"].attrs["variance_ratio"])

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self:
            raise KeyError(name)
        with container.opened(self._path, "catalogue") as file:
            if "derived" not in file or file["derived"].attrs["digest"] != self.digest:
                raise StorageError(f"{self._path} was replaced while it was in use. Load it again.")
            dataset = file["covariance" if name == "matrix" else f"derived/{name}"]
            if dataset.ndim == 1 or not dataset.size:
                return np.asarray(dataset)
            values = np.zeros(dataset.shape)
            for place in _places(name, len(values)):
                dataset.read_direct(values, place, place)
        if name == "matrix":
            values /= self.variance_ratio
        return values
