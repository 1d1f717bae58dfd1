"""What a check is given."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from irobust.catalogue import Catalogue
from irobust.checks.account import Account
from irobust.checks.base import Output, Settings
from irobust.checks.levels import Levels
from irobust.checks.prepared import Prepared

Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Task:
    """One check's work on one catalogue."""

    prepared: Prepared
    #: The check's own settings; see `Check.options`. A key that is left out has its default.
    options: Settings = field(default_factory=dict)
    #: How many Gaussian mocks it may draw.
    mocks: int = 0
    levels: Levels = field(default_factory=Levels)
    #: The outputs of the checks that it needs, by name. One that is off is left out.
    earlier: Mapping[str, Output[Any]] = field(default_factory=dict)
    #: Takes what is being counted, how many are done, and how many there are at most.
    progress: Callable[[str, int, int], None] = lambda what, done, total: None

    @cached_property
    def account(self) -> Account:
        """What the earlier checks have found, and the fit that allows for it."""
        return Account(self.prepared, [output.arrays for output in self.earlier.values()])

    def counted(self, items: Iterable[Item], what: str, total: int) -> Iterator[Item]:
        """Yield the items, and tell the user how far that has got."""
        for done, item in enumerate(items):
            self.progress(what, done, total)
            yield item

    def drawn(self) -> Iterator[Catalogue]:
        """Yield its Gaussian mocks."""
        return self.counted(map(self.prepared.mocks.draw, range(self.mocks)), "mocks", self.mocks)
