"""Scan one chunk of the data or of the mocks, and check the engine's accuracy."""

from collections.abc import Mapping
from typing import Any

from irobust.atomic import FilePath
from irobust.running.stages.mocks import load_mocks
from irobust.running.stages.origins import origin
from irobust.scanning.accuracy import check
from irobust.scanning.chunks import Chunk
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings
from irobust.storage.catalogues import load_catalogue
from irobust.storage.documents import write_json
from irobust.storage.scans import save_histograms, save_scan


def scan_data(
    normalised: FilePath, output: FilePath, chunk: Chunk, settings: Mapping[str, Any], seed: int
) -> None:
    """Write R for a range of the data's partitions."""
    catalogue = load_catalogue(normalised, columns=False)
    scan = Scanner(catalogue, ScanSettings(**settings)).scan(*chunk.partitions, seed)
    save_scan(output, scan, origin(seed, settings, catalogue.digest(), **chunk.ranges()))


def scan_mocks(
    normalised: FilePath,
    recipe: FilePath,
    output: FilePath,
    chunk: Chunk,
    settings: Mapping[str, Any],
    seed: int,
) -> None:
    """Write the histograms of R for a range of partitions of a range of mocks."""
    catalogue, mocks = load_mocks(normalised, recipe, columns=False)
    scanner = Scanner(catalogue, ScanSettings(**settings))
    made = origin(
        seed, settings, catalogue.digest(), normalisation=mocks.normalisation, **chunk.ranges()
    )
    save_histograms(output, scanner.mock_histograms(mocks, chunk, seed), made)


def check_accuracy(
    normalised: FilePath,
    output: FilePath,
    settings: Mapping[str, Any],
    partitions: int,
    seed: int,
    sample: int,
) -> None:
    """Write how far a sample of the data's R lies from the slow integrator's."""
    scanner = Scanner(load_catalogue(normalised, columns=False), ScanSettings(**settings))
    write_json(output, check(scanner, partitions, seed, sample))
