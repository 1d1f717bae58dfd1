"""From the command line to a config of one dataset, or of a comparison of two."""

import argparse
from pathlib import Path
from typing import Any

from irobust.atomic import located
from irobust.checks.splits.settings import DEFAULT
from irobust.cli.options import KEY
from irobust.errors import InputError
from irobust.read.releases import PUBLIC, search_folders
from irobust.running.configuration import Settings, parse_yaml, read_settings, resolve, with_files
from irobust.running.planning.keys import MODEL_KEYS, READER_KEYS, model_file

DATASET = "catalogue"
_FIXED_KEYS = ("results", "datasets", "catalogue", "public", "simulate")
_CATALOGUE_KEYS = ("covariance", "check_chi2", *READER_KEYS)


def configure(arguments: argparse.Namespace) -> tuple[Settings, Settings]:
    """Return a config that holds from any folder, and its dataset's settings in full."""
    dataset = _of_file(arguments.file, _given(arguments))
    # The jobs run in another folder, and must find a public file where this command does.
    folders = [str(folder) for folder in search_folders()]
    config = {"results": "results", "data_folders": folders, "datasets": {DATASET: dataset}}
    # Once to check the types that the next two steps rely on, and once for their outcome.
    resolve(config)
    if arguments.command == "run":
        _add_splits(dataset, arguments)
    dataset |= with_files(dataset, _absolute)
    return config, resolve(config).datasets[DATASET]


def configure_comparison(arguments: argparse.Namespace) -> tuple[Settings, list[Settings]]:
    """Return the settings of a comparison in full, and those of its two datasets."""
    given = _given(arguments)
    own = {side: given.pop(side, {}) for side in "ab"}
    both = {key: given.pop(key) for key in _CATALOGUE_KEYS if key in given}
    datasets = {}
    for side, settings in own.items():
        if not isinstance(settings, dict):
            raise InputError(f"'{side}' must hold that catalogue's keys, as in {side}.z_min=0.01.")
        dataset = dict(both)
        for key, value in settings.items():
            lists = isinstance(value, list) and isinstance(both.get(key), list)
            _assign(dataset, str(key), both[key] + value if lists else value)
        datasets[side] = _of_file(getattr(arguments, side), dataset)
    if datasets["a"]["title"] == datasets["b"]["title"]:
        for side, dataset in datasets.items():
            dataset["title"] = own[side].get("title", getattr(arguments, side))
    found = resolve({"datasets": datasets, "comparisons": {"a-b": given | {"a": "a", "b": "b"}}})
    return found.comparisons["a-b"], [found.datasets[side] for side in "ab"]


def _given(arguments: argparse.Namespace) -> Settings:
    """Gather the user's keys. Options win over --set, which wins over --config."""
    given = read_settings(arguments.config) if arguments.config else {}
    for key, text in arguments.set:
        _assign(given, key, parse_yaml(text, f"The value of --set {key}"))
    # Sorted, so that "model" is set before "model.bounds".
    for name, value in sorted(vars(arguments).items()):
        if name.startswith(KEY):
            _assign(given, name.removeprefix(KEY), value)
    return given


def _of_file(name: str, dataset: Settings) -> Settings:
    """Complete a dataset with the file or the public release that the command line names."""
    if fixed := [key for key in _FIXED_KEYS if key in dataset]:
        raise InputError(
            f"'{fixed[0]}' cannot be set here: the command analyses FILE, and writes to --out. "
            "Give a dataset's keys at the top level."
        )
    file = Path(name)
    is_public = name in PUBLIC and (file.is_dir() or not file.exists())
    return {"title": file.name, **dataset, "public" if is_public else "catalogue": name}


def _assign(settings: Settings, dotted: str, value: Any) -> None:
    """Set a key such as "model.bounds". A mapping is merged into the one that is there."""
    key, _, rest = dotted.partition(".")
    if not rest:
        old = settings.get(key)
        # Options of a model that is not yet named, as from --set, belong to the one named now.
        if isinstance(old, dict) and not old.keys() & {"name", "function", "mean"}:
            value = _in_full(key, value)
        settings[key] = old | value if isinstance(old, dict) and isinstance(value, dict) else value
        return
    section = _in_full(key, settings.get(key) or {})
    if not isinstance(section, dict):
        raise InputError(f"'{dotted}' cannot be set, because '{key}' is {section!r}.")
    settings[key] = section
    _assign(section, rest, value)


def _in_full(key: str, value: Any) -> Any:
    """Spell a model or BAO that are given by name as the mapping that can hold their options."""
    if key in MODEL_KEYS and isinstance(value, str):
        return {"function" if model_file(value) else "name": value}
    return {"mean": value} if key == "bao" and isinstance(value, str) else value


def _add_splits(dataset: Settings, arguments: argparse.Namespace) -> None:
    splits = dataset.setdefault("splits", {})
    columns = {
        "values": arguments.split_by,
        "groups": arguments.split_by,
        "thresholds": arguments.sweep,
    }
    for key, added in columns.items():
        if added:
            splits[key] = [*([DEFAULT] if splits.get(key) is None else splits[key]), *added]
    for file in arguments.split_names:
        lists = splits.setdefault("lists", {})
        lists[file if Path(file).stem in lists else Path(file).stem] = file


def _absolute(name: str) -> str:
    """Spell a path in one way, whichever folder the command is repeated from."""
    path = located(name)
    return str(path.parent.resolve() / path.name)
