"""The histograms of R of many mocks, in bounded memory."""

from collections.abc import Iterator

from irobust.mocks.gaussian import Mocks
from irobust.scanning.chunks import Chunk
from irobust.scanning.histogram import Histogram
from irobust.scanning.scanner import Scanner

# What is held at a time: rows of mock catalogues, and values of R.
ROWS_AT_ONCE = 2_000_000
VALUES_AT_ONCE = 20_000_000


def mock_histograms(scanner: Scanner, mocks: Mocks, chunk: Chunk, seed: int) -> Iterator[Histogram]:
    """Yield one histogram for each of the chunk's mocks, over the chunk's partitions."""
    for batch in chunk.mocks.pieces(max(1, ROWS_AT_ONCE // len(mocks.catalogue))):
        drawn = {index: mocks.draw(index) for index in range(*batch)}
        at_once = VALUES_AT_ONCE // (batch.size if scanner.shares_partitions else 1)
        totals: dict[int, Histogram] = {}
        for start, stop in chunk.partitions.pieces(at_once):
            for index, scan in zip(
                drawn, scanner.scan_mocks(drawn, start, stop, seed), strict=True
            ):
                part = Histogram.of(scan)
                totals[index] = totals[index] + part if index in totals else part
        yield from totals.values()
