"""From what the user wrote to the full settings of every dataset.

Later layers win: the schema's defaults, the top level of the shipped file that names the dataset
(if one does), the user's top-level keys, and the dataset's own.
"""

import copy
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from irobust.atomic import located
from irobust.checks import CHECKS
from irobust.errors import InputError
from irobust.outside.sources import with_paths
from irobust.read.releases import ROOT
from irobust.running.configuration.schema import checked, defaults
from irobust.running.planning.keys import FILE_KEYS, MODEL_KEYS, READER_KEYS, SOURCES, model_file
from irobust.scanning.histogram import parse_edges
from irobust.scanning.settings import partitions_per_mock

__all__ = ["ROOT", "Configuration", "resolve"]

Settings: TypeAlias = dict[str, Any]

SECTIONS = ("bins", "style", "paper", *(check.name for check in CHECKS))
_TOP_LEVEL_ONLY = ("results", "datasets", "comparisons", "paper", "data_folders")


@dataclass(frozen=True)
class Configuration:
    """The settings of a run. `datasets` holds the `requested` ones and the paper's."""

    results: Path
    datasets: dict[str, Settings]
    requested: list[str]
    paper: Settings
    paper_datasets: list[str]
    comparisons: dict[str, Settings]
    data_folders: list[str]


def resolve(config: Mapping[str, Any]) -> Configuration:
    """Check a user's config and fill in all that it leaves out.

    Its `datasets` replace the default ones. Raises `InputError`, naming the key at fault.
    """
    schema = read_settings(ROOT / "workflow/schemas/config.schema.yaml")
    shipped, paper = (
        checked(read_settings(ROOT / name), schema, name)
        for name in ("config/config.yaml", "config/paper.yaml")
    )
    user = checked(config, schema, "the config")
    base = _layered(defaults(schema["$defs"]["dataset"]), defaults(schema))
    top = _layered(base, shipped, user)
    if re.search("[{}]", top["results"]):
        raise InputError(
            f"'results' is {top['results']}, and Snakemake takes braces in an output's path for "
            "wildcards. Choose that folder with --directory instead."
        )
    chosen = user if "datasets" in user else shipped
    datasets = {
        name: _dataset(name, _layered(base, source, user, own))
        for source in (paper, chosen)
        for name, own in source.get("datasets", {}).items()
    }
    blank = defaults(schema["$defs"]["comparison"])
    stated = _layered(chosen, user)
    inherited = {key: value for key, value in stated.items() if key in blank}
    comparisons = {
        name: _comparison(name, _layered(blank, inherited, own), datasets)
        for name, own in stated.get("comparisons", {}).items()
    }
    return Configuration(
        located(top["results"]),
        datasets,
        list(chosen.get("datasets", {})),
        top["paper"],
        list(paper["datasets"]),
        comparisons,
        [str(located(folder)) for folder in top["data_folders"]],
    )


def read_settings(path: Path) -> Settings:
    """Return the keys in a YAML file."""
    try:
        content = parse_yaml(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} must hold lines of the form 'key: value'.")
    return content or {}


def parse_yaml(text: str | bytes, what: str) -> Any:
    """Return the value of a text, which an error names as `what`."""
    try:
        return yaml.safe_load(text)
    except yaml.YAMLError as error:
        raise InputError(f"{what} is not valid YAML: {error}") from None


def with_files(settings: Settings, spell: Callable[[str], str]) -> Settings:
    """Return a dataset's or a comparison's settings, with each path in them put through `spell`."""
    spelled = copy.deepcopy(settings) | with_paths(settings, spell)
    for key in (*FILE_KEYS, "aliases"):
        if isinstance(settings.get(key), str):
            spelled[key] = spell(settings[key])
    for key in MODEL_KEYS:
        if file := model_file(model := spelled.get(key)):
            holder, name = (model, "function") if isinstance(model, dict) else (spelled, key)
            holder[name] = spell(file) + holder[name].removeprefix(file)
    for label, names in settings.get("splits", {}).get("lists", {}).items():
        if isinstance(names, str):
            spelled["splits"]["lists"][label] = spell(names)
    return spelled


def _layered(*layers: Mapping[str, Any]) -> Settings:
    merged: Settings = {}
    for layer in layers:
        for key, value in layer.items():
            merged[key] = {**merged.get(key, {}), **value} if key in SECTIONS else value
    return merged


def _check_name(name: str, what: str) -> None:
    if name == "paper" or not re.fullmatch(r"\w[\w.+-]*", name):
        raise InputError(
            f"A {what} cannot be called '{name}'. Its name is a folder's: use letters, digits "
            "and _ . + -, and not 'paper'. Free text goes in 'title'."
        )


def _comparison(name: str, settings: Settings, datasets: Mapping[str, Settings]) -> Settings:
    _check_name(name, "comparison")
    try:
        for side in "ab":
            if settings[side] not in datasets:
                raise InputError(
                    f"'{side}' is {settings[side]!r}, which is not among the datasets: "
                    f"{', '.join(datasets)}."
                )
        return with_files(settings, _located)
    except InputError as error:
        raise InputError(f"In comparisons.{name}: {error}") from None


def _dataset(name: str, layered: Settings) -> Settings:
    _check_name(name, "dataset")
    settings = {key: value for key, value in layered.items() if key not in _TOP_LEVEL_ONLY}
    try:
        _check_source(settings)
        for spec in settings["bins"].values():
            parse_edges(spec)
        settings = with_files(settings, _located)
    except InputError as error:
        raise InputError(f"In datasets.{name}: {error}") from None
    if settings["public"] and settings["covariance"] is None:
        settings["covariance"] = True
    settings["name"] = name
    settings["title"] = settings["title"] or name
    settings["mock_partitions"] = partitions_per_mock(
        settings["partitions"], settings["mock_partitions"]
    )
    return settings


def _check_source(settings: Settings) -> None:
    if sum(settings[key] is not None for key in SOURCES) != 1:
        raise InputError("Give exactly one of 'catalogue', 'public' and 'simulate'.")
    if settings["public"] and isinstance(settings["covariance"], str):
        raise InputError(
            "With 'public', 'covariance' is true or false, not a file. For another matrix, give "
            "the release's table by its path."
        )
    if settings["catalogue"] and settings["covariance"] is True:
        raise InputError("With 'catalogue', 'covariance' is the path of the matrix.")
    if settings["simulate"]:
        for key in ("covariance", *READER_KEYS):
            if settings[key]:
                raise InputError(f"'{key}' does not apply to a simulated catalogue.")


def _located(name: str) -> str:
    """Paths are relative to the working directory, but the shipped example is found from any."""
    path = located(name)
    shipped = path.parts[:1] == ("resources",) and not path.exists() and (ROOT / path).exists()
    return str(ROOT / path if shipped else path)
