"""Directed splits: the robustness of subsets chosen by what is known of each supernova.

The idea is that of Heneka, Marra & Amendola (arXiv:1310.8435). `settings` says what is wanted,
and `families` and `subsets` turn that into splits. `measurement` gives their R, and `comparison`
ranks it among Gaussian mocks. `columns` adds the search of all the columns to their steps, and
`analysis` joins the tests.
"""

from irobust.checks.base import Check, Settings


def _list_files(options: Settings) -> list[str]:
    return [names for names in (options.get("lists") or {}).values() if isinstance(names, str)]


def _seconds(options: Settings, rows: int, mocks: int) -> float:
    """The set-up and the flips, then each mock, which costs less once the rows are condensed."""
    return 4 + 1e-3 * rows + (1 + mocks) * (0.01 + min(4e-5 * rows, 0.3 + 1e-5 * rows))


CHECK = Check(
    name="splits",
    title="Directed splits",
    test="the directed splits",
    flip_weight=1.0,
    figures=("dependence", "splits"),
    input_files=_list_files,
    seconds=_seconds,
)
