"""Scans on disk: every R of the data, and a fine histogram of each mock.

A chunk and the aggregate of all chunks have the same layout.
"""

from collections.abc import Iterable, Iterator
from itertools import islice

import h5py
import numpy as np

from irobust.arrays import Floats, Ints
from irobust.atomic import FilePath
from irobust.scanning.chunks import Span
from irobust.scanning.histogram import Histogram
from irobust.scanning.result import Scan
from irobust.storage import container
from irobust.storage.container import Provenance

# How many mocks' histograms are in memory at a time.
BLOCK = 250


def save_scan(path: FilePath, scan: Scan, origin: Provenance) -> None:
    """Write the R and the subset's size of each partition."""
    with container.create(path, "scan", origin) as file:
        container.put_array(file, "robustness", scan.robustness)
        container.put_array(file, "size", scan.size)
        file.create_group("counts").attrs.update(scan.counts)
        file.attrs["level"] = scan.level


def load_scan(path: FilePath, origin: Provenance | None = None) -> Scan:
    """Read what `save_scan` wrote; with `origin`, only if it was made in that way."""
    with container.opened(path, "scan", origin) as file:
        return Scan(
            container.get_array(file, "robustness"),
            container.get_array(file, "size"),
            {name: int(count) for name, count in file["counts"].attrs.items()},
            float(file.attrs["level"]),
        )


def save_histograms(path: FilePath, histograms: Iterable[Histogram], origin: Provenance) -> None:
    """Write one histogram a mock, end to end, as they come."""
    remaining = iter(histograms)
    with container.create(path, "histograms", origin) as file:
        counts = file.create_group("counts")
        _append(file, "offsets", np.zeros(1, np.int64))
        done = 0
        while block := list(islice(remaining, BLOCK)):
            lengths = np.cumsum([each.index.size for each in block])
            _append(file, "offsets", file["offsets"][-1] + lengths)
            _append(file, "index", np.concatenate([each.index for each in block]))
            _append(file, "count", np.concatenate([each.count for each in block]))
            _append(file, "non_finite", np.array([each.non_finite for each in block]))
            _append(file, "level", np.array([each.level for each in block], np.float64))
            for name in sorted({*counts, *(name for each in block for name in each.counts)}):
                earlier = [] if name in counts else [0] * done
                values = [each.counts.get(name, 0) for each in block]
                _append(counts, name, np.array(earlier + values))
            done += len(block)


def load_histograms(
    path: FilePath, origin: Provenance | None = None, rows: Span | None = None
) -> Iterator[Histogram]:
    """Yield the histograms in a file, or in some `rows` of it, a block in memory at a time."""
    with container.opened(path, "histograms", origin) as file:
        for start, stop in (rows or Span(0, len(file["level"]))).pieces(BLOCK):
            offsets = file["offsets"][start : stop + 1]
            index, count = (
                np.split(file[name][offsets[0] : offsets[-1]], offsets[1:-1] - offsets[0])
                for name in ("index", "count")
            )
            non_finite, level = (
                file[name][start:stop].tolist() for name in ("non_finite", "level")
            )
            counts = {name: values[start:stop].tolist() for name, values in file["counts"].items()}
            for row in range(stop - start):
                own = {name: values[row] for name, values in counts.items()}
                yield Histogram(index[row], count[row], non_finite[row], level[row], own)


def _append(group: h5py.Group, name: str, values: Floats | Ints) -> None:
    if name not in group:
        group.create_dataset(
            name,
            shape=(0,),
            maxshape=(None,),
            dtype=values.dtype,
            chunks=(8192,),
            compression="gzip",
            shuffle=True,
            fletcher32=True,
        )
    dataset = group[name]
    start = len(dataset)
    dataset.resize((start + len(values),))
    dataset[start:] = values
