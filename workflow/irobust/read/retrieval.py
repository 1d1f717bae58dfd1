"""Fetch a public file, from a folder if it is in one and otherwise from the network."""

import gzip
import http.client
import os
import time
import urllib.parse
import urllib.request
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from irobust.atomic import FilePath, atomic
from irobust.catalogue import Catalogue
from irobust.errors import InputError
from irobust.read import limits
from irobust.read.bao import BaoTable, combine
from irobust.read.public import build, copies_in, read_checked
from irobust.read.releases import BAO, FILES, PUBLIC, cache_folder, files_of, search_folders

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
    path, _ = _obtain(name, target, [Path(folder) for folder in search], base_url, timeout)
    return path if path == target else _publish(path, target)


def load_catalogue(public: str, *, covariance: bool = True, **options: Any) -> Catalogue:
    """Return a public catalogue with its matrix and its cut, retrieving its files if need be.

    `covariance=False` uses the table's own errors. The options are those of `read_catalogue`.
    """
    if public not in PUBLIC:
        raise InputError(f"{public!r} is not a public catalogue. They are: {', '.join(PUBLIC)}")
    parsed = {name: _located(name)[1] for name in files_of(public, covariance)}
    return build(public, parsed, **options)


def load_bao(public: str) -> BaoTable:
    """Return a public release of BAO measurements, retrieving its files if need be."""
    if public not in BAO:
        raise InputError(f"{public!r} is not a public BAO release. They are: {', '.join(BAO)}")
    values, matrix = (_located(name)[1] for name in BAO[public])
    return combine(public, values, matrix)


def locate(public: str, covariance: bool = True) -> list[Path]:
    """Return checked copies of a public release's files, in the order of `files_of`.

    They are looked for in resources/ and IROBUST_DATA, and else downloaded to the user's cache.
    """
    return [_located(name)[0] for name in files_of(public, covariance)]


def _located(name: str) -> tuple[Path, Any]:
    return _obtain(name, cache_folder() / name, search_folders())


def _obtain(
    name: str, target: Path, search: list[Path], base_url: str | None = None, timeout: float = 60.0
) -> tuple[Path, Any]:
    """Return a checked copy and its values: one that is on disk, or a download put at `target`."""
    data = [Path(folder).expanduser()] if (folder := os.environ.get("IROBUST_DATA")) else []
    failures = []
    for place in dict.fromkeys([*search, *data, target.parent]):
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
    home = next(iter(search), target.parent).absolute()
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
