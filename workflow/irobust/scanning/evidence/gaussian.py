"""The evidence where the likelihood is Gaussian in the parameters."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.fitting import Fit
from irobust.models import Model
from irobust.scanning.evidence.sides import Evidence, SideEvidence
from irobust.scanning.partitions import Partitions

#: A Fisher matrix counts as singular if its correlation matrix has an eigenvalue below this.
_SINGULAR = 1e-12


@dataclass(frozen=True, eq=False)
class Prior:
    """A diagonal Gaussian prior on k numbers; precision zero stands for unit density."""

    #: The means (..., k), measured from the point of expansion.
    mean: Floats
    precision: Floats
    log_peak: float

    @classmethod
    def about(cls, model: Model, theta: Floats, offset: bool = False) -> "Prior":
        """Return a model's prior about theta (..., p), after a flat one for the offset if asked."""
        mean, precision, log_peak = model.gaussian_prior()
        pad = [(0, 0)] * (theta.ndim - 1) + [(int(offset), 0)]
        return cls(np.pad(mean - theta, pad), np.pad(precision, pad[-1]), log_peak)

    def join(self, other: "Prior") -> "Prior":
        """Return the prior of both sets of numbers."""
        return Prior(
            np.concatenate([self.mean, other.mean]),
            np.concatenate([self.precision, other.precision]),
            self.log_peak + other.log_peak,
        )


def log_integral(fisher: Floats, pull: Floats, prior: Prior) -> Floats:
    """Return ln of the integral of prior(x) exp(pull.x - x.L.x / 2), for L = `fisher`.

    With the prior's precision P and mean m, F = L + P and v = pull + P m, that is

        ln(peak) - m.P.m / 2 + (k / 2) ln 2 pi - ln|F| / 2 + v.F^-1.v / 2,

    the paper's general evidence formula. `fisher` is (T, k, k) and `pull` (T, k, sets), for
    several sets of data; the result is (T, sets), and NaN where F is not positive definite.
    """
    k = fisher.shape[-1]
    log_det, whitener = factorise(fisher + np.diag(prior.precision))
    white = whitener @ (pull + (prior.precision * prior.mean)[..., None])
    constant = prior.log_peak + (k * np.log(2 * np.pi) - prior.mean**2 @ prior.precision) / 2
    return np.asarray((constant - log_det / 2)[:, None] + (white**2).sum(axis=1) / 2)


def factorise(matrices: Floats) -> tuple[Floats, Floats]:
    """Return ln|F| and W with W^T W = F^-1, for F (T, k, k); NaN where F is singular."""
    scale = np.sqrt(np.maximum(np.diagonal(matrices, axis1=1, axis2=2), 1e-300))
    values, axes = np.linalg.eigh(matrices / scale[:, :, None] / scale[:, None, :])
    values[values[:, 0] < _SINGULAR] = np.nan
    whitener = axes.transpose(0, 2, 1) / np.sqrt(values)[:, :, None] / scale[:, None, :]
    return np.log(values * scale**2).sum(axis=1), whitener


class Linearised:
    """A model to first order about its best fit: y = prediction + design.x."""

    def __init__(self, best: Fit) -> None:
        self.prediction = best.prediction
        self.design = design_matrix(best.model, best.theta, best.catalogue.z)
        self.prior = Prior.about(best.model, best.theta, best.model.offset)


def design_matrix(model: Model, theta: Floats, z: Floats) -> Floats:
    """Return the derivatives (N, k) of the model, by the offset first if it has one."""
    design = model.jacobian(theta, z)
    if not model.offset:
        return design
    # Centring the columns only moves the offset, and keeps the sums well conditioned.
    return np.column_stack([np.ones(len(z)), design - design.mean(axis=0)])


class LinearEvidence(Evidence):
    """ln I of the linearised model, which is exact for a linear one.

    With `profile`, the likelihood's maximum takes the place of its integral.
    """

    def __init__(self, best: Fit, profile: bool = False) -> None:
        super().__init__(best)
        self._linear, self._profile = Linearised(best), profile

    def of(self, data: Catalogue, counts: Counter[str]) -> SideEvidence:
        """Prepare for the catalogue, or for one of its mocks."""
        columns = data.whiten(np.vstack([self._linear.design.T, data.mu - self.fit.prediction]))
        i, j = np.triu_indices(len(columns))
        products = columns[i] * columns[j]

        def log_evidence(partitions: Partitions, wanted: Bools) -> Floats:
            gram = np.empty((int(wanted.sum()), len(columns), len(columns)))
            gram[:, i, j] = gram[:, j, i] = partitions.sums(products)[wanted]
            fisher, pull, chi2 = gram[:, :-1, :-1], gram[:, :-1, -1:], gram[:, -1, -1]
            if self._profile:
                gain = ((factorise(fisher)[1] @ pull) ** 2).sum(axis=(1, 2)) / 2
            else:
                gain = log_integral(fisher, pull, self._linear.prior)[:, 0]
            counts["not_positive"] += int(np.isnan(gain).sum())
            values = np.full(wanted.shape, np.nan)
            values[wanted] = gain - chi2 / 2
            return values

        return log_evidence
