"""Scan one chunk of the data or of the mocks, and check the engine's accuracy."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from irobust.atomic import FilePath
from irobust.running.stages.mocks import mocks_of
from irobust.running.stages.origins import origin
from irobust.scanning.accuracy import check
from irobust.scanning.chunks import DATA_NAME, MOCKS_NAME, chunk_named
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings
from irobust.storage.catalogues import load_catalogue
from irobust.storage.documents import read_json, write_json
from irobust.storage.scans import save_histograms, save_scan


def scan_chunk(
    inputs: Mapping[str, Any], output: FilePath, settings: Mapping[str, Any], seed: int
) -> None:
    """Write the chunk that `output` names: R of the data, or the histograms of some mocks.

    Every chunk is scanned with the refinement that the "accuracy" check has found to be needed.
    """
    catalogue = load_catalogue(inputs["normalised"], columns=False)
    refinement = read_json(inputs["accuracy"]).get("refinement")
    scanner = Scanner(catalogue, ScanSettings(**settings), refinement)
    made = partial(origin, seed, settings, catalogue.digest(), refinement=refinement)
    if chunk := chunk_named(Path(output).name, MOCKS_NAME):
        mocks = mocks_of(catalogue, inputs["recipe"])
        histograms = scanner.mock_histograms(mocks, chunk, seed)
        save_histograms(
            output, histograms, made(normalisation=mocks.normalisation, **chunk.ranges())
        )
    else:
        chunk = chunk_named(Path(output).name, DATA_NAME)
        assert chunk is not None
        save_scan(output, scanner.scan(*chunk.partitions, seed), made(**chunk.ranges()))


def check_accuracy(
    normalised: FilePath,
    output: FilePath,
    settings: Mapping[str, Any],
    partitions: int,
    seed: int,
    sample: int,
) -> None:
    """Write how far a sample of the data's R lies from the slow integrator's, once refined."""
    scanner = Scanner(load_catalogue(normalised, columns=False), ScanSettings(**settings))
    write_json(output, check(scanner, partitions, seed, sample))
