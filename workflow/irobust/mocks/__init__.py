"""All that is random: seeds, Gaussian mocks and sign flips, and the p-values that they give.

The Snakefile imports `significance`, so the names of `gaussian` are loaded on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from irobust.mocks.gaussian import Mocks, inject, simulate

__all__ = ["Mocks", "inject", "simulate"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.gaussian"), name)
