"""Scan a catalogue and its mocks, and compare them.

The workflow scans in many jobs, so it calls `judge` with what they stored, in place of `run`.
"""

from collections.abc import Iterable

from irobust.checks.base import Output
from irobust.checks.ir_pdf.comparison import IrPdf, judge
from irobust.checks.ir_pdf.global_test import global_test, profile
from irobust.checks.ir_pdf.table import parse_bins
from irobust.checks.task import Task
from irobust.scanning import accuracy
from irobust.scanning.chunks import Chunk
from irobust.scanning.histogram import Histogram
from irobust.scanning.scanner import Scanner


def validate(task: Task) -> None:
    """Refuse bins, a method or subset sizes that cannot be used."""
    parse_bins(task.options["bins"])
    Scanner(task.prepared.normalised, task.prepared.settings).sampler  # noqa: B018


def run(task: Task) -> Output[IrPdf]:
    """Do the whole check in this process."""
    prepared, options = task.prepared, task.options
    scanner = Scanner(prepared.normalised, prepared.settings)
    checked = accuracy.check(scanner, options["partitions"], prepared.seed, options["check_sample"])
    if checked["refinement"]:
        scanner = Scanner(prepared.normalised, prepared.settings, checked["refinement"])
    task.progress("partitions of the data", 0, options["partitions"])
    scan = scanner.scan(0, options["partitions"], prepared.seed)
    mocks = list(_scan_mocks(task, scanner))
    judged = judge(scan, mocks, checked, options["bins"], prepared.seed)
    return Output(judged.result, judged.finding, {"data": Histogram.of(scan), "mocks": mocks})


def p_value(task: Task) -> float:
    """Return the global p-value alone, which needs no more partitions than a mock has."""
    scanner = Scanner(task.prepared.normalised, task.prepared.settings)
    scan = scanner.scan(0, task.options["mock_partitions"], task.prepared.seed)
    return global_test(Histogram.of(scan), [*map(profile, _scan_mocks(task, scanner))])["p_value"]


def _scan_mocks(task: Task, scanner: Scanner) -> Iterable[Histogram]:
    whole = Chunk.whole(task.mocks, task.options["mock_partitions"])
    # Mocks that share their partitions are scanned together. Others can report one by one.
    tiles = whole.tiles(task.mocks if scanner.shares_partitions else 1, whole.partitions.size)
    for tile in tiles:
        task.progress("mocks", tile.mocks.start, task.mocks)
        yield from scanner.mock_histograms(task.prepared.mocks, tile, task.prepared.seed)
