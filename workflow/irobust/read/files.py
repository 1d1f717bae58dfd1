"""From a path to bytes, and from bytes to clean text. Content decides, never the file's suffix."""

import bz2
import codecs
import gzip
import html
import io
import lzma
import re
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from irobust.errors import InputError
from irobust.read import limits
from irobust.read.description import printable

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive, a .npz matrix or a workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"%PDF": "a PDF document",
    b"{\\rtf": "rich text; save it as plain text",
    b"\x89HDF": "an HDF5 file; save the table as FITS, ECSV or CSV",
    b"PAR1": "a Parquet file; save the table as FITS, ECSV or CSV",
    b"\x93NUMPY": "a NumPy array; a matrix is given with --covariance",
}
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PAGE = re.compile(r"\s*<(!doctype|!--|\?xml|html|head|body|meta|pre|div|table|title)", re.I)
WEB_PAGE = "it is a web page, not the data. Download the raw file (on GitHub, the Raw button)"


@dataclass
class Text:
    """A decoded file whose lines end in a bare line feed."""

    content: str
    encoding: str
    from_page: bool = False
    warnings: list[str] = field(default_factory=list)


class FileError(InputError):
    """An InputError whose message already names its file."""


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the file's name before the message of any InputError."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        lines = f"{name}: {error}".split("\n")
        raise FileError("\n".join(map(printable, lines))) from None


@contextmanager
def refusing(what: str) -> Iterator[None]:
    """Astropy and NumPy meet a damaged file with errors of many types, which all mean the same."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300]
        raise InputError(f"the {what} is damaged or cut short: {cause}") from error


def load(path: Path) -> bytes:
    """Return the file's bytes, decompressed, within the size limit."""
    if path.is_file() and path.stat().st_size > limits.MAX_BYTES:
        raise InputError(f"it is larger than the limit of {limits.MAX_BYTES >> 20:,} MiB")
    return b"".join(within(blocks(path), limits.MAX_BYTES))


def blocks(path: Path, size: int = 2**24) -> Iterator[bytes]:
    """Yield the file's bytes, decompressed, `size` at a time."""
    try:
        if path.is_dir():
            raise InputError("it is a folder, not a file")
        with path.open("rb") as file:
            start = file.peek(8)
            opener = next((o for mark, o in _COMPRESSED.items() if start.startswith(mark)), None)
            stream = opener(file) if opener else file
            if not (block := stream.read(size)):
                raise InputError("the file is empty")
            while block:
                yield block
                block = stream.read(size)
    except FileNotFoundError:
        raise InputError(f"there is no such file in {path.absolute().parent}") from None
    except EOFError:
        raise InputError("the compressed file is cut short; copy or download it again") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"it cannot be read: {error}") from None


def within(parts: Iterable[bytes], limit: int) -> Iterator[bytes]:
    """Pass the blocks of a file on, and refuse it once they add up to more than `limit` bytes."""
    size = 0
    for block in parts:
        if (size := size + len(block)) > limit:
            raise InputError(f"decompressed, it is larger than the limit of {limit >> 20:,} MiB")
        yield block


def decode_blocks(parts: Iterator[bytes]) -> Iterator[str]:
    """Decode a file as `decode` does or, if it has several blocks, without holding all of it."""
    first, second = next(parts), next(parts, None)
    if second is None:
        yield decode(first).content
        return
    text = codecs.getincrementaldecoder(_marked(first) or "utf-8")("replace")
    lines = io.IncrementalNewlineDecoder(text, translate=True)
    yield from map(lines.decode, chain([first, second], parts))
    yield lines.decode(b"", final=True)


def decode(data: bytes, encoding: str | None = None) -> Text:
    """Decode a text file as people save it; name what came in place of one."""
    for mark, what in _NOT_TEXT.items():
        if data.startswith(mark):
            raise InputError(f"it is {what}")
    text = _decode(data, encoding)
    content = text.content.rstrip("\x1a")  # DOS's end-of-file mark
    if "\0" in content:
        if content.strip("\0") and "\0" not in content.rstrip("\0"):
            raise InputError("the file is cut short: it ends in zero bytes. Copy it again")
        line = content.count("\n", 0, content.index("\0")) + 1
        raise InputError(f"line {line} holds a zero byte: the file is damaged, or is not text")
    content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if content.startswith("version https://git-lfs"):
        raise InputError("it is a Git LFS pointer, not the data. Fetch the data with git lfs pull")
    if re.fullmatch(r"\s*[45]\d\d:? [A-Za-z ]+\s*", content[:200]):
        raise InputError(f"it is a web server's error, not the data: {content[:200].strip()!r}")
    if _PAGE.match(content):
        content, text.from_page = _preformatted(content), True
    for invisible in "\ufeff\u200b\u200e\u200f\u2060":
        content = content.replace(invisible, "")
    if not content or content.isspace():
        raise InputError(WEB_PAGE if text.from_page else "the file is empty")
    text.content = content
    return text


def _marked(data: bytes, encoding: str | None = None) -> str | None:
    """Return the encoding that the start of a file shows, or else the one that is given."""
    stated = next((name for mark, name in _MARKS if data.startswith(mark)), None) or encoding
    head = data[:400]
    if stated is None and head.count(0) > 0.4 * len(head):  # UTF-16 without its mark
        even, odd = head[::2].count(0), head[1::2].count(0)
        if min(even, odd) < 0.1 * max(even, odd):
            stated = "utf-16-le" if odd > even else "utf-16-be"
    return stated


def _decode(data: bytes, encoding: str | None) -> Text:
    stated = _marked(data, encoding)
    try:
        return Text(data.decode(stated or "utf-8"), stated or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {stated!r} is not a known text encoding") from None
    except UnicodeError as error:
        if stated:
            raise InputError(f"it is cut short, or is not {stated} text: {error}") from None
    mended = data.decode(errors="replace")
    strays = mended.count("\ufffd")
    if len(mended) - len(mended.encode("ascii", "ignore")) > 3 * strays:  # UTF-8 but for a slip
        return Text(
            mended, "utf-8", warnings=[f"{strays} byte(s) are not UTF-8, and read as \ufffd."]
        )
    try:
        text = Text(data.decode("cp1252"), "cp1252")
    except UnicodeDecodeError:
        text = Text(data.decode("latin-1"), "latin-1")
    text.warnings.append(
        f"The file is not UTF-8 and was read as {text.encoding}. The numbers do not depend on "
        "that; if names look wrong, give the code page with --encoding."
    )
    return text


def _preformatted(page: str) -> str:
    """Return the text file that a browser wrapped in <pre>."""
    openings = list(re.finditer(r"<pre\b[^<>]*>", page, re.I))
    if len(openings) != 1:
        raise InputError(WEB_PAGE)
    body, *rest = re.split(r"</pre\s*>", page[openings[0].end() :], maxsplit=1, flags=re.I)
    if not rest:
        raise InputError("it is a saved web page that is cut short: <pre> is never closed")
    body = re.sub(r"<br\s*/?>", "\n", body, flags=re.I)
    return html.unescape(re.sub(r"</?(?:code|span|a|b|i|font)\b[^<>]*>", "", body))
