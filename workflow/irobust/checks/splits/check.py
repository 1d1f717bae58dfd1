"""The directed splits as a check of a prepared catalogue."""

from typing import Any

import numpy as np

from irobust.checks.account import Dependence, as_arrays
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
    return Analysis(task).mock_test().p_value


def flip_p_value(task: Task, most: int | None = None) -> float | None:
    """Return the p-value against sign flips alone, from no more than `most` of them."""
    test = Analysis(task).flip_test(most)
    return test.p_value if test else None


def run(task: Task) -> Output[SplitsResult]:
    """Test the normalised catalogue's directed splits.

    For later checks, the arrays describe the T distinct two-way splits: their "labels" and
    "phrases", their "masks" (T, N), and the "rows" (T, N) that take part in each.
    """
    analysis = Analysis(task)
    result, subsets, n = analysis.result(), analysis.subsets, len(task.prepared.normalised)
    arrays: dict[str, Any] = {
        "labels": [subset.label for subset in subsets],
        "phrases": [subset.phrase for subset in subsets],
        "masks": np.array([subset.mask for subset in subsets], dtype=bool).reshape(-1, n),
        "rows": np.array([subset.rows for subset in subsets], dtype=bool).reshape(-1, n),
    }
    found = []
    for each in result["discrepant"]:
        own = subsets[each["subset"]]
        vectors = [own.mask * task.prepared.catalogue.z] * (each["by"] == "slope") + [own.mask]
        phrase = f"the {each['by']} of the supernovae {own.phrase}"
        sides = np.array([~own.rows, own.rows], float)
        found.append(Dependence(own.label, phrase, np.array(vectors, float), sides, own.mask))
    arrays |= as_arrays(found)
    return Output(result, finding(result, task.levels.gaussian), arrays)
