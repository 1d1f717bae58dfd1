"""Fetch a public file, from a folder if it is in one and otherwise from the network."""

import gzip
import hashlib
import http.client
import os
import time
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterable
from copy import deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from irobust.atomic import FilePath, atomic, located
from irobust.catalogue import Catalogue
from irobust.errors import InputError
from irobust.read import limits
from irobust.read.bao import BaoTable, combine, read_values
from irobust.read.cells import as_text, is_text, typed
from irobust.read.columns import choose
from irobust.read.files import naming
from irobust.read.formats import read_table
from irobust.read.matrix import read_matrix
from irobust.read.releases import BAO, FILES, cache_folder, search_folders
from irobust.read.table import RawMatrix, RawTable
from irobust.read.vocabulary import SUPERNOVAE

_READERS: dict[str, Callable[[Path], Any]] = {"matrix": read_matrix, "bao": read_values}
_DOWNLOAD_TIMEOUTS = 30  # a whole download may last this many times the time-out of one read


def retrieve(
    name: str,
    destination: FilePath,
    *,
    search: Iterable[FilePath] = (),
    base_url: str | None = None,
    timeout: float = 60.0,
) -> Path:
    """Put a checked copy of a public file at `destination`, whole or not at all.

    It is looked for in the destination's folder, the `search` folders and IROBUST_DATA, and then
    downloaded. `base_url`, or else IROBUST_MIRROR, replaces upstream; "off" forbids the download.
    A file that is already at the destination but holds other values is never overwritten.
    """
    if name not in FILES:
        raise InputError(f"{name!r} is not a public file. They are: {', '.join(FILES)}")
    target = Path(destination)
    if target.exists():
        read_checked(name, target)
        return target
    path, _ = obtain(name, search, target, base_url, timeout)
    return path if path == target else _publish(path, target)


def load_catalogue(public: str, *, covariance: bool = True, **options: Any) -> Catalogue:
    """Return a public catalogue with its matrix and its cut, retrieving its files if need be.

    `covariance=False` uses the table's own errors. The options are those of `read_catalogue`.
    """
    from irobust.read.public import read_public  # which imports this module

    return read_public(public, covariance=covariance, **options)


def load_bao(public: str) -> BaoTable:
    """Return a public release of BAO measurements, retrieving its files if need be."""
    if public not in BAO:
        raise InputError(f"{public!r} is not a public BAO release. They are: {', '.join(BAO)}")
    values, matrix = (obtain(name)[1] for name in BAO[public])
    return combine(public, values, matrix)


def digest(parsed: RawTable | RawMatrix | BaoTable, every_column: bool = False) -> str:
    """Return a digest of the values that irobust uses, as single-precision numbers."""
    found = hashlib.sha256()
    if isinstance(parsed, RawMatrix):
        arrays = [parsed.values]
    elif isinstance(parsed, BaoTable):
        arrays = [parsed.z, parsed.value]
        found.update("\n".join(parsed.quantity).encode())
    elif every_column:
        columns = [typed(cells) for cells in parsed.columns]
        arrays = [cells for cells in columns if not is_text(cells)]
        words = [word for cells in columns if is_text(cells) for word in cells.tolist()]
        found.update("\n".join([*parsed.headers, *words]).encode())
    else:
        parsed = deepcopy(parsed)  # choosing columns leaves notes on a table
        chosen = choose(parsed, {}, SUPERNOVAE)
        roles = [role for role in ("z", "mu", "sigma", "z_helio", "survey") if role in chosen]
        arrays = [chosen[role].numbers for role in roles]
        arrays += [parsed.columns[-1]] if parsed.headers[-1] == "rejected" else []
        arrays += [parsed.matrix.values] if parsed.matrix else []
        if "name" in chosen:
            found.update("\n".join(as_text(chosen["name"].cells)).encode())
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
    holds = FILES[name].holds
    with naming(path.name):
        parsed = _READERS.get(holds, read_table)(path)
        if digest(parsed, holds == "metadata") != FILES[name].digest:
            raise InputError(
                "its values are not those of the release that irobust knows, so it is cut short, "
                "edited or another version. Remove it, or analyse it as a catalogue of your own"
            )
    return parsed


def obtain(
    name: str,
    search: Iterable[FilePath] = (),
    target: Path | None = None,
    base_url: str | None = None,
    timeout: float = 60.0,
) -> tuple[Path, Any]:
    """Return a checked copy and its values: one that is on disk, or a download put at `target`.

    Without a target, the usual folders are searched too, and a download is kept in the cache.
    """
    folders = [*map(Path, search), *([] if target else search_folders())]
    target = target or cache_folder() / name
    data = [located(folder)] if (folder := os.environ.get("IROBUST_DATA")) else []
    failures = []
    for place in dict.fromkeys([*folders, *data, target.parent]):
        copies = copies_in(name, place)
        failures += [f"{place}: not there"] * (not copies and (place.is_dir() or place in data))
        for copy in copies:
            try:
                return copy, read_checked(name, copy)
            except InputError as error:
                failures.append(f"{place}: {error}")
    mirror = base_url or os.environ.get("IROBUST_MIRROR")
    url = f"{mirror.rstrip('/')}/{urllib.parse.quote(name)}" if mirror else FILES[name].url
    if mirror == "off":
        failures.append("no download was tried, since IROBUST_MIRROR is off")
    else:
        with TemporaryDirectory() as scratch:
            download = Path(scratch, name)
            try:
                _download(url, download, timeout)
                parsed = read_checked(name, download)
            except (OSError, ValueError, http.client.HTTPException) as error:
                failures.append(f"{url}: {str(error).removeprefix(name + ': ')}")
            else:
                return _publish(download, target), parsed
    home = next(iter(folders), target.parent).absolute()
    raise InputError(
        f"{name} could not be retrieved:\n  " + "\n  ".join(failures) + "\n"
        f"Download {FILES[name].url} and put it in {home}, or in a folder named by IROBUST_DATA."
    )


def _download(url: str, path: Path, timeout: float) -> None:
    deadline = time.monotonic() + _DOWNLOAD_TIMEOUTS * timeout
    with urllib.request.urlopen(url, timeout=timeout) as response, path.open("wb") as file:
        while block := response.read1(2**20):
            file.write(block)
            if file.tell() > limits.MAX_BYTES:
                raise InputError("the download is larger than any catalogue")
            if time.monotonic() > deadline:
                raise TimeoutError("the download timed out")


def _publish(checked: Path, target: Path) -> Path:
    """Copy a file into place, gzipped if the target's name says so."""
    data = checked.read_bytes()
    if target.suffix == ".gz" and not data.startswith(b"\x1f\x8b"):
        data = gzip.compress(data, compresslevel=1, mtime=0)
    with atomic(target) as partial:
        partial.write_bytes(data)
    return target
