"""The content of summary.json, which the workflow and `assess` both get from `build`."""

import platform
from collections.abc import Mapping
from importlib import metadata
from typing import Any, cast

from irobust import __version__
from irobust.assessment.fit_notes import fit_notes, fit_warnings
from irobust.checks import CHECKS, enabled
from irobust.checks.base import Output, Settings
from irobust.checks.ir_pdf.comparison import IrPdf
from irobust.checks.prepared import Prepared
from irobust.checks.verdict import Verdict, verdict
from irobust.fitting import FitSummary
from irobust.scanning.settings import RECORDED_KEYS, default_method
from irobust.storage.documents import plain

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "numba", "astropy", "h5py", "matplotlib", "snakemake")


class Summary(IrPdf):
    """The keys of summary.json.

    Each check other than the iR-PDF adds its result under its own name, or None if it is off.
    """

    format_version: int
    #: The dataset's name, the report's heading, and what the checks found together.
    name: str
    title: str
    verdict: Verdict
    #: The number of rows, and a SHA-256 of their names and numbers.
    n: int
    digest: str
    #: χ²/dof with the errors as given.
    chi2_reduced: float
    #: What normalising added to the errors and multiplied them by, and the run's seed.
    sigma_extra: float
    error_scale: float
    seed: int
    #: The best fit, with the errors as given.
    fit: FitSummary
    #: How the catalogue was read.
    source: Mapping[str, Any]
    #: The settings that the numbers depend on, and the versions of the libraries.
    settings: Mapping[str, Any]
    versions: dict[str, str | None]


def build(prepared: Prepared, settings: Settings, outputs: Mapping[str, Output[Any]]) -> Summary:
    """Join the outputs of the checks that a dataset's settings leave on, in strict JSON values."""
    catalogue, checks = prepared.catalogue, enabled(settings)
    findings = {check.name: outputs[check.name].finding for check in checks}
    judged = verdict(checks, findings, prepared.fit.terms)
    judged["warnings"] += fit_warnings(prepared.fit)
    judged["notes"] += fit_notes(prepared.fit) + judged["warnings"]
    recorded = {key: _describable(settings.get(key)) for key in RECORDED_KEYS}
    recorded["method"] = settings.get("method") or default_method(catalogue.correlation is not None)
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": settings["name"],
        "title": settings.get("title") or settings["name"],
        "verdict": judged,
        "n": len(catalogue),
        "digest": catalogue.digest(),
        "chi2_reduced": prepared.fit.chi2_reduced,
        "sigma_extra": prepared.normalised.sigma_extra,
        "error_scale": prepared.normalised.error_scale,
        "seed": prepared.seed,
        "fit": prepared.fit.as_dict(),
        "source": catalogue.source,
        "settings": recorded,
        "versions": _versions(),
    }
    for check in CHECKS:
        result: Any = outputs[check.name].result if check in checks else None
        summary |= result if check.top_level else {check.name: result}
    return cast(Summary, plain(summary))


def _describable(value: Any) -> Any:
    """Replace the objects among the settings, such as a user's model, by their names."""
    value = plain(value)
    if isinstance(value, dict):
        return {key: _describable(item) for key, item in value.items()}
    if value is None or isinstance(value, str | int | float | list):
        return value
    return getattr(value, "name", None) or getattr(value, "__name__", type(value).__name__)


def _versions() -> dict[str, str | None]:
    versions: dict[str, str | None] = {"irobust": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            versions[library] = None
    return versions
