"""The content of a comparison's ``summary.json``. A difference is A less B, in magnitudes."""

from typing import Any, Literal, TypedDict

from irobust.checks.verdict import Answer
from irobust.comparison.pairs import Estimate
from irobust.dependence.wording import Description
from irobust.fitting import FitSummary


class Table(TypedDict):
    """One of the two catalogues: its title, rows, how it was read, and whether it has a matrix."""

    title: str
    n: int
    source: dict[str, Any]
    covariance: bool


class Matching(TypedDict):
    """How the pairs were made."""

    #: The supernovae among the pairs, and the pairs at z ≤ 0.1.
    supernovae: int
    low_z: int
    #: The pairs made by "alias", "name", "spelling", and "position and date".
    ways: dict[str, int]
    #: The "names" and "z" in both tables of each match that was left out, and the "reason".
    doubtful: list[dict[str, Any]]
    #: The aliases that name no supernova of both tables.
    unused_aliases: list[tuple[str, str]]


class PairGroup(TypedDict):
    """The pairs at z ≤ 0.1, or those of one survey, against all the others."""

    label: str
    pairs: int
    #: Their plain mean less that of the others, as [value, error].
    step: Estimate
    #: The same of "redshifts" and "rest", and of "bias_corrections" and "host_masses" where both
    #: tables give those. The values add up to the step.
    parts: dict[str, Estimate]


class PairTest(TypedDict):
    """Whether the differences depend on anything."""

    #: Against sign flips, corrected for all that was tried; their number; and whether p ≤ 0.05.
    p_value: float
    flips: int
    systematic: bool
    #: What they depend on, the best account first.
    dependences: list[Description]


class Differences(PairTest):
    """The differences of the pairs' Hubble residuals."""

    #: Their mean, which is a matter of convention, and their standard deviation.
    offset: float
    scatter: float
    #: Each group that has five supernovae, and five outside it.
    groups: list[PairGroup]
    #: The standard deviation of each part.
    scatter_of_parts: dict[str, float]
    #: The pairs whose host is massive in one table alone; None unless both give host masses.
    crossed_mass_step: int | None
    #: The "names" and "z" of each pair that changed grossly, and its change in "distance",
    #: "redshift" and "host_mass", each None unless it is gross.
    gross: list[dict[str, Any]]
    #: `low_z_step` and its error, without the gross changes in distance.
    low_z_step_without_gross: Estimate


class TableFit(FitSummary):
    """The fit of one whole table."""

    table: Literal["a", "b"]
    #: What it has taken from the other: None, the "step" at z = 0.1, or the "distances".
    applied: str | None
    #: The model's own parameters, and their covariance.
    free: list[str]
    covariance: list[list[float]]
    #: χ² of flat ΛCDM less that of flat w0-wa; None for any other model.
    delta_chi2: float | None
    #: Its distance from the other table's fit, in their combined errors. It is no significance.
    gap: float
    #: The share by which what was applied shrinks that gap, and how far it moves the fit towards
    #: the other, where more than 1 overshoots. They are None if the gap was below 0.1.
    closed: float | None
    moved: float | None


class ComparisonVerdict(TypedDict):
    """The finding in one sentence, the answer to each question, and what qualifies them."""

    sentence: str
    answers: list[Answer]
    warnings: list[str]


class ComparisonSummary(TypedDict):
    """The keys of a comparison's summary.json."""

    format_version: int
    #: Both catalogues' titles, the version of irobust, and the seed of the sign flips.
    title: str
    irobust: str
    seed: int
    #: The catalogues "a" and "b".
    catalogues: dict[str, Table]
    #: These are the attributes of `Comparison`.
    pairs: int
    consistent: bool | None
    low_z_step: float | None
    low_z_step_error: float | None
    matching: Matching
    #: None with fewer than ten shared supernovae.
    differences: Differences | None
    #: Empty if a table has fewer than ten rows.
    fits: list[TableFit]
    verdict: ComparisonVerdict
