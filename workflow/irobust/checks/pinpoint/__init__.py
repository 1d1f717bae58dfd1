"""Which rows are contaminated: the sum over all partitions, as a mixture of two populations."""

from irobust.checks.base import Check, Settings
from irobust.checks.pinpoint.settings import PinpointSettings, draws_for


def _seconds(options: Settings, rows: int, mocks: int) -> float:
    draws = draws_for(options.get("draws", PinpointSettings.draws), rows)
    # The second term is for 1,000 sign flips, which only a contaminated catalogue takes.
    return 2 + 1.5e-3 * rows + 6e-8 * draws * rows + mocks * (0.01 + 6e-6 * rows)


CHECK = Check(
    name="pinpoint",
    title="A second population",
    test="the search for a second population",
    # On simulations it needs the larger share: the steps find a survey 0.1 mag off even at 1%.
    flip_weight=4.0,
    figures=("membership", "decontamination"),
    needs=("splits",),
    tables=("suspects.csv",),
    seconds=_seconds,
)
