"""Guess a catalogue's size before it is read, so that planning needs no checkpoint.

Only the size of jobs and their resources depend on the guess, never a result.
"""

import gzip
import re
import zlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from irobust.read.dataset import named_by
from irobust.read.releases import PUBLIC

# For a file that another workflow has yet to make, or that the reader is about to refuse.
UNKNOWN_ROWS = 2000
_SAMPLE_BYTES = 2**20


def rows(settings: Mapping[str, Any]) -> int:
    """Return about how many rows a dataset has."""
    if settings["catalogue"]:
        named = named_by(settings["catalogue"])
        return _measured(named.table if named else Path(settings["catalogue"]))[0]
    return int(settings["simulate"] or PUBLIC[settings["public"]].rows)


def has_covariance(settings: Mapping[str, Any]) -> bool:
    """Say whether a dataset is read with a covariance matrix."""
    if public := PUBLIC.get(settings["public"]):
        return bool(public.matrix_inside or (settings["covariance"] and public.matrix))
    if settings["catalogue"] and settings["covariance"] is None:
        named = named_by(settings["catalogue"])
        return bool(named.matrices) if named else _measured(Path(settings["catalogue"]))[1]
    return bool(settings["covariance"])


@cache
def _measured(path: Path) -> tuple[int, bool]:
    """Return about how many rows a table's file has, and whether it holds their matrix too."""
    try:
        sample, size = _start_and_size(path)
    except (OSError, EOFError, zlib.error):
        return UNKNOWN_ROWS, False
    if sample.startswith(b"SIMPLE  ="):
        table = re.search(rb"XTENSION= '(?:BIN)?TABLE.*?NAXIS2  = *([0-9]+)", sample, re.DOTALL)
        if not table and (image := re.search(rb"NAXIS2  = *([0-9]+)", sample)):
            return max(int(image[1]) - 1, 1), True  # Union3's layout
        return (max(int(table[1]), 1) if table else UNKNOWN_ROWS), False
    lines = max(sample.count(b"\n"), sample.count(b"\r"))
    return (lines * max(size, len(sample)) // len(sample) if lines else UNKNOWN_ROWS), False


def _start_and_size(path: Path) -> tuple[bytes, int]:
    """Return the first bytes of a file and its whole length, both after decompression."""
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
        if not start.startswith(b"\x1f\x8b"):
            return start, path.stat().st_size
        file.seek(-4, 2)
        size = int.from_bytes(file.read(), "little")
    with gzip.open(path) as unpacked:
        return unpacked.read(_SAMPLE_BYTES), size
