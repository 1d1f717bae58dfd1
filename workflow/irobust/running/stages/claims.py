"""Write the table of the paper's claims."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from irobust.atomic import FilePath, write_text
from irobust.mocks.significance import SIGMA_CONVENTION
from irobust.paper import comparison, method_claims, result_claims
from irobust.paper.result_claims import Dataset
from irobust.read.formats import read_table
from irobust.scanning.histogram import Histogram
from irobust.storage.catalogues import load_catalogue
from irobust.storage.documents import read_json, write_json
from irobust.storage.scans import load_histograms, load_scan

_PAPER_STATISTICS = {"partitions": 500_000, "mocks": 100, "mock_partitions": 50_000}


def run(inputs: Mapping[str, Any], outputs: Mapping[str, Any]) -> None:
    """Compare the results in `inputs` with the paper, as Markdown and as JSON."""
    union, eds, plus = read_json(inputs["union"]), _load(*inputs["eds"]), _load(*inputs["plus"])
    measured, draws = read_json(inputs["approximations"]), list(load_histograms(inputs["draws"]))
    everything = read_table(Path(inputs["all_supernovae"]))
    column = dict(zip(everything.headers, everything.columns, strict=True))
    sections = {
        "The catalogues": method_claims.counts(
            column["rejected"], column["mu"] != "", union["n"], plus.summary["n"]
        ),
        "The method": [
            method_claims.fisher_error(measured["fisher"]),
            method_claims.frequentist_limit(measured["frequentist"]),
            method_claims.marginalised_covariance(load_catalogue(inputs["catalogue"]).sigma),
            *method_claims.conventions(),
        ],
        "The Einstein-de Sitter catalogue": [
            *result_claims.eds_fit(read_json(inputs["ensemble"])),
            *result_claims.eds_significance(eds, draws),
        ],
        "Union2.1 with the rejected supernovae": result_claims.augmented(plus),
        "Union2.1": result_claims.union(union),
    }
    remarks = _remarks([union, plus.summary, eds.summary], draws)
    write_json(outputs["json"], comparison.as_json(sections, remarks))
    write_text(outputs["markdown"], comparison.as_markdown(sections, remarks))


def _load(summary: FilePath, scan: FilePath, histograms: FilePath) -> Dataset:
    data = Histogram.of_values(load_scan(scan).robustness)
    return Dataset(read_json(summary), data, list(load_histograms(histograms)))


def _remarks(summaries: Sequence[Mapping[str, Any]], draws: Sequence[Histogram]) -> list[str]:
    def statistics(of: Mapping[str, Any]) -> str:
        return "{partitions:,} partitions, and {mocks:,} mocks of {mock_partitions:,}".format(**of)

    runs: dict[str, list[str]] = {}
    for summary in summaries:
        method = summary["settings"]["method"] or "left at its default"  # format 1 allows null
        how = f"{statistics(summary)}; method {method}"
        how += f", normalisation {summary['settings']['normalisation']}, seed {summary['seed']}"
        runs.setdefault(how, []).append(f"`{summary['name']}`")
    return [
        *(f"{', '.join(names)}: {how}." for how, names in runs.items()),
        f"The paper: {statistics(_PAPER_STATISTICS)}; method hybrid, normalisation linear.",
        f'For the Einstein-de Sitter catalogue, "Ours" is `union21_eds`, and the spread is over '
        f"{len(draws)} more draws of {draws[0].partitions:,} partitions each. They have no mocks "
        "of their own: all share those of `union21_eds`, whose Monte Carlo error is therefore "
        "not in the spread.",
        SIGMA_CONVENTION,
    ]
