"""The directed splits as a check of a prepared catalogue."""

from typing import Any

import numpy as np

from irobust.checks.account import as_arrays
from irobust.checks.base import Output
from irobust.checks.splits.analysis import Analysis
from irobust.checks.splits.result import SplitsResult
from irobust.checks.splits.wording import finding
from irobust.checks.task import Task


def validate(task: Task) -> None:
    """Refuse a column or a list of names that cannot be used."""
    Analysis(task)


def p_value(task: Task) -> float | None:
    """Return the p-value against Gaussian mocks alone."""
    return Analysis(task).mock_test()[1]["combined_p"]


def flip_p_value(task: Task, most: int | None = None) -> float | None:
    """Return the p-value against sign flips alone, from no more than `most` of them."""
    search = Analysis(task).flip_test(most)
    return search.ranking.p_value if search else None


def run(task: Task) -> Output[SplitsResult]:
    """Test the normalised catalogue's directed splits, and search its columns.

    For later checks, the arrays hold the dependences, and the T distinct two-way splits that may
    decide: their "labels", "phrases" and "masks" (T, N), and the "rows" (T, N) that take part.
    "searched" names the columns that may decide, so that the search can be repeated.
    """
    analysis = Analysis(task)
    (result, found), n = analysis.result(), len(task.prepared.normalised)
    subsets = [subset for subset in analysis.subsets if not subset.family.caution]
    columns = (column for each in analysis.templates for column in each.variable.columns)
    arrays: dict[str, Any] = {
        "labels": [subset.label for subset in subsets],
        "phrases": [subset.phrase for subset in subsets],
        "masks": np.array([subset.mask for subset in subsets], dtype=bool).reshape(-1, n),
        "rows": np.array([subset.rows for subset in subsets], dtype=bool).reshape(-1, n),
        "searched": list(dict.fromkeys(columns)),
        **as_arrays(found),
    }
    return Output(result, finding(result, task.levels, task.prepared.fit.terms), arrays)
