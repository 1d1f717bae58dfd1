"""The names of a dataset's figures, for those who must know them without importing Matplotlib."""

from collections.abc import Mapping
from typing import Any

FIGURES = ("hubble", "contours", "ir_pdf", "bin_heights", "bin_correlation")
#: The figures of each stage that may be switched off.
FEATURE_FIGURES = {"pinpoint": ("membership", "decontamination"), "splits": ("splits",)}


def figures_of(settings: Mapping[str, Any]) -> list[str]:
    """Return the figures that a dataset with these settings gets."""
    enabled = (names for stage, names in FEATURE_FIGURES.items() if settings[stage]["enabled"])
    return [name for names in (FIGURES, *enabled) for name in names]
