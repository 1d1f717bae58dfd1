"""Read a square matrix as people have it: text, .npy, .npz or FITS, compressed or not."""

import io
import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from irobust.arrays import Floats
from irobust.errors import InputError
from irobust.read import files, limits
from irobust.read.cells import number
from irobust.read.table import RawMatrix

_BLOCK_BYTES = 2**26
_PIECE = 2**22  # characters that are split into words at once
_NUMPY = (b"\x93NUMPY", b"PK\x03\x04")
FITS = b"SIMPLE  ="


def read_matrix(path: Path) -> RawMatrix:
    """Read a matrix in any of its forms; the file's content says which."""
    with files.naming(path.name):
        return replace(_from_file(path), name=path.name)


def _from_file(path: Path) -> RawMatrix:
    blocks = files.blocks(path, _BLOCK_BYTES)
    first = next(blocks)
    blocks = chain([first], blocks)
    if not first.startswith((*_NUMPY, FITS)):
        return _from_text(files.decode_blocks(files.within(blocks, limits.MAX_MATRIX_BYTES)))
    data = b"".join(files.within(blocks, limits.MAX_BYTES))
    if data.startswith(FITS):
        from irobust.read import self_describing  # Astropy takes a second to import

        return self_describing.read_fits_matrix(data)
    with files.refusing("NumPy file"):
        stored = np.load(io.BytesIO(data), allow_pickle=False)
        if isinstance(stored, np.ndarray):
            return from_array(stored, "NumPy .npy", copy=False)
        with stored:
            return _from_archive(stored)


def from_array(given: Any, format: str = "array", copy: bool = True) -> RawMatrix:
    """Check an array. Reading changes a matrix in place, so the user's own needs a `copy`."""
    try:
        values = np.asarray(given)
    except ValueError:
        raise InputError("its rows differ in length") from None
    if values.dtype.kind not in "iuf":
        raise InputError(f"it holds {values.dtype}, not real numbers")
    if values.ndim == 1:
        return _from_sequence(values.astype(np.float64, copy=copy), format)
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        raise InputError(f"it is not a square matrix: its shape is {values.shape}")
    limits.check_matrix(len(values))
    return RawMatrix(values.astype(np.float64, order="C", copy=copy), format)


def _from_archive(archive: Any) -> RawMatrix:
    if sum(member.file_size for member in archive.zip.infolist()) > limits.MAX_BYTES:
        raise InputError(f"decompressed, it is past the limit of {limits.MAX_BYTES >> 20:,} MiB")
    arrays = {name: np.asarray(archive[name]) for name in archive.files}
    if "nsn" in arrays and "cov" in arrays and arrays["cov"].ndim != 2:
        if arrays["nsn"].size != 1 or not 0 < arrays["nsn"].astype(float).item() < np.inf:
            raise InputError("its nsn is not a number of supernovae")
        size, packed = int(arrays["nsn"].item()), arrays["cov"]
        limits.check_matrix(size)
        if packed.shape != (size * (size + 1) // 2,):
            raise InputError(
                f"its cov has shape {packed.shape}, but SNANA's packed triangle for nsn = {size} "
                f"has {size * (size + 1) // 2:,} numbers"
            )
        values = np.empty((size, size))
        for row, part in enumerate(np.split(packed, np.arange(size, 1, -1).cumsum())):
            values[row, row:] = values[row:, row] = part
        return RawMatrix(values, "SNANA .npz, packed triangle", usual_kind="inverse")
    square = [name for name, a in arrays.items() if a.ndim == 2 and a.shape[0] == a.shape[1]]
    if len(square) != 1:
        raise InputError(
            f"it should hold one square matrix, or SNANA's nsn and cov, but it holds "
            f"{', '.join(list(arrays)[:10]) or 'nothing'}"
        )
    return from_array(arrays[square[0]], "NumPy .npz", copy=False)


def _from_text(blocks: Iterator[str]) -> RawMatrix:
    found, line = array("d"), 1
    widths: list[int] = []
    for piece in _pieces(blocks):
        text = re.sub(r"#.*", "", piece) if "#" in piece else piece
        if not found:
            start = text[:100_000]
            decimal_commas = "." not in start and not re.search(r",[^\s;,]*,|,\s", start)
        text = text.replace(",", "." if decimal_commas else " ").replace(";", " ").replace('"', " ")
        if not found:
            widths = [n for row in text.split("\n", 3)[:3] if (n := len(row.split()))]
        found.frombytes(_numbers(text, line).tobytes())
        limits.check_matrix(math.isqrt(len(found)))
        line += text.count("\n")
    values = np.frombuffer(found)
    if len(widths) > 1 and widths[0] == 2 and values[0] == values[1] == (len(values) - 2) ** 0.5:
        values = values[1:]  # the size is given as "N N"
    matrix = _from_sequence(values, "text")
    sizes = (1, len(matrix.values), len(values))
    if matrix.format == "text" and len(widths) > 1 and widths[0] not in sizes:
        raise InputError(f"it is not square: {len(values):,} numbers in rows of {widths[0]}")
    return matrix


def _pieces(blocks: Iterator[str]) -> Iterator[str]:
    """Cut text at line ends, or between the numbers of a very long line, to bound the memory."""
    rest = ""
    for block in blocks:
        for start in range(0, len(block), _PIECE):
            text = rest + block[start : start + _PIECE]
            end = text.rfind("\n") + 1
            if not end and len(text) >= _PIECE:
                end = max(map(text.rfind, " \t;")) + 1 or text.rfind(",") + 1 or len(text)
            yield text[:end]
            rest = text[end:]
    yield rest


def _numbers(text: str, first_line: int) -> Floats:
    words = text.split()
    try:
        return np.array(words, dtype=np.float64)
    except ValueError:
        values = np.array([number(word) for word in words])
    if np.isnan(values).any():
        word = words[int(np.isnan(values).argmax())]
        found = re.search(rf"(?<!\S){re.escape(word)}(?!\S)", text)
        line = first_line + text.count("\n", 0, found.start() if found else 0)
        raise InputError(f"{word[:40]!r} in line {line} is not a number")
    return values


def _from_sequence(values: Floats, format: str) -> RawMatrix:
    """Fold N² numbers, with or without N before them."""
    count, size = len(values), math.isqrt(len(values))
    limits.check_matrix(size)
    stated = values[0] if count and values[0] >= 2 and float(values[0]).is_integer() else None
    if stated == size and count == size**2 + 1:
        return RawMatrix(values[1:].reshape(size, size), f"{format}, N then N² numbers")
    if count and count == size**2 and (stated is None or stated < size):
        return RawMatrix(values.reshape(size, size), format)
    if count and count == size**2 and np.array_equal(values[1:size], values[size::size]):
        return RawMatrix(values.reshape(size, size), format)  # its first variance is whole
    if stated is None:
        raise InputError(f"its {count:,} numbers make no square matrix; it may be cut short")
    limits.check_matrix(stated)
    raise InputError(
        f"it begins with N = {stated:.0f}, so {stated**2:,.0f} numbers should follow, but "
        f"{count - 1:,} do" + ("; the file is cut short" if count - 1 < stated**2 else "")
    )
