"""What the check of the noise finds."""

from typing import TypedDict


class Measure(TypedDict):
    """One number that describes the pulls."""

    value: float
    #: The central 95% of the mocks.
    band: list[float]
    #: Against the mocks, corrected for all that the check looked at.
    p_value: float


class Group(TypedDict):
    """Some rows, and their scatter."""

    label: str
    size: int
    #: Their mean squared pull, with the errors as given.
    chi2: float
    #: The central 95% of the mocks, which are scaled to the whole catalogue's χ²/dof.
    band: list[float]


class Trend(TypedDict):
    """χ² per supernova in groups of rows."""

    #: "error", "z", "survey" or "prob_ia", the same in words, and the groups of rows.
    by: str
    title: str
    groups: list[Group]
    #: That of the groups differing as much, corrected for all that the check looked at.
    p_value: float


class Histogram(TypedDict):
    """The pulls, scaled to unit variance. The outermost bins hold all that lies beyond them."""

    edges: list[float]
    counts: list[int]
    #: The central 95% of the mocks, as the lower and the upper counts.
    band: list[list[float]]


class Noise(TypedDict):
    """The content of noise.json."""

    format_version: int
    #: How many Gaussian mocks, in the linearised model, the bands and p-values rest on.
    mocks: int
    #: The smallest of the corrected p-values, and the level at which it names a cause.
    p_value: float
    level: float
    #: Whether the rows are supernovae.
    supernovae: bool
    #: How many gross outliers were left out, and whether a discrepant subset was moved back.
    outliers_removed: int
    subset_removed: bool
    #: Whether a parameter is held at a bound, beyond which χ² would be clearly lower.
    held_at_bound: bool
    #: χ²/dof, and the pulls' skewness and excess kurtosis.
    chi2_reduced: Measure
    skewness: Measure
    kurtosis: Measure
    #: The correlation of the pulls of the rows of one supernova; None if few have several.
    repeats: Measure | None
    #: χ² by error, redshift, survey and BEAMS probability, and the histogram of the pulls.
    trends: list[Trend]
    pulls: Histogram
