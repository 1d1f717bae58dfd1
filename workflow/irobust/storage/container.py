"""The HDF5 container: a header that says where a file came from, and checksummed arrays."""

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from irobust import __version__
from irobust.atomic import FilePath, atomic
from irobust.errors import StorageError
from irobust.storage.documents import plain

FORMAT_VERSION = 1
REMEDY = "Delete it and run again."


@dataclass(frozen=True)
class Provenance:
    """Everything that a file's content depends on."""

    seed: int
    settings: Mapping[str, Any]
    input_digest: str
    code_version: str = __version__

    def differences(self, wanted: "Provenance") -> list[str]:
        """Say how this differs from `wanted`, in phrases that follow "made with"."""
        have, want = (
            {"irobust": side.code_version, "seed": side.seed, **plain(side.settings)}
            for side in (self, wanted)
        )
        found = [
            f"{key} {have.get(key)!r} (not {want.get(key)!r})"
            for key in {**want, **have}
            if have.get(key) != want.get(key)
        ]
        if self.input_digest != wanted.input_digest:
            found.append("another catalogue")
        return found


@contextmanager
def create(
    path: FilePath, kind: str, origin: Provenance, *, large: bool = False
) -> Iterator[h5py.File]:
    """Yield a new file with its header written. It appears at `path` when the block ends.

    The HDF5 library never opens the file itself: it does not recover from a full disk, and its
    file locks fail on some clusters. The file is built in memory, unless it is `large`.
    """
    with (
        _on_disk(path) if large else _in_memory(path) as image,
        h5py.File(image, "w", libver=("v110", "v110")) as file,
    ):
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["kind"] = kind
        file.attrs["code_version"] = origin.code_version
        file.attrs["seed"] = origin.seed
        file.attrs["input_digest"] = origin.input_digest
        put_json(file, "settings", origin.settings)
        yield file


@contextmanager
def _in_memory(path: FilePath) -> Iterator[io.IOBase]:
    image = io.BytesIO()
    yield image
    with atomic(path) as partial:
        partial.write_bytes(image.getbuffer())


@contextmanager
def _on_disk(path: FilePath) -> Iterator[io.IOBase]:
    with atomic(path) as partial, _DeferredErrors(partial, "w+") as image:
        try:
            yield image
        finally:
            if image.error:
                raise image.error


class _DeferredErrors(io.FileIO):
    """A file that keeps a failure to write in `error`, so that the HDF5 library never sees it."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


@contextmanager
def opened(path: FilePath, kind: str, origin: Provenance | None = None) -> Iterator[h5py.File]:
    """Yield a file for reading, or raise `StorageError` with its name and what is wrong with it.

    With `origin`, a file that was made in any other way is refused too.
    """
    if not Path(path).is_file():
        raise StorageError(f"{path} does not exist.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            _check_header(path, file, kind)
            if origin is not None and (differences := provenance(file).differences(origin)):
                raise StorageError(
                    f"{path} belongs to another run: it was made with "
                    f"{', '.join(differences)}. {REMEDY}"
                )
            yield file
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise StorageError(f"{path} is cut short or damaged: {error}. {REMEDY}") from error


def _check_header(path: FilePath, file: h5py.File, kind: str) -> None:
    version = file.attrs.get("format_version")
    if version is None:
        raise StorageError(f"{path} was not written by irobust. {REMEDY}")
    if version > FORMAT_VERSION:
        raise StorageError(
            f"{path} has format version {version}, and irobust {__version__} reads up to "
            f"{FORMAT_VERSION}. Upgrade irobust, or delete the file and run again."
        )
    if file.attrs["kind"] != kind:
        raise StorageError(f"{path} is a {file.attrs['kind']} file, not a {kind} file. {REMEDY}")


def provenance(file: h5py.File) -> Provenance:
    """Return the header of an open file."""
    return Provenance(
        int(file.attrs["seed"]),
        get_json(file, "settings"),
        file.attrs["input_digest"],
        file.attrs["code_version"],
    )


def put_json(node: h5py.Group, name: str, value: Any) -> None:
    """Store `value` as an attribute that holds JSON text."""
    node.attrs[name] = json.dumps(plain(value), allow_nan=False)


def get_json(node: h5py.Group, name: str) -> Any:
    """Return what `put_json` stored."""
    return json.loads(node.attrs[name])


def put_array(node: h5py.Group, name: str, values: ArrayLike) -> h5py.Dataset:
    """Store an array with a checksum. Text becomes UTF-8; all but floats are compressed."""
    array = np.asarray(values)
    if array.dtype.kind in "UO":
        array = np.char.encode(array.astype(str), "utf-8")
        array = array.astype(h5py.string_dtype("utf-8", max(array.itemsize, 1)))
    packing = {} if array.dtype.kind == "f" else {"compression": "gzip", "shuffle": True}
    return node.create_dataset(name, data=array, fletcher32=True, **packing)


def get_array(node: h5py.Group, name: str) -> NDArray[Any]:
    """Return what `put_array` stored."""
    array: NDArray[Any] = node[name][()]
    return np.char.decode(array, "utf-8") if array.dtype.kind == "S" else array
