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

from irobust.errors import InputError
from irobust.public import FILES
from irobust.read import limits
from irobust.read.public import copies_in, read_checked
from irobust.storage.atomic import FilePath, atomic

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
    folders = [Path(folder) for folder in search]
    folders += [Path(data).expanduser()] if (data := os.environ.get("IROBUST_DATA")) else []
    failures = []
    for folder in dict.fromkeys([target.parent, *folders]):
        copies = copies_in(name, folder)
        failures += [] if copies else [f"{folder}: not there"]
        for copy in copies:
            try:
                read_checked(name, copy)
            except InputError as error:
                failures.append(f"{folder}: {error}")
            else:
                return _publish(copy, target)
    mirror = base_url or os.environ.get("IROBUST_MIRROR")
    url = f"{mirror.rstrip('/')}/{urllib.parse.quote(name)}" if mirror else FILES[name].url
    if mirror == "off":
        failures.append("no download was tried, since IROBUST_MIRROR is off")
    else:
        with TemporaryDirectory() as scratch:
            download = Path(scratch, name)
            try:
                _download(url, download, timeout)
                read_checked(name, download)
            except (OSError, ValueError, http.client.HTTPException) as error:
                failures.append(f"{url}: {str(error).removeprefix(name + ': ')}")
            else:
                return _publish(download, target)
    home = Path(next(iter(search), target.parent)).absolute()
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
