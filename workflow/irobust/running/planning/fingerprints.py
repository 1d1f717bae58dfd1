"""Digests of all that a job's result depends on, besides its settings.

Snakemake goes by the dates of files, and a file that is moved or copied into place may be older
than the results. The rules therefore carry these digests as params: a change of any reruns the job.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import irobust
from irobust.atomic import FilePath
from irobust.moved import current_name

_LIBRARY = Path(irobust.__file__).parent
# Parsing the library with `ast` would add half a second to every start of Snakemake.
_IMPORT = re.compile(r"^ *(?:import (irobust.*)|from (irobust\S*|\.\S*) import (\([^)]*|.*))", re.M)
_TYPES_ONLY = re.compile(r"^if TYPE_CHECKING:\n(?:    .*\n)+", re.M)
_DEFINITION = re.compile(r"^(?:def|class) .*\n(?:[ )].*\n|\n)*", re.M)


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
    return f"{irobust.__version__} {of_files(sources(*modules))}"


def of_all(settings: Mapping[str, Any], files: Iterable[FilePath], modules: Iterable[str]) -> str:
    """Return one digest of some settings, the content of some files, and some of the library."""
    parts = [settings, of_files(files), of_code(*modules)]
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def of_templates() -> str:
    """Return a digest of the report's templates."""
    return of_files(sorted([*_LIBRARY.rglob("*.html"), *_LIBRARY.rglob("*.css")]))


def sources(*modules: str) -> list[Path]:
    """Return each file of the library that runs when `modules` are imported and used."""
    found: set[tuple[Path, bool]] = set()
    waiting = [each for module in modules for each in _files(module)]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += (each for name in _imports(*file) for each in _files(name))
    return sorted({path for path, _ in found})


@cache
def _files(name: str) -> list[tuple[Path, bool]]:
    """Return the files that importing a dotted name runs, and whether each may hold that name."""
    parts = current_name(name).split(".")[1:]
    places = [_LIBRARY.joinpath(*parts[:depth]) for depth in range(len(parts) + 1)]
    every = (file for place in places for file in (place / "__init__.py", Path(f"{place}.py")))
    *packages, holder = (file for file in every if file.is_file())
    files = [*((package, False) for package in packages), (holder, True)]
    if parts and holder == places[-2] / "__init__.py":
        # A package that imports a name on first use tells the type checker where it comes from.
        declared = "".join(_TYPES_ONLY.findall(holder.read_text(encoding="utf-8")))
        origins = (each for each in _named(declared, holder) if each.endswith(f".{parts[-1]}"))
        files += (file for origin in origins for file in _files(origin))
    return files


@cache
def _imports(path: Path, used: bool) -> list[str]:
    """Return the names that a file imports from the library; in its functions too, if `used`."""
    text = _TYPES_ONLY.sub("", path.read_text(encoding="utf-8"))
    names = list(_named(text if used else _DEFINITION.sub("", text), path))
    if path == _LIBRARY / "checks" / "__init__.py":  # it imports the checks by their folders' names
        names += (f"irobust.checks.{each.name}" for each in path.parent.iterdir() if each.is_dir())
    return names


def _named(text: str, path: Path) -> Iterator[str]:
    package = ".".join(path.relative_to(_LIBRARY.parent).parts[:-1])
    for modules, source, names in _IMPORT.findall(re.sub("#.*", "", text)):
        yield from re.findall(r"irobust[\w.]*", modules)
        yield from (f"{resolve_name(source, package)}.{n}" for n in re.findall(r"\w+", names))


@cache
def _of_file(path: Path, _changed: int, _size: int) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
