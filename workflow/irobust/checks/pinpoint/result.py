"""What pinpointing found."""

from dataclasses import dataclass
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import NDArray

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.checks.pinpoint import wording
from irobust.checks.pinpoint.decision import Decision
from irobust.checks.pinpoint.membership import Membership
from irobust.checks.pinpoint.nulls import LEAST_SUBSET_P
from irobust.checks.pinpoint.objects import Objects
from irobust.checks.pinpoint.summary import (
    Estimate,
    PinpointSummary,
    RankedRow,
    Separation,
    estimate,
)
from irobust.labels import Terms
from irobust.mocks.flips import flip_floor
from irobust.models import Model

FORMAT_VERSION = 1

_ENOUGH_DRAWS = 100
_NAMED_OUTLIERS = 8
_RANKED_IN_SUMMARY = 20


@dataclass(frozen=True)
class Samples:
    """Equally weighted posterior samples (M, k) of named parameters; any offset comes last."""

    names: list[str]
    values: Floats

    def __getitem__(self, name: str) -> Floats:
        return dict(zip(self.names, self.values.T, strict=True))[name]

    def as_dict(self) -> dict[str, Estimate]:
        """Each parameter's `estimate`."""
        return {name: estimate(self[name]) for name in self.names}


@dataclass(frozen=True, repr=False)
class Pinpoint:
    """The result of `irobust.pinpoint`. Arrays of length N are in the catalogue's order.

    Attributes:
        log_bayes_factor: ln B of two populations against one, summed over all partitions. It
            takes the noise to be Gaussian, with one free factor on the errors.
        log_bayes_factor_error: its Monte Carlo standard error.
        probability_two_populations: B / (1 + B) if a population was found. Otherwise it is at
            most 0.4, and at most 0.02 / `flip_p`.
        probability_if_two: (N,) the probability of membership, given two populations.
        single_outlier_r: (N,) R of each row against the rest; -R is half its squared pull.
        residuals: (N,) the data less the decontaminated fit if a population was found, and
            otherwise less the fit of all rows.
        fraction: samples of the contaminated fraction, given two populations.
        before: the parameters, given one population.
        main, second: each population's parameters, given two.
        decontaminated: the main parameters, averaged over one population and two with
            `probability_two_populations`.
        statistic, mock_statistics: what `p_value` ranks; larger is more discrepant.
        decision: the evidence behind `finding`, and the levels that it was held to.
        objects: the rows as the mixture saw them, with those of one supernova averaged.
        swapped: the probability that the two populations are the other way round, which nearly
            equal ones can be. The next three are for the likelier way.
        separation: the second curve's offset from the main one, if it survives the sign flips.
        displacement: (N,) each row's offset from the main curve, if it is a member.
        drawn_shift: (N,) the same for one draw of the memberships, and zero for the others.
        outlier: (N,) rows that lie too far from the rest for chance, whatever the mixture says.
        left_out: (N,) those that lie on neither curve of a population that survives the flips.
            No posterior includes them.
    """

    catalogue: Catalogue
    model: Model
    systematic_model: Model
    terms: Terms
    departure: float
    log_bayes_factor: float
    log_bayes_factor_error: float
    effective_draws: float
    probability_two_populations: float
    probability_if_two: Floats
    single_outlier_r: Floats
    residuals: Floats
    fraction: Floats
    before: Samples
    decontaminated: Samples
    main: Samples
    second: Samples
    statistic: float
    mock_statistics: Floats
    decision: Decision
    objects: Objects
    swapped: float
    separation: Separation | None
    displacement: Floats
    drawn_shift: Floats
    outlier: Bools
    left_out: Bools

    def __repr__(self) -> str:
        names = self.listed(self.outlier) if self.outlier.any() else ""
        return f"<Pinpoint: {self.statement}{f' Gross outliers: {names}.' if names else ''}>"

    @property
    def probability(self) -> Floats:
        """(N,) the probability that there is a second population and that the row is in it.

        Unless a population was found, it is below 1/2 in every row.
        """
        return self.probability_two_populations * self.probability_if_two

    @property
    def mocks(self) -> int:
        """How many mocks the p-value rests on."""
        return len(self.mock_statistics)

    @property
    def p_value(self) -> float | None:
        """The data's rank among the mocks, at least 1 / (mocks + 1); None without mocks."""
        return self.decision.p_value

    @property
    def flip_p(self) -> float:
        """The p-value against sign flips, which allow any symmetric noise."""
        return self.decision.flips.p_value

    @property
    def flip_floor(self) -> float:
        """The least that `flip_p` can be."""
        return flip_floor(self.catalogue, self.decision.levels.flips, LEAST_SUBSET_P)

    @property
    def converged(self) -> bool:
        """Whether the sampler has enough effective draws for its error to be believed."""
        return self.effective_draws >= _ENOUGH_DRAWS

    @property
    def favoured(self) -> bool:
        """Whether the Bayes factor is above 3. Any heavy tail can make it so; see `finding`."""
        return self.decision.favoured

    @property
    def finding(self) -> Literal["found", "hint", "none"]:
        """``found`` if the flips, B and any mocks all agree; ``hint`` if at least the flips do."""
        return self.decision.finding

    @property
    def suspect(self) -> Bools:
        """(N,) rows more likely in than out of a second population that was found."""
        return (self.probability > 0.5) & (self.finding == "found")

    @property
    def named(self) -> int:
        """How many objects are suspects. One may have several rows."""
        return len(np.unique(self.objects.label[self.suspect]))

    @property
    def diagonal_only(self) -> bool:
        """Whether the catalogue has correlations, and the mixture could use none of them."""
        correlation, objects = self.catalogue.correlation, self.objects
        used = len(objects.modes) or objects.repeats
        return correlation is not None and not correlation.is_diagonal and not used

    @property
    def ranking(self) -> Ints:
        """The rows, gross outliers first and the worst of them on top, then by probability."""
        return np.lexsort((-self.probability_if_two, self.single_outlier_r * self.outlier))

    @property
    def statement(self) -> str:
        """The finding in sentences."""
        return wording.statement(self)

    @property
    def notes(self) -> list[str]:
        """What a reader must know before quoting the result."""
        return wording.notes(self)

    def table(self) -> dict[str, NDArray[Any]]:
        """The ranked table, as columns; `RankedRow` explains each."""
        order = self.ranking
        flags = np.array(["", "suspect", "outlier", "suspect, outlier"])
        by_row: dict[str, NDArray[Any]] = {
            "name": self.catalogue.names,
            "row": np.arange(len(order)),
            "z": self.catalogue.z,
            "residual": self.residuals,
            "sigma": self.catalogue.sigma,
            "probability": self.probability,
            "probability_if_two": self.probability_if_two,
            "single_outlier_r": self.single_outlier_r,
            "flag": flags[self.suspect + 2 * self.outlier],
            "index": np.arange(len(order)),
        }
        return {"rank": np.arange(1, len(order) + 1)} | {k: v[order] for k, v in by_row.items()}

    def membership(self) -> Membership:
        """What `irobust.checks.pinpoint.figures` draws."""
        p = len(self.model.parameters)
        found = self.finding == "found"
        comparable = found and self.second.names == self.main.names
        return Membership(
            z=self.catalogue.z,
            residuals=self.residuals,
            sigma=self.catalogue.sigma,
            probability=self.probability,
            outlier=self.outlier,
            outlier_names=self.catalogue.names[self.outlier].tolist(),
            before=self.before.values[:, :p],
            after=self.decontaminated.values[:, :p],
            second=self.second.values[:, :p] if comparable else None,
            labels=list(self.model.labels),
            supernovae=self.model.supernovae,
            found=found,
        )

    def as_dict(self) -> PinpointSummary:
        """The content of ``pinpoint.json``."""
        top = {key: column[:_RANKED_IN_SUMMARY].tolist() for key, column in self.table().items()}
        ranked = [dict(zip(top, row, strict=True)) for row in zip(*top.values(), strict=True)]
        return {
            "format_version": FORMAT_VERSION,
            "finding": self.finding,
            "statement": self.statement,
            "notes": self.notes,
            "p_value": self.p_value,
            "mocks": self.mocks,
            "flip_p": self.flip_p,
            "flips": self.decision.flips.flips,
            "flip_level": self.decision.levels.flips,
            "log_bayes_factor": self.log_bayes_factor,
            "log_bayes_factor_error": self.log_bayes_factor_error,
            "probability_two_populations": self.probability_two_populations,
            "effective_draws": self.effective_draws,
            "converged": self.converged,
            "diagonal_only": self.diagonal_only,
            "covariance_modes": len(self.objects.modes),
            "covariance_error": self.objects.error,
            "model": self.model.name,
            "systematic_model": self.systematic_model.name,
            "priors": wording.priors(self.model.name, self.systematic_model.name, self.departure),
            "fraction": estimate(self.fraction),
            "separation": self.separation,
            "expected_members": float(self.probability.sum()),
            "before": self.before.as_dict(),
            "decontaminated": self.decontaminated.as_dict(),
            "populations": {"main": self.main.as_dict(), "second": self.second.as_dict()},
            "suspect_count": int(self.suspect.sum()),
            "outlier_count": self.catalogue.supernovae.count(self.outlier),
            "left_out": self.catalogue.names[self._firsts(self.left_out)].tolist(),
            "ranked": cast(list[RankedRow], ranked),
            "statistic": self.statistic,
            "mock_statistics": self.mock_statistics.tolist(),
        }

    def _firsts(self, rows: Bools) -> Ints:
        """Return one row of each supernova among some rows, in the order of the ranking."""
        chosen = self.ranking[rows[self.ranking]]
        return chosen[np.sort(np.unique(self.objects.label[chosen], return_index=True)[1])]

    def listed(self, rows: Bools) -> str:
        """Name the first few supernovae of a mask (N,), in the order of the ranking."""
        return self.catalogue.listed(self._firsts(rows), _NAMED_OUTLIERS)
