"""Which directed splits are wanted."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, TypeAlias

from irobust.errors import InputError, check_count

DEFAULT = "default"
"""In a list of columns, stands for the usual column where the catalogue has it."""

Grouping: TypeAlias = str | Mapping[str, Any]
"""A column, for one group per value; or ``{"column": name, "edges": [...]}``."""

Names: TypeAlias = Iterable[str | int] | str | PathLike[str]
"""The names of some supernovae, or the path of a text file with one on each line."""


@dataclass(frozen=True)
class SplitSettings:
    """The ``splits`` section of the config. None means the usual split, where it is possible."""

    values: Sequence[str] | None = None
    thresholds: Sequence[str] | None = None
    hemispheres: bool | None = None
    groups: Sequence[Grouping] | None = None
    lists: Mapping[str, Names] | None = None
    steps: int = 12
    directions: int = 24
    max_mocks: int = 1000
    search: bool = True
    properties: Sequence[str] | None = None

    def __post_init__(self) -> None:
        for key, least in (("steps", 1), ("directions", 1), ("max_mocks", 0)):
            check_count(key, getattr(self, key), least)
        if self.lists is not None and not isinstance(self.lists, Mapping):
            raise InputError("`lists` must map a label to names, as in {'suspects': ['2003fa']}.")


def wants_default(wanted: Sequence[str] | str | None) -> bool:
    """Say whether a list of columns asks for the usual splits."""
    return wanted is None or DEFAULT in ([wanted] if isinstance(wanted, str) else wanted)


def expand(
    wanted: Sequence[Grouping] | Grouping | None, usual: str, present: Collection[str]
) -> list[Any]:
    """Return the entries of a setting, once each, with the default spelled out or left out."""
    if wanted is None:
        wanted = [DEFAULT]
    elif isinstance(wanted, str | Mapping):
        wanted = [wanted]
    entries: list[Grouping] = []
    for entry in wanted:
        if entry == DEFAULT:
            if usual not in present:
                continue
            entry = usual
        if entry not in entries:
            entries.append(entry)
    return entries
