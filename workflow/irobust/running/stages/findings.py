"""The few lines with which a run ends."""

import textwrap
from collections.abc import Iterable
from pathlib import Path

from irobust.running.stages.job import logged_error
from irobust.storage.documents import read_json


def findings(outputs: Iterable[str]) -> str:
    """Say what each summary among a run's `outputs` found, and where the figures are."""
    paths = sorted(path for path in map(Path, outputs) if path.exists())
    blocks = [_dataset(path, paths) for path in paths if path.name == "summary.json"]
    blocks += [
        f"The paper\n  Figures: {path.parent / 'figures'}\n  Claims:  {path}"
        for path in paths
        if path.name == "claims.md"
    ]
    return "".join(f"\n{block}\n" for block in blocks)


def failures(logs: Iterable[str], since: float) -> str:
    """Repeat the errors in the logs written after the time `since`. Snakemake's own bury them."""
    recent = (log for log in map(Path, logs) if log.exists() and log.stat().st_mtime >= since)
    messages = dict.fromkeys(filter(None, map(logged_error, sorted(recent))))
    return "".join(f"\nerror: {message}\n" for message in messages)


def _dataset(path: Path, outputs: list[Path]) -> str:
    summary = read_json(path)
    verdict, lines = summary["verdict"], []
    for each in verdict.get("answers", ()):  # a released summary has no answers or warnings
        lines += [_filled(each["question"], 2), _filled(each["answer"], 4)]
    warnings = verdict.get("warnings", ())
    lines += [_filled(f"Warning: {warning}", 2) for warning in warnings]
    lines += [""] if lines else []
    notes = verdict.get("notes", ())  # a comparison has none
    rest = [verdict["sentence"], *(note for note in notes if note not in warnings)]
    lines += [_filled(sentence, 2) for sentence in rest]
    lines += ["", f"  Summary: {path}"]
    if (report := path.with_name("report.html")) in outputs:
        lines += [f"  Figures: {path.with_name('figures')}", f"  Report:  {report}"]
    return "\n".join([summary["title"], *lines])


def _filled(text: str, indent: int) -> str:
    return textwrap.indent(textwrap.fill(text, 98 - indent, break_on_hyphens=False), " " * indent)
