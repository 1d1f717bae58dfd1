"""Read a catalogue from any of the formats in use, behind one function.

That function is imported on first use, since the command's parser needs `releases` and no NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from irobust.read.reading import read_catalogue

__all__ = ["read_catalogue"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'irobust.read' has no attribute {name!r}")
    return getattr(import_module("irobust.read.reading"), name)
