"""The released import paths of modules that now live elsewhere."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

#: A released module or package of `irobust`, and where it is now.
MOVED = {
    "configuration": "running.configuration",
    "covariance": "catalogue.covariance",
    "mixture": "checks.pinpoint",
    "normalisation": "fitting.normalisation",
    "partitions": "scanning.partitions",
    "prepared": "checks.prepared",
    "public": "read.releases",
    "retrieval": "read.retrieval",
    "seeds": "mocks.seeds",
    "significance": "mocks.significance",
    "splits": "checks.splits",
    "summary": "assessment.summary",
}


class MovedModules:
    """An import hook that serves the very same module under its released name."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """Claim a name that is in `MOVED`, or inside a package that is."""
        package, old, *inside = *name.split("."), ""
        if package != "irobust" or old not in MOVED:
            return None
        origin = ".".join([package, MOVED[old], *inside[:-1]])
        return ModuleSpec(name, self, origin=origin)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the real module in the empty one's place."""
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(str(module.__spec__.origin))
