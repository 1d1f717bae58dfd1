"""Internal robustness: does a catalogue hide a subset that disagrees with the rest?

Each name below is imported on first use, so that `import irobust` loads nothing heavy.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from irobust.moved import MOVED, MovedModules

if TYPE_CHECKING:
    from irobust.assessment import assess
    from irobust.catalogue import Catalogue
    from irobust.checks.impact.analysis import impact
    from irobust.checks.pinpoint.analysis import pinpoint
    from irobust.checks.splits.analysis import directed_splits
    from irobust.comparison.analysis import compare
    from irobust.errors import IrobustError
    from irobust.fitting import fit
    from irobust.fitting.normalisation import normalise
    from irobust.mocks.gaussian import inject, simulate
    from irobust.models import FunctionModel, Model
    from irobust.read import read_catalogue
    from irobust.read.export import export_catalogue
    from irobust.scanning.calls import robustness, scan

__version__ = "0.3.0"

__all__ = [
    "Catalogue",
    "FunctionModel",
    "IrobustError",
    "Model",
    "assess",
    "compare",
    "directed_splits",
    "export_catalogue",
    "fit",
    "impact",
    "inject",
    "normalise",
    "pinpoint",
    "read_catalogue",
    "robustness",
    "scan",
    "simulate",
]

_MODULES = {
    "Catalogue": "catalogue",
    "FunctionModel": "models",
    "IrobustError": "errors",
    "Model": "models",
    "assess": "assessment",
    "compare": "comparison.analysis",
    "directed_splits": "checks.splits.analysis",
    "export_catalogue": "read.export",
    "fit": "fitting",
    "impact": "checks.impact.analysis",
    "inject": "mocks.gaussian",
    "normalise": "fitting.normalisation",
    "pinpoint": "checks.pinpoint.analysis",
    "read_catalogue": "read",
    "robustness": "scanning.calls",
    "scan": "scanning.calls",
    "simulate": "mocks.gaussian",
}

sys.meta_path.insert(0, MovedModules())


def __getattr__(name: str) -> Any:
    if name in MOVED:
        return import_module(f"irobust.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module 'irobust' has no attribute {name!r}")
    return getattr(import_module(f"irobust.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
