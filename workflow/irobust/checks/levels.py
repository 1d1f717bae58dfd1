"""How the 5% of false alarms is shared among the checks, by Bonferroni's rule.

That holds however the tests depend on each other. A check words its own result by these levels,
so that it never claims what the verdict then denies.
"""

from collections.abc import Sequence
from typing import NamedTuple

from irobust.checks.base import Check
from irobust.mocks.significance import ALPHA


class Levels(NamedTuple):
    """The p-values at or below which one check has a detection."""

    gaussian: float = ALPHA
    flips: float = ALPHA

    def corrected(self, flip_p: float) -> float:
        """Correct one check's p-value against sign flips for the other checks."""
        return min(1.0, flip_p * ALPHA / self.flips)


def levels_of(check: Check, checks: Sequence[Check]) -> Levels:
    """Return the levels of one of the `checks` that run together."""
    tests = sum(each.test is not None for each in checks)
    weights = sum(each.flip_weight for each in checks)
    return Levels(
        ALPHA / tests if check.test else ALPHA,
        ALPHA * check.flip_weight / weights if check.flip_weight else ALPHA,
    )
