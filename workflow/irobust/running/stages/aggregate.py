"""Join a dataset's chunks. One that does not belong is named, and nothing is written."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from irobust.atomic import FilePath
from irobust.errors import StorageError
from irobust.running.stages.origins import origin
from irobust.scanning.chunks import DATA_NAME, MOCKS_NAME, Chunk, Span, chunk_named, cover
from irobust.scanning.histogram import Histogram
from irobust.scanning.result import Scan
from irobust.storage import scans
from irobust.storage.catalogues import load_catalogue
from irobust.storage.container import Provenance


def run(
    normalised: FilePath,
    data_chunks: Sequence[str],
    mock_chunks: Sequence[str],
    scan: FilePath,
    histograms: FilePath,
    *,
    settings: Mapping[str, Any],
    normalisation: str,
    seed: int,
    mocks: int,
    partitions: int,
    mock_partitions: int,
) -> None:
    """Write the data's whole scan, and one histogram for each mock."""
    digest = load_catalogue(normalised, columns=False).digest()

    def of_data(chunk: Chunk) -> Provenance:
        return origin(seed, settings, digest, **chunk.ranges())

    def of_mocks(chunk: Chunk) -> Provenance:
        return origin(seed, settings, digest, normalisation=normalisation, **chunk.ranges())

    all_data, all_mocks = Chunk.whole(1, partitions), Chunk.whole(mocks, mock_partitions)
    joined = _joined(_tiling(data_chunks, DATA_NAME, all_data), of_data)
    summed = _summed(_tiling(mock_chunks, MOCKS_NAME, all_mocks), of_mocks)
    scans.save_histograms(histograms, summed, of_mocks(all_mocks))
    scans.save_scan(scan, joined, of_data(all_data))


def _tiling(paths: Sequence[str], template: str, whole: Chunk) -> dict[Chunk, str]:
    """Return the files by chunk, in order, if they hold each value of `whole` exactly once."""
    named = {path: chunk_named(Path(path).name, template) for path in paths}
    files = {chunk: path for path, chunk in named.items() if chunk is not None}
    kept, gaps = cover(whole, files)
    tiling = {chunk: files[chunk] for chunk in sorted(kept)}
    if surplus := sorted(set(paths) - set(tiling.values())):
        raise StorageError(f"{surplus[0]} overlaps another chunk, or is no part of this scan.")
    if gaps:
        raise StorageError(f"The scan is incomplete: {gaps[0].name(template)} is missing.")
    return tiling


def _joined(files: Mapping[Chunk, str], made: Callable[[Chunk], Provenance]) -> Scan:
    parts = [scans.load_scan(path, made(chunk)) for chunk, path in files.items()]
    counts: Counter[str] = Counter()
    for part in parts:
        counts.update(part.counts)
    return Scan(
        np.concatenate([part.robustness for part in parts]),
        np.concatenate([part.size for part in parts]),
        dict(counts),
        parts[0].level,
    )


def _summed(files: Mapping[Chunk, str], made: Callable[[Chunk], Provenance]) -> Iterator[Histogram]:
    """Yield each mock's histogram, holding one block of mocks and one open file at a time."""
    edges = sorted({edge for chunk in files for edge in chunk.mocks})
    for strip in pairwise(edges):
        for block in Span(*strip).pieces(scans.BLOCK):
            totals: list[Histogram] = []
            for chunk, path in files.items():
                if chunk.mocks.overlaps(block):
                    rows = Span(block.start - chunk.mocks.start, block.stop - chunk.mocks.start)
                    parts = list(scans.load_histograms(path, made(chunk), rows))
                    totals = (
                        [a + b for a, b in zip(totals, parts, strict=True)] if totals else parts
                    )
            yield from totals
