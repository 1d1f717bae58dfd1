"""The content of ``splits.json``. A step is in magnitudes, and positive is fainter."""

from typing import Literal, TypeAlias, TypedDict

Kind: TypeAlias = Literal["values", "threshold", "hemispheres", "list", "groups"]


class Skipped(TypedDict):
    """A split, or a whole family, that was not tested."""

    #: The family's title.
    family: str
    #: The split's label and rows; None for a whole family.
    label: str | None
    size: int | None
    reason: str


class Group(TypedDict):
    """One group of a split into many, and its number of rows."""

    label: str
    size: int


class SplitDetails(TypedDict, total=False):
    """What defines a split. Each kind of family has its own keys."""

    #: The column's value, as the table has it.
    value: str
    #: The threshold, and whether the subset lies "below" (or at) it, or "above".
    threshold: float
    side: str
    #: The pole of the hemisphere, in degrees.
    ra: float
    dec: float
    #: The groups, largest first.
    groups: list[Group]


class SplitResult(SplitDetails):
    """One split. What needs mocks is None without them."""

    label: str
    #: The rows of the subset, or of all the groups.
    size: int
    #: Its R, the mocks' median R, and their central 68% and 95% as two [low, high].
    robustness: float
    mock_median: float | None
    mock_bands: list[list[float]] | None
    #: The subset's mean residual less the rest's, by the diagonal errors and with no refit.
    residual: float | None
    #: Its step and the step's error; None for groups, or if the model can mimic the step.
    step: float | None
    step_error: float | None
    #: How discrepant it is by R or by its step, whichever is more, on the scale of a unit normal.
    score: float | None
    #: The p-value of that score for this split alone, and corrected for its whole family.
    p_local: float | None
    p_value: float | None


class FamilyResult(TypedDict):
    """The splits of one column, of the sky, or of one list."""

    kind: Kind
    #: The column; None for the sky or a list.
    column: str | None
    title: str
    #: How many rows take part, and how many have no value.
    rows: int
    missing: int
    #: Against Gaussian mocks, corrected for all its splits.
    p_value: float | None
    #: The index of its most discrepant split.
    strongest: int
    splits: list[SplitResult]


class Strongest(TypedDict):
    """The most discrepant split against Gaussian mocks: its family's title, and its own values."""

    family: str
    label: str
    size: int
    robustness: float
    score: float | None
    p_value: float | None


class SubsetResult(TypedDict):
    """One distinct two-way split. Of a threshold or the sky, the subset is the smaller side."""

    #: Its unique label, and the words that follow "the 20 supernovae" in a sentence.
    label: str
    phrase: str
    #: The kind and the column of the first family that holds it.
    kind: Kind
    column: str | None
    #: Its number of rows.
    size: int
    #: Its step and the step's error, by the normalised errors; None if the model can mimic it.
    step: float | None
    step_error: float | None
    #: The step's 95% interval, [low, high], widened where the subset's own scatter asks for it.
    interval: list[float] | None
    #: The end of that interval which is further from zero: any larger offset is ruled out.
    excluded: float | None
    #: The slope of its residuals per unit redshift and the slope's error, with its step fitted too.
    slope: float | None
    slope_error: float | None
    #: The p-value of its step or slope against sign flips, corrected for all the subsets.
    flip_p: float | None


class Discrepancy(TypedDict):
    """A subset that lies on another curve."""

    #: Its index in `subsets`.
    subset: int
    #: Which of its two numbers differs from zero.
    by: Literal["step", "slope"]


class SplitsResult(TypedDict):
    """All the directed splits of a catalogue."""

    format_version: int
    #: How R was computed.
    method: str
    seed: int
    #: Whether the values are magnitudes of supernovae. If not, a positive step is a higher value.
    supernovae: bool
    #: The number of Gaussian mocks.
    mocks: int
    #: Against those, corrected for every split of every family, and the least that it can be.
    #: They are None with fewer than two mocks, or with no split.
    p_value: float | None
    p_floor: float | None
    #: What `p_value` ranks, for the data and for each mock.
    statistic: float | None
    mock_statistics: list[float]
    strongest: Strongest | None
    #: The number of sign flips that were needed.
    flips: int
    #: Against those, corrected for every step and slope, and the least that it can be.
    flip_p: float | None
    flip_floor: float | None
    #: The `flip_p` at or below which a subset is called discrepant.
    flip_level: float
    #: Empty above that level. First the subset that best accounts for the result; then, if there
    #: is one, another that still differs once the first has been fitted.
    discrepant: list[Discrepancy]
    families: list[FamilyResult]
    subsets: list[SubsetResult]
    skipped: list[Skipped]
