"""The content of ``splits.json``. A step is in magnitudes, and positive is fainter."""

from typing import Literal, TypeAlias, TypedDict

from irobust.dependence.profiles import Profile
from irobust.dependence.wording import Description

Kind: TypeAlias = Literal["values", "threshold", "hemispheres", "list", "groups"]


class Skipped(TypedDict):
    """A split, or a whole family, that was not tested."""

    #: The family's title.
    family: str
    #: The split's label and rows, which are None for a whole family, and why it was not tested.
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
    #: The column, which is None for the sky or a list, and the family's name in words.
    column: str | None
    title: str
    #: How many rows take part, and how many have no value.
    rows: int
    missing: int
    #: Why it has no part in the verdict, as for a column that follows from the brightness.
    caution: str | None
    #: Against Gaussian mocks, corrected for all its splits.
    p_value: float | None
    #: The index of its most discrepant split, and all its splits.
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
    #: The p-value of its step or slope against sign flips, corrected for all the templates.
    flip_p: float | None


class Discrepancy(TypedDict):
    """A subset that lies on another curve."""

    #: Its index in `subsets`.
    subset: int
    #: Which of its two numbers differs from zero.
    by: Literal["step", "slope"]


class Association(Description):
    """A dependence on a column that may not decide the verdict."""

    #: Why it may not.
    caution: str


class Limit(TypedDict):
    """How large a dependence on a main property can be."""

    #: "colour", "stretch", or "dipole" or "flow" on its least constrained axis; then in words.
    what: str
    label: str
    #: Its amplitude and error, and the size above which it is ruled out at 95% confidence.
    value: float
    error: float
    excluded: float
    #: Why it need not be zero, as in a table that is not corrected for bias.
    caution: str | None


class GaussianTest(TypedDict):
    """The p-values against Gaussian mocks. They are None with fewer than two, or with no split."""

    #: That of R and the steps among the run's mocks, corrected for every split of every family,
    #: and the least that it can be.
    p_value: float | None
    p_floor: float | None
    #: That of all the templates among mocks in the linearised fit, and how many those took.
    linear_p: float | None
    linear_mocks: int
    #: The two taken together, which enters the verdict, and the least that this can be.
    combined_p: float | None
    combined_floor: float | None


class SplitsResult(GaussianTest):
    """All the directed splits of a catalogue."""

    format_version: int
    #: How R was computed, and the seed of the mocks and the flips.
    method: str
    seed: int
    #: Whether the values are magnitudes of supernovae. If not, a positive step is a higher value.
    supernovae: bool
    #: The number of Gaussian mocks.
    mocks: int
    #: What `p_value` ranks, for the data and for each mock, and the split that stands out most.
    statistic: float | None
    mock_statistics: list[float]
    strongest: Strongest | None
    #: How many steps, slopes and other templates were tried, and how many sign flips that took.
    templates: int
    flips: int
    #: Against those, corrected for every template, and the least that it can be.
    flip_p: float | None
    flip_floor: float | None
    #: The `flip_p` at or below which a subset is called discrepant.
    flip_level: float
    #: Empty above that level. First the best account of the result, and then whatever is still
    #: significant once that has been fitted.
    dependences: list[Description]
    #: Those of them that are directed subsets.
    discrepant: list[Discrepancy]
    #: What was found apart, in the columns that may not decide.
    associations: list[Association]
    #: The other columns that were searched: each "property" decides, and "uncorrected" colour and
    #: stretch and "unknown" columns are searched apart.
    columns: dict[str, list[str]]
    #: How large the slopes in colour and stretch, a dipole and a bulk flow can be.
    limits: list[Limit]
    #: The residuals, binned along the variables on which they depend most. Far outliers are
    #: moved in.
    profiles: list[Profile]
    #: The splits by family, each distinct two-way split, and what could not be tested.
    families: list[FamilyResult]
    subsets: list[SubsetResult]
    skipped: list[Skipped]
