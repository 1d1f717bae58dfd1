"""Paths as users write them, and files that appear whole or not at all."""

import glob
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from irobust.errors import StorageError

FilePath: TypeAlias = str | os.PathLike[str]


def located(path: FilePath) -> Path:
    """Return the path with its ~ expanded."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises on a name like ~$a.csv)


@contextmanager
def atomic(path: FilePath) -> Iterator[Path]:
    """Yield a hidden path beside `path`, which takes its place once it is safely on disk.

    If the block fails, `path` stays as it was. What a killed writer of the same file left behind
    is removed first.
    """
    target = Path(path)
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        for abandoned in target.parent.glob(f".{glob.escape(target.name)}.*.partial"):
            abandoned.unlink(missing_ok=True)
        try:
            yield partial
            # A network file system may report a full disk only now.
            with partial.open("rb+") as written:
                os.fsync(written.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise StorageError(f"Could not write {target}: {error.strerror or error}.") from error


def write_text(path: FilePath, text: str, encoding: str = "utf-8") -> None:
    """Write text with its line ends as they are. What has no encoding is spelled out."""
    with atomic(path) as partial:
        partial.write_bytes(text.encode(encoding, errors="backslashreplace"))


def copy(source: FilePath, target: FilePath) -> None:
    """Copy a file's content."""
    with atomic(target) as partial:
        shutil.copyfile(source, partial)
