"""The part of a pinpointing result that is stored for its figures."""

from dataclasses import dataclass

from irobust.arrays import Bools, Floats


@dataclass(frozen=True)
class Membership:
    """All that the figures show: (N,) arrays by row, and (M, p) samples without the offset."""

    z: Floats
    residuals: Floats
    sigma: Floats
    probability: Floats
    outlier: Bools
    outlier_names: list[str]
    before: Floats
    after: Floats
    labels: list[str]
    supernovae: bool
    second: Floats | None = None  # only if it was found, and has the same parameters
    found: bool = True  # if not, the figures show one population
