"""The settings of a workflow run. `resolve` checks a config and fills in its defaults.

It is imported on first use, since every job reads `keys` and none needs the schema.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from irobust.read.releases import ROOT

if TYPE_CHECKING:
    from irobust.running.configuration.layers import Configuration, resolve

__all__ = ["ROOT", "Configuration", "resolve"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("irobust.running.configuration.layers"), name)
