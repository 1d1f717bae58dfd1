"""Cut a scan into chunks, keeping those that are already on disk.

A scan is a rectangle of catalogues by partitions; the data are a rectangle one catalogue high.
Each value in it depends on its own indices alone, so any tiling gives the same result, and a
larger rectangle needs only the tiles that it lacks.
"""

import math
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

DATA_NAME = "data_{partitions}.h5"
MOCKS_NAME = "mocks_{mocks}_partitions_{partitions}.h5"
SPAN = r"(?:0|[1-9][0-9]*)-[1-9][0-9]*"


class Span(NamedTuple):
    """The indices from `start` up to, but not including, `stop`."""

    start: int
    stop: int

    @classmethod
    def parse(cls, text: str) -> "Span":
        start, stop = text.split("-")
        return cls(int(start), int(stop))

    def __str__(self) -> str:
        return f"{self.start}-{self.stop}"

    @property
    def size(self) -> int:
        return self.stop - self.start

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.stop and other.start < self.stop

    def pieces(self, longest: int) -> list["Span"]:
        """Cut into as few equal pieces as leave none longer than `longest`."""
        count = math.ceil(self.size / longest)
        edges = [self.start + self.size * index // count for index in range(count + 1)]
        return [Span(*pair) for pair in pairwise(edges)]


class Chunk(NamedTuple):
    """Some partitions of some catalogues: the work of one job, and the content of one file."""

    mocks: Span
    partitions: Span

    @classmethod
    def parse(cls, partitions: str, mocks: str = "0-1") -> "Chunk":
        return cls(Span.parse(mocks), Span.parse(partitions))

    @classmethod
    def whole(cls, mocks: int, partitions: int) -> "Chunk":
        return cls(Span(0, mocks), Span(0, partitions))

    @property
    def area(self) -> int:
        return self.mocks.size * self.partitions.size

    def ranges(self) -> dict[str, str]:
        """Return both spans as text, as they stand in a file's name and in its header."""
        return {"mocks": str(self.mocks), "partitions": str(self.partitions)}

    def name(self, template: str) -> str:
        return template.format(**self.ranges())

    def tiles(self, mocks: int, partitions: int) -> list["Chunk"]:
        """Cut into chunks of at most this many mocks and partitions."""
        ranges = self.partitions.pieces(partitions)
        return [Chunk(rows, span) for rows in self.mocks.pieces(mocks) for span in ranges]


def chunk_named(name: str, template: str) -> Chunk | None:
    """Return the chunk that a file's name stands for, if it follows `template`."""
    groups = {key: f"(?P<{key}>{SPAN})" for key in Chunk._fields}
    match = re.fullmatch(template.replace(".", r"\.").format(**groups), name)
    return Chunk.parse(**match.groupdict()) if match else None


def stored(folder: Path, template: str) -> list[Chunk]:
    """Return the chunks that have a file in `folder`."""
    found = (chunk_named(path.name, template) for path in folder.glob("*.h5"))
    return [chunk for chunk in found if chunk is not None]


def cover(whole: Chunk, available: Iterable[Chunk]) -> tuple[list[Chunk], list[Chunk]]:
    """Return the available chunks that fit in `whole` without overlap, and the gaps they leave.

    Larger chunks are preferred. Once the gaps are filled, the same chunks are chosen again.
    """
    inside = [
        chunk
        for chunk in available
        if all(0 <= a.start < a.stop <= b.stop for a, b in zip(chunk, whole, strict=True))
    ]
    edges = sorted({edge for chunk in (whole, *inside) for edge in chunk.mocks})
    strips: list[list[Span]] = [[] for _ in edges[1:]]
    kept = []
    for chunk in sorted(inside, key=lambda chunk: (-chunk.area, chunk)):
        first, last = (bisect_left(edges, edge) for edge in chunk.mocks)
        crossed = strips[first:last]
        if not any(chunk.partitions.overlaps(span) for strip in crossed for span in strip):
            kept.append(chunk)
            for strip in crossed:
                strip.append(chunk.partitions)

    lacking: dict[Span, list[Span]] = defaultdict(list)
    for (start, stop), strip in zip(pairwise(edges), strips, strict=True):
        for hole in _holes(strip, whole.partitions.stop):
            rows = lacking[hole]
            joined = rows.pop().start if rows and rows[-1].stop == start else start
            rows.append(Span(joined, stop))
    return kept, [Chunk(span, hole) for hole, rows in lacking.items() for span in rows]


def _holes(spans: list[Span], stop: int) -> list[Span]:
    edges = [0, *(edge for span in sorted(spans) for edge in span), stop]
    return [Span(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]


def plan(
    whole: Chunk, available: Iterable[Chunk], divide: Callable[[Chunk], list[Chunk]]
) -> list[Chunk]:
    """Tile `whole` with available chunks, and with what `divide` makes of each gap."""
    kept, gaps = cover(whole, available)
    return sorted([*kept, *(chunk for gap in gaps for chunk in divide(gap))])
