"""The content of ``pinpoint.json``."""

from typing import Literal, TypedDict

import numpy as np

from irobust.arrays import Floats
from irobust.dependence.profiles import Mark
from irobust.dependence.wording import Description


class Estimate(TypedDict):
    """A posterior's mean, standard deviation, median and central 95% interval."""

    mean: float
    sd: float
    median: float
    low_95: float
    high_95: float


def estimate(samples: Floats) -> Estimate:
    """The mean, standard deviation, median and central 95% interval of (M,) samples."""
    low, median, high = np.quantile(samples, [0.025, 0.5, 0.975]).tolist()
    mean, sd = float(samples.mean()), float(samples.std())
    return {"mean": mean, "sd": sd, "median": median, "low_95": low, "high_95": high}


class Populations(TypedDict):
    """Each population's parameters by name, given that there are two."""

    main: dict[str, Estimate]
    second: dict[str, Estimate]


class Separation(TypedDict):
    """How the second population differs from the main one, given that there are two."""

    #: Its share of the objects.
    fraction: float
    #: The redshift at which the evidence for it is centred.
    z: float
    #: Its curve less the main one there, in the data's units; positive is fainter.
    offset: float
    #: The error of that; None where the Bayes factor is below 3, and the offset a best fit only.
    error: float | None


class RankedRow(TypedDict):
    """One line of ``suspects.csv``."""

    #: Its place in that file, from 1, and its name.
    rank: int
    name: str
    #: Its place in the analysed catalogue, from 0, and its redshift.
    row: int
    z: float
    #: From the main population's curve if a second was found, and otherwise from that of all rows.
    residual: float
    #: The error that was used.
    sigma: float
    #: That there is a second population and that the row is in it; the same, given that there is.
    probability: float
    probability_if_two: float
    #: R of the row against the rest: minus half the chi2 gained by leaving it out.
    single_outlier_r: float
    #: "suspect", "outlier", both with a comma, or nothing.
    flag: str
    #: The same as `row`. It joins this table to pulls.csv, whose `row` counts from 1.
    index: int


class PinpointSummary(TypedDict):
    """A pinpointing result in strict JSON values."""

    format_version: int
    #: "none" unless the population survives the sign flips; then "found" if B > 3 and any Gaussian
    #: mocks agree, and otherwise "hint".
    finding: Literal["found", "hint", "none"]
    #: The finding in sentences, and what a reader must know before quoting it.
    statement: str
    notes: list[str]
    #: Against Gaussian mocks, and their number. It is None without mocks.
    p_value: float | None
    mocks: int
    #: Against sign flips, how many that took, and the p-value at or below which it survives them.
    flip_p: float
    flips: int
    flip_level: float
    #: ln B of two populations against one, for Gaussian noise, and its Monte Carlo error.
    log_bayes_factor: float
    log_bayes_factor_error: float
    #: B / (1 + B) if a population was found, and otherwise at most 0.4.
    probability_two_populations: float
    #: Those of the sampler's worst integral, and whether they are enough.
    effective_draws: float
    converged: bool
    #: Whether the catalogue has correlations, and none of them could be used.
    diagonal_only: bool
    #: How many modes of the covariance were used, and the error in ln L from all that was not.
    covariance_modes: int
    covariance_error: float
    #: The names of the main and the second population's model.
    model: str
    systematic_model: str
    #: The priors in words.
    priors: dict[str, str]
    #: The second population's share, given that there are two.
    fraction: Estimate
    #: None unless the population survives the sign flips.
    separation: Separation | None
    #: The sum of all rows' probabilities.
    expected_members: float
    #: The parameters with one population, and the main one's averaged over one and two.
    before: dict[str, Estimate]
    decontaminated: dict[str, Estimate]
    #: Each population's parameters, given that there are two.
    populations: Populations
    #: How many rows are suspects, and how many supernovae are gross outliers.
    suspect_count: int
    outlier_count: int
    #: The gross outliers that lie on neither curve, and were left out of all the posteriors.
    left_out: list[str]
    #: The first lines of ``suspects.csv``.
    ranked: list[RankedRow]
    #: What `p_value` ranks; larger is more discrepant.
    statistic: float
    mock_statistics: list[float]


class PinpointResult(PinpointSummary):
    """The content of ``pinpoint.json``, which the check adds to."""

    #: What the suspects have in common.
    marks: list[Mark]
    #: What the residuals depend on once the population is taken out, beyond what the splits found.
    dependences: list[Description]
