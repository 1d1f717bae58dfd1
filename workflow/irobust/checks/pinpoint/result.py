"""What pinpointing found."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.checks.pinpoint import outliers, wording
from irobust.checks.pinpoint.membership import Membership
from irobust.models import Model
from irobust.significance import ALPHA, rank_p

FORMAT_VERSION = 1

_DECISIVE_ODDS = 3.0
_ENOUGH_DRAWS = 100
_RANKED_IN_SUMMARY = 20


def estimate(samples: Floats) -> dict[str, float]:
    """The mean, standard deviation, median and central 95% interval of (M,) samples."""
    low, median, high = np.quantile(samples, [0.025, 0.5, 0.975]).tolist()
    mean, sd = float(samples.mean()), float(samples.std())
    return {"mean": mean, "sd": sd, "median": median, "low_95": low, "high_95": high}


@dataclass(frozen=True)
class Samples:
    """Equally weighted posterior samples (M, k) of named parameters; any offset comes last."""

    names: list[str]
    values: Floats

    def __getitem__(self, name: str) -> Floats:
        return dict(zip(self.names, self.values.T, strict=True))[name]

    def as_dict(self) -> dict[str, dict[str, float]]:
        """Each parameter's `estimate`."""
        return {name: estimate(self[name]) for name in self.names}


@dataclass(frozen=True, repr=False)
class Pinpoint:
    """The result of `irobust.pinpoint`. Arrays of length N are in the catalogue's order.

    Attributes:
        log_bayes_factor: ln B of two populations against one, summed over all partitions.
        log_bayes_factor_error: its Monte Carlo standard error.
        probability_two_populations: B / (1 + B).
        probability_if_two: (N,) the probability of membership, given two populations.
        single_outlier_r: (N,) R of each row against the rest; -R is half its squared pull.
        residuals: (N,) the data minus the decontaminated fit.
        fraction: samples of the contaminated fraction, given two populations.
        before: the parameters, given one population.
        main, second: each population's parameters, given two.
        decontaminated: the main parameters, averaged over one population and two.
        statistic, mock_statistics: what the p-value ranks; larger is more discrepant.
    """

    catalogue: Catalogue
    model: Model
    systematic_model: Model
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

    def __repr__(self) -> str:
        return f"<Pinpoint: {self.statement}>"

    @property
    def probability(self) -> Floats:
        """(N,) the probability that there is a second population and that the row is in it."""
        return self.probability_two_populations * self.probability_if_two

    @property
    def mocks(self) -> int:
        """How many mocks the p-value rests on."""
        return len(self.mock_statistics)

    @property
    def p_value(self) -> float | None:
        """The data's rank among the mocks, at least 1 / (mocks + 1); None without mocks."""
        return rank_p(self.statistic, self.mock_statistics) if self.mocks else None

    @property
    def converged(self) -> bool:
        """Whether the sampler has enough effective draws for its error to be believed."""
        return self.effective_draws >= _ENOUGH_DRAWS

    @property
    def favoured(self) -> bool:
        """Whether the odds on two populations are better than 3 to 1."""
        return bool(self.log_bayes_factor > np.log(_DECISIVE_ODDS))

    @property
    def finding(self) -> str:
        """``found`` if B > 3 and any mocks agree, ``hint`` if only B or p does, else ``none``."""
        favoured, p = self.favoured, self.p_value
        if favoured and (p is None or p <= max(ALPHA, 1 / (self.mocks + 1))):
            return "found"
        return "hint" if favoured or (p is not None and p <= ALPHA) else "none"

    @property
    def suspect(self) -> Bools:
        """(N,) rows more likely in than out of a second population that was found."""
        return (self.probability > 0.5) & (self.finding == "found")

    @property
    def outlier(self) -> Bools:
        """(N,) rows that lie too far from the rest for chance, whatever the mixture says."""
        return outliers.gross(self.single_outlier_r)

    @property
    def ranking(self) -> Ints:
        """The rows, gross outliers first and the worst of them on top, then by probability."""
        return np.lexsort((-self.probability_if_two, self.single_outlier_r * self.outlier))

    @property
    def statement(self) -> str:
        """The finding in plain sentences."""
        return wording.statement(self)

    def table(self) -> dict[str, Any]:
        """The ranked table, as columns. ``row`` counts from 0 in the analysed catalogue."""
        order = self.ranking
        flags = np.array(["", "suspect", "outlier", "suspect, outlier"])
        by_row = {
            "name": self.catalogue.names,
            "row": np.arange(len(order)),
            "z": self.catalogue.z,
            "residual": self.residuals,
            "sigma": self.catalogue.sigma,
            "probability": self.probability,
            "probability_if_two": self.probability_if_two,
            "single_outlier_r": self.single_outlier_r,
            "flag": flags[self.suspect + 2 * self.outlier],
        }
        return {"rank": np.arange(1, len(order) + 1)} | {k: v[order] for k, v in by_row.items()}

    def membership(self) -> Membership:
        """What `irobust.checks.pinpoint.figures` draws."""
        p = len(self.model.parameters)
        comparable = self.finding == "found" and self.second.names == self.main.names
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
        )

    def as_dict(self) -> dict[str, Any]:
        """The content of ``pinpoint.json``."""
        top = {key: column[:_RANKED_IN_SUMMARY].tolist() for key, column in self.table().items()}
        return {
            "format_version": FORMAT_VERSION,
            "finding": self.finding,
            "statement": self.statement,
            "notes": wording.notes(self),
            "p_value": self.p_value,
            "mocks": self.mocks,
            "log_bayes_factor": self.log_bayes_factor,
            "log_bayes_factor_error": self.log_bayes_factor_error,
            "probability_two_populations": self.probability_two_populations,
            "effective_draws": self.effective_draws,
            "converged": self.converged,
            "diagonal_only": self.catalogue.correlation is not None,
            "model": self.model.name,
            "systematic_model": self.systematic_model.name,
            "priors": wording.priors(self),
            "fraction": estimate(self.fraction),
            "expected_members": float(self.probability.sum()),
            "before": self.before.as_dict(),
            "decontaminated": self.decontaminated.as_dict(),
            "populations": {"main": self.main.as_dict(), "second": self.second.as_dict()},
            "suspect_count": int(self.suspect.sum()),
            "outlier_count": int(self.outlier.sum()),
            "ranked": [dict(zip(top, row, strict=True)) for row in zip(*top.values(), strict=True)],
            "statistic": self.statistic,
            "mock_statistics": self.mock_statistics.tolist(),
        }
