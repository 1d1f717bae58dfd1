"""What a check declares of itself, and what it returns.

A check is a folder. Its ``__init__.py`` holds a `Check` called ``CHECK``, and imports nothing
heavy. Its other parts are loaded when they are needed:

``check.py``
    ``run(task) -> Output``. Optionally ``validate(task)``, which raises at once what ``run`` would
    raise later, and ``p_value(task)``, a quicker way to the p-value against Gaussian mocks.
``figures.py``
    ``draw(output, look) -> {name: Figure}``, if it has figures.
``section.html``
    Its part of the report, a Jinja template in which ``s`` is the summary.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any, Generic, Literal, NotRequired, TypeAlias, TypedDict, TypeVar

Settings: TypeAlias = Mapping[str, Any]
Cause: TypeAlias = Literal["subset", "outliers", "errors", "unexplained"]
Result = TypeVar("Result", bound=Mapping[str, Any], covariant=True)

#: The most mocks that a check draws, unless its section sets `max_mocks`.
MAX_MOCKS = 1000


@dataclass(frozen=True)
class Check:
    """All that the workflow must know of a check before it runs."""

    #: That of its folder, its config section, its rule, its files and its key in the summary.
    name: str
    #: Its heading in the report.
    title: str
    #: How a sentence names it, if it has a p-value against Gaussian mocks that joins the verdict.
    test: str | None = None
    #: Its share, against the other checks', of the false alarms of the tests against sign flips.
    flip_weight: float = 0.0
    #: The question that its `Finding.answer` answers at the head of the verdict.
    question: str | None = None
    #: The names of its figures.
    figures: tuple[str, ...] = ()
    #: The CSV files that it writes for the user.
    tables: tuple[str, ...] = ()
    #: The checks whose outputs it reads, where they are on.
    needs: tuple[str, ...] = ()
    #: Whether its section of the report comes directly after the verdict.
    leads: bool = False
    #: Whether it is always on, with its settings and its result's keys at the top level.
    top_level: bool = False
    #: Whether it draws mocks. If not, a change of their number does not rerun it.
    uses_mocks: bool = True
    #: Picks from a dataset's settings any options that lie outside its own section.
    more_options: Callable[[Settings], Settings] = lambda settings: {}
    #: The user's files that it reads, given its options.
    input_files: Callable[[Settings], list[str]] = lambda options: []
    #: The public files that must be retrieved for it, by their names in `releases.FILES`.
    public_files: Callable[[Settings], Sequence[str]] = lambda options: ()
    #: Its rough CPU seconds, given its options, the rows and the mocks. This only sizes jobs.
    seconds: Callable[[Settings, int, int], float] = lambda options, rows, mocks: 1 + 1e-4 * rows

    def part(self, module: str) -> ModuleType:
        """Import one of the modules in its folder."""
        return import_module(f"irobust.checks.{self.name}.{module}")

    def options(self, settings: Settings) -> Settings:
        """Return the settings that it uses. A change to any other does not rerun it."""
        own = {key: value for key, value in settings.get(self.name, {}).items() if key != "enabled"}
        return {**own, **self.more_options(settings)}

    def mocks(self, settings: Settings) -> int:
        """Return how many of the dataset's mocks it may draw."""
        most = self.options(settings).get("max_mocks", MAX_MOCKS)
        return int(min(settings["mocks"], most)) if self.uses_mocks else 0


class Claim(TypedDict):
    """That some rows lie on another curve."""

    #: Which, and by how much, as a clause.
    clause: str
    #: Its own p-value against sign flips, corrected for all checks, and the least that it can be.
    p_value: float
    p_floor: float
    #: The columns that the residuals then depend on.
    columns: list[str]
    #: Whether it is only a hint, as lopsided residuals are.
    tentative: NotRequired[bool]
    #: The clauses of an earlier check's claims, of which this is a better account.
    replaces: NotRequired[list[str]]


@dataclass(frozen=True)
class Finding:
    """What a check tells the verdict. All text is in full sentences unless it says otherwise."""

    #: What stands out most, in a line, for the table under the verdict.
    headline: str
    #: Its p-value against Gaussian mocks, corrected for all that it looked at.
    p_value: float | None = None
    #: How many mocks that rests on.
    mocks: int = 0
    #: Its p-value against sign flips, corrected in the same way, and the least that it can be.
    flip_p: float | None = None
    flip_floor: float | None = None
    #: What it has found wrong. "subset" is set only if `flip_p` is within the task's level.
    cause: Cause | None = None
    #: That cause as a clause that can follow "The catalogue is not internally consistent: ".
    clause: str = ""
    #: More about the cause, which the verdict adds if it names the cause.
    details: tuple[str, ...] = ()
    #: What a pass rules out or leaves open, which the verdict adds if the catalogue is consistent.
    exclusions: tuple[str, ...] = ()
    #: What the reader must know whatever the verdict is.
    notes: tuple[str, ...] = ()
    #: The least that `p_value` can be, if that is not 1 / (mocks + 1).
    p_floor: float | None = None
    #: Whether its `mocks` are more than the run's, since they are drawn in the linearised fit.
    linear_mocks: bool = False
    #: In place of `clause`, each of the subsets that it has found.
    claims: tuple[Claim, ...] = ()
    #: The answer to its `Check.question`, in about thirty words.
    answer: str = ""
    #: Why its p-value cannot be trusted, as a clause. There is then no verdict.
    unreliable: str | None = None


@dataclass(frozen=True, eq=False)
class Output(Generic[Result]):
    """All that a check returns."""

    #: Its part of the summary, and its JSON file: a TypedDict.
    result: Result
    finding: Finding
    #: Arrays or JSON values for its figures and for later checks, which its HDF5 file holds. A
    #: check that finds a population gives `SUBSET_ROWS` and `SUBSET_SHIFT` here; see `Account`.
    arrays: Mapping[str, Any] = field(default_factory=dict)
    #: The columns of each of its `Check.tables`.
    tables: Mapping[str, Mapping[str, Iterable[Any]]] = field(default_factory=dict)


#: (N,) true on the rows that are more likely in the subset than not.
SUBSET_ROWS = "subset_rows"
#: (N,) what to subtract from the data so that, if the subset is the only fault, noise remains.
SUBSET_SHIFT = "subset_shift"
#: (N,) how far each row would be shifted if it were in the subset. It may be left out.
SUBSET_GAP = "subset_gap"
