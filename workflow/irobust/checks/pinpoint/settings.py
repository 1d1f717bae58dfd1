"""The ``pinpoint`` section of the config."""

import math
from dataclasses import dataclass
from numbers import Real

from irobust.errors import InputError, check_count

FEWEST_DRAWS = 1000
_LARGE = 15_000  # rows


@dataclass(frozen=True)
class PinpointSettings:
    """How the search for a second population runs.

    Attributes:
        enabled: whether the workflow runs the stage.
        max_mocks: the p-value uses at most this many of the run's mocks.
        departure: the prior scale of the second population's distance from the best fit,
            in error bars.
        draws: the most importance draws spent on the final estimate.
    """

    enabled: bool = True
    max_mocks: int = 1000
    departure: float = 3.0
    draws: int = 20_000

    def __post_init__(self) -> None:
        check_count("The number of mocks for pinpointing", self.max_mocks, 0)
        check_count("The number of draws for pinpointing", self.draws, FEWEST_DRAWS)
        if not isinstance(self.departure, Real) or not 0 < self.departure < math.inf:
            raise InputError(
                f"The departure must be a positive number of error bars, not {self.departure!r}."
            )


def draws_for(draws: int, rows: int) -> int:
    """The draws that a catalogue gets: fewer, in proportion, once it is very large."""
    return max(int(draws * min(1, _LARGE / rows)), FEWEST_DRAWS)
