"""When a second population counts as found, and how far it is believed when it does not."""

import math
from dataclasses import dataclass
from typing import Literal

from irobust.checks.levels import Levels
from irobust.mocks.flips import FlipTest
from irobust.mocks.significance import detects

DECISIVE_ODDS = 3.0
#: Unless a population is found, its probability is at most this, and at most the second over the
#: p-value against sign flips. The two meet at p = 0.05.
_MOST_BELIEF, _BELIEF_TIMES_P = 0.4, 0.02


@dataclass(frozen=True)
class Decision:
    """The three lines of evidence for a second population."""

    log_bayes_factor: float
    #: Against Gaussian mocks, and their number. It is None without mocks.
    p_value: float | None
    mocks: int
    flips: FlipTest
    levels: Levels

    @property
    def favoured(self) -> bool:
        """Whether the Bayes factor is above 3."""
        return self.log_bayes_factor > math.log(DECISIVE_ODDS)

    @property
    def survives(self) -> bool:
        """Whether sign flips rarely look as discrepant."""
        return detects(self.flips.p_value, self.levels.flips)

    @property
    def rare_in_mocks(self) -> bool:
        """Whether there are Gaussian mocks, and few enough or none look as discrepant."""
        level = max(self.levels.gaussian, 1 / (self.mocks + 1))
        return self.p_value is not None and detects(self.p_value, level)

    @property
    def finding(self) -> Literal["found", "hint", "none"]:
        """Nothing is said of a population that does not survive the flips."""
        if not self.survives:
            return "none"
        return "found" if self.favoured and (self.rare_in_mocks or not self.mocks) else "hint"

    @property
    def belief(self) -> float:
        """The probability of two populations.

        B / (1 + B) takes Gaussian noise for granted, and is near 1 for any heavy tail. So it holds
        only for a population that was found. Any other stays below 1/2, and so accuses no row.
        """
        bayes = 0.5 + 0.5 * math.tanh(self.log_bayes_factor / 2)
        if self.finding == "found":
            return bayes
        return min(bayes, _MOST_BELIEF, _BELIEF_TIMES_P / self.flips.p_value)
