"""Which of a dataset's settings each stage uses. A change to any other does not rerun it."""

from collections.abc import Mapping
from typing import Any

from irobust.read.dataset import named_by

SOURCES = ("catalogue", "public", "simulate")
FILE_KEYS = ("catalogue", "covariance", "metadata", "exclude_file")
MODEL_KEYS = ("model", "systematic_model")
READER_KEYS = (
    "covariance_kind",
    "z_min",
    "z_max",
    "columns",
    "drop_invalid",
    "alpha",
    "beta",
    "encoding",
    "exclude",
    "exclude_file",
    "metadata",
)
NORMALISE_KEYS = ("model", "normalisation")
PREPARE_KEYS = (
    *SOURCES,
    "covariance",
    *READER_KEYS,
    "inject",
    *NORMALISE_KEYS,
    "min_size",
    "seed",
    "check_chi2",
)


def model_file(spec: str | Mapping[str, Any] | None) -> str | None:
    """Return the Python file that a model is defined in, if it is the user's own."""
    named = spec.get("function") if isinstance(spec, Mapping) else spec
    file = named.rpartition(":")[0] if isinstance(named, str) else ""
    return file or None


def model_paths(settings: Mapping[str, Any]) -> list[str]:
    """Return the files of the user's own models."""
    files = (model_file(settings.get(key)) for key in MODEL_KEYS)
    return sorted({file for file in files if file})


def input_files(settings: Mapping[str, Any]) -> list[str]:
    """Return every file of the user's that reading a dataset opens, the table first."""
    files = [settings[key] for key in FILE_KEYS]
    if settings["catalogue"] and (named := named_by(settings["catalogue"])):
        files += [str(named.table)]
        files += map(str, named.matrices.values() if settings["covariance"] is None else [])
    return list(dict.fromkeys(file for file in files if isinstance(file, str)))


def is_distance_modulus(model: str | Mapping[str, Any]) -> bool:
    """Say whether a model's table is read as supernovae. The user's own function must say so."""
    stated = isinstance(model, Mapping) and model.get("distance_modulus")
    return bool(stated) or model_file(model) is None
