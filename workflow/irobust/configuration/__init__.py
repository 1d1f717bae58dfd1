"""The settings of a workflow run. `resolve` checks a config and fills in its defaults."""

from irobust.configuration.layers import Configuration, resolve
from irobust.public import ROOT

__all__ = ["ROOT", "Configuration", "resolve"]
