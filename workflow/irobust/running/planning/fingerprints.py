"""Digests of all that a job's result depends on, besides its settings.

Snakemake goes by the dates of files, and a file that is moved or copied into place may be older
than the results. The rules therefore carry these digests as params: a change of any reruns the job.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from irobust import __version__
from irobust.atomic import FilePath

_LIBRARY = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(
    r"^\s*(?:import (irobust[\w.]*)|from (irobust[\w.]*) import (\([^)]*\)|.*))", re.MULTILINE
)


def of_files(paths: Iterable[FilePath]) -> str:
    """Return one SHA-256 of the files' bytes, in order. One that cannot be read counts as empty."""
    digest = hashlib.sha256()
    for path in map(Path, paths):
        if path.is_file():
            status = path.stat()
            digest.update(_of_file(path, status.st_ctime_ns, status.st_size))
    return digest.hexdigest()


@cache
def of_code(*modules: str) -> str:
    """Return a digest of the library's modules, and of all those that they import from it."""
    return f"{__version__} {of_files(sources(*modules))}"


def of_all(settings: Mapping[str, Any], files: Iterable[FilePath], modules: Iterable[str]) -> str:
    """Return one digest of some settings, the content of some files, and some of the library."""
    parts = [settings, of_files(files), of_code(*modules)]
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def recorded(path: FilePath) -> str | None:
    """Return the digest that a job wrote to a file, if it did."""
    return Path(path).read_text(encoding="utf-8").strip() if Path(path).is_file() else None


def of_templates() -> str:
    """Return a digest of the report's templates."""
    return of_files(sorted([*_LIBRARY.rglob("*.html"), *_LIBRARY.rglob("*.css")]))


def sources(*modules: str) -> list[Path]:
    """Return the files of some modules of the library, and of all that they import from it."""
    found: set[Path] = set()
    waiting = list(modules)
    while waiting:
        path = source(waiting.pop())
        if path is not None and path not in found:
            found.add(path)
            waiting += imports(path)
    return sorted(found)


def source(module: str) -> Path | None:
    """Return the file of a module of the library, or None for a name that is not one."""
    # The top-level module only names the others, and the version is counted by itself.
    if not (parts := module.split(".")[1:]):
        return None
    place = _LIBRARY.joinpath(*parts)
    return next((p for p in (place / "__init__.py", place.with_suffix(".py")) if p.is_file()), None)


@cache
def imports(path: Path) -> tuple[str, ...]:
    """Return each name that a file imports from the library, wherever in the file it does so."""
    modules = []
    for whole, package, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        inside = [f"{package}.{name}" for name in re.findall(r"\w+", re.sub("#.*", "", names))]
        modules += [whole or package, *inside]
    return tuple(modules)


@cache
def _of_file(path: Path, _changed: int, _size: int) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
