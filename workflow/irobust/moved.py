"""The released import paths of modules that now live elsewhere."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

#: A released package, and where it and its modules are now.
MOVED = {
    "irobust.mixture": "irobust.checks.pinpoint",
    "irobust.splits": "irobust.checks.splits",
}


class MovedModules:
    """An import hook that serves the very same module under its released name."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """Claim a name that is in `MOVED`, or inside a package that is."""
        for old, new in MOVED.items():
            if name == old or name.startswith(old + "."):
                return ModuleSpec(name, self, origin=new + name.removeprefix(old))  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the real module in the empty one's place."""
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(str(module.__spec__.origin))
