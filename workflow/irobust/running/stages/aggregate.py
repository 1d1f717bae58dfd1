"""Join a dataset's chunks, and judge them. One that does not belong is named, and never joined."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, cast

import numpy as np

from irobust.atomic import FilePath
from irobust.checks.ir_pdf.comparison import judge
from irobust.errors import NumericalError, StorageError
from irobust.running.stages.origins import origin
from irobust.running.stages.outputs import save_output
from irobust.running.stages.scan import scan_chunk
from irobust.scanning.accuracy import Accuracy
from irobust.scanning.chunks import DATA_NAME, MOCKS_NAME, Chunk, Span, chunk_named, cover
from irobust.scanning.histogram import Histogram
from irobust.scanning.result import Scan
from irobust.storage import container, scans
from irobust.storage.catalogues import load_catalogue
from irobust.storage.container import Provenance
from irobust.storage.documents import read_json


def join(
    inputs: Mapping[str, Any],
    outputs: Mapping[str, Any],
    *,
    settings: Mapping[str, Any],
    normalisation: str,
    seed: int,
    mocks: int,
    partitions: int,
    mock_partitions: int,
) -> None:
    """Write the data's whole "scan", and the "histograms" of the mocks."""
    digest = load_catalogue(inputs["normalised"], columns=False).digest()
    refinement = read_json(inputs["accuracy"]).get("refinement")

    def of_data(chunk: Chunk, **more: str) -> Provenance:
        return origin(seed, settings, digest, refinement=refinement, **more, **chunk.ranges())

    of_mocks = partial(of_data, normalisation=normalisation)
    all_data, all_mocks = Chunk.whole(1, partitions), Chunk.whole(mocks, mock_partitions)
    data = _tiling(inputs["data"], DATA_NAME, all_data)
    drawn = _tiling(inputs["mocks"], MOCKS_NAME, all_mocks)
    # Chunks outlast a repeat of the accuracy check, which may then call for another refinement.
    for files, kind, made in ((data, "scan", of_data), (drawn, "histograms", of_mocks)):
        for chunk, path in files.items():
            with container.opened(path, kind) as file:
                found = container.provenance(file)
            refined = replace(found, settings={**found.settings, "refinement": refinement})
            if found.differences(refined) and not refined.differences(made(chunk)):
                scan_chunk(inputs, path, settings, seed)
    joined = _joined(data, of_data)
    scans.save_histograms(outputs["histograms"], _summed(drawn, of_mocks), of_mocks(all_mocks))
    scans.save_scan(outputs["scan"], joined, of_data(all_data))


def compare(
    inputs: Mapping[str, Any], output: FilePath, bins: Mapping[str, Any], require_accuracy: bool
) -> None:
    """Write the files of the check that compares the joined "scan" with the "histograms"."""
    accuracy = cast(Accuracy, read_json(inputs["accuracy"]))
    if require_accuracy and accuracy["passed"] is False:
        raise NumericalError(
            f"The accuracy check failed: R is up to {accuracy['max_error']:.3g} from the slow "
            f"calculation, with a median error of {accuracy['median_error']:.3g}, and no "
            f"refinement passes; see {inputs['accuracy']}. Small subsets are the hardest, so try a "
            "larger min_size. The scans are kept: for a report without a verdict, set "
            "require_accuracy: false, or give `irobust run` --accept-inaccurate."
        )
    with container.opened(inputs["scan"], "scan") as file:
        made = container.provenance(file)
    scan, mocks = scans.load_scan(inputs["scan"]), scans.load_histograms(inputs["histograms"])
    found = judge(scan, mocks, accuracy, bins, made.seed)
    save_output(output, found, replace(made, settings={**made.settings, "bins": bins}))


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
