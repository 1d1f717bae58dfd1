"""Store the measurements that only the paper's figures and claims need."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from irobust.atomic import FilePath
from irobust.fitting.normalisation import normalise
from irobust.paper import measurements
from irobust.running.stages.mocks import load_mocks
from irobust.running.stages.origins import origin
from irobust.scanning.histogram import Histogram
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings
from irobust.storage.catalogues import load_catalogue
from irobust.storage.documents import write_json
from irobust.storage.scans import save_histograms


def measure_approximations(
    inputs: Mapping[str, Any],
    output: FilePath,
    *,
    settings: Mapping[str, Any],
    seed: int,
    fisher_partitions: int,
    frequentist_partitions: int,
) -> None:
    """Write the points of the paper's Figs. 1 and 7."""
    catalogue, mocks = load_mocks(inputs["normalised"], inputs["recipe"], columns=False)
    scan = ScanSettings(**settings)
    content = {
        "fisher": measurements.fisher_error(catalogue, scan, fisher_partitions, seed),
        "frequentist": measurements.frequentist_limit(mocks, scan, frequentist_partitions, seed),
    }
    write_json(output, content)


def measure_eds(
    inputs: Mapping[str, Any],
    outputs: Mapping[str, Any],
    *,
    settings: Mapping[str, Any],
    seed: int,
    normalisation: str,
    injection: Mapping[str, Any],
    draws: int,
    partitions: int,
) -> None:
    """Measure the dataset's own Einstein-de Sitter catalogue, then draw and scan more like it."""
    scan = ScanSettings(**settings)
    base, own, own_normalised = (load_catalogue(inputs[k]) for k in ("base", "own", "normalised"))
    raw = [measurements.eds_draw(base, index, seed, scan, injection) for index in range(draws)]
    normalised = [normalise(each, normalisation, scan.model) for each in raw]

    # The draws take the place of mocks, so one scanner's tables serve them all.
    scanner = Scanner(own_normalised, scan)
    fisher, exact = (Scanner(own_normalised, replace(scan, method=m)) for m in ("fisher", "exact"))
    scans = scanner.scan_mocks(dict(enumerate(normalised)), 0, partitions, seed)
    made = origin(seed, settings, base.digest(), inject=injection, normalisation=normalisation)
    save_histograms(outputs["histograms"], map(Histogram.of, scans), made)

    content = {
        "own": measurements.eds_numbers(own, own_normalised, fisher),
        "own_exact": measurements.true_split(own, own_normalised, exact),
        "draws": [
            measurements.eds_numbers(*pair, fisher) for pair in zip(raw, normalised, strict=True)
        ],
    }
    write_json(outputs["numbers"], content)
