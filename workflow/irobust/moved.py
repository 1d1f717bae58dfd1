"""The released import paths of modules that now live elsewhere."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

#: A released module or package of `irobust`, and where it is now.
MOVED = {
    "configuration": "running.configuration",
    "covariance": "catalogue.covariance",
    "flips": "mocks.flips",
    "mixture": "checks.pinpoint",
    "normalisation": "fitting.normalisation",
    "partitions": "scanning.partitions",
    "prepared": "checks.prepared",
    "public": "read.releases",
    "retrieval": "read.retrieval",
    "seeds": "mocks.seeds",
    "significance": "mocks.significance",
    "slurm": "running.slurm",
    "splits": "checks.splits",
    "stages": "running.stages",
    "summary": "assessment.summary",
    "symbols": "labels",
}


def current_name(name: str) -> str:
    """Return where a dotted name of a release is now. Any other name is returned as it is."""
    for old, new in MOVED.items():
        if f"{name}.".startswith(f"irobust.{old}."):
            return name.replace(f"irobust.{old}", f"irobust.{new}", 1)
    return name


class MovedModules:
    """An import hook that serves the very same module under its released name."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """Claim a name that is in `MOVED`, or inside a package that is."""
        if (origin := current_name(name)) == name:
            return None
        return ModuleSpec(name, self, origin=origin)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the real module in the empty one's place."""
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(str(module.__spec__.origin))
