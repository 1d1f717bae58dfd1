"""The evidence where the likelihood is Gaussian in the parameters."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.errors import InputError
from irobust.fitting import Fit
from irobust.models import Model
from irobust.scanning.partitions import Partitions, SideEvidence

#: A Fisher matrix counts as singular if the inverse of its correlation matrix has a larger trace.
_SINGULAR = 1e12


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


def log_integral(fisher: Floats, pull: Floats, prior: Prior, ratio: Floats | float = 1.0) -> Floats:
    """Return ln of the integral of prior(x) exp(pull.x - x.L.x / 2), for L = `fisher`.

    With the prior's precision P and mean m, F = L + P and v = pull + P m, that is

        ln(peak) - m.P.m / 2 + (k / 2) ln 2 pi - ln|F| / 2 + v.F^-1.v / 2,

    the paper's general evidence formula. `fisher` is (T, k, k) and `pull` (T, k, sets), for
    several sets of data, each with its covariance multiplied by its `ratio` (sets,). The result is
    (T, sets), and NaN where F is not positive definite.
    """
    k = fisher.shape[-1]
    constant = prior.log_peak + (k * np.log(2 * np.pi) - prior.mean**2 @ prior.precision) / 2
    if prior.precision.any():
        v = pull / ratio + (prior.precision * prior.mean)[..., None]
        each = [
            eliminate(fisher / own + np.diag(prior.precision), v[:, :, [number]])
            for number, own in enumerate(np.broadcast_to(ratio, v.shape[-1]))
        ]
        gain = np.hstack([square - log_det for log_det, square in each])
    else:  # the sets share F, up to their ratios
        log_det, square = eliminate(fisher, pull)
        gain = square / ratio + k * np.log(ratio) - log_det
    return np.asarray(np.reshape(constant, (-1, 1)) + gain / 2)


def eliminate(fisher: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """Return ln|F| (T, 1) and v.F^-1.v (T, sets); NaN where F is singular.

    Gaussian elimination of all T matrices at once is far faster than LAPACK on each small one.
    """
    count, k = fisher.shape[:2]
    rest = fisher.transpose(1, 2, 0).copy()
    diagonal, pivots = rest[range(k), range(k)], np.empty((k, count))
    whitener = np.zeros((k, k, count))
    with np.errstate(all="ignore"):
        for i in range(k):
            whitener[i, i], pivots[i] = 1, rest[i, i]
            multiple = rest[i + 1 :, i, None] / pivots[i]
            rest[i + 1 :, i + 1 :] -= multiple * rest[i, i + 1 :]
            whitener[i + 1 :, : i + 1] -= multiple * whitener[i, : i + 1]
        whitener /= np.sqrt(pivots)[:, None]
        trace = np.einsum("ijt,ijt,jt->t", whitener, whitener, diagonal)
        log_det = np.where(trace < _SINGULAR, np.log(pivots).sum(axis=0), np.nan)
        white = np.ascontiguousarray(whitener.transpose(2, 0, 1)) @ pull
        square = np.einsum("tks,tks->ts", white, white)
    return log_det[:, None], np.where(np.isnan(log_det[:, None]), np.nan, square)


def variance_ratios(catalogues: Sequence[Catalogue], variance: Floats) -> Floats:
    """Return each catalogue's covariance as a multiple of the one with this diagonal (N,)."""
    ratios = np.array([catalogue.sigma for catalogue in catalogues]) ** 2 / variance
    if not np.allclose(ratios, ratios[:, :1], rtol=1e-6, atol=0):
        raise InputError(
            "Catalogues that are evaluated together need the same covariance, up to a factor."
        )
    return np.asarray(ratios[:, 0])


class Expansion:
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


class LinearEvidence:
    """ln I of the linearised model, which is exact for a linear one.

    With `profile`, the likelihood's maximum takes the place of its integral.
    """

    def __init__(self, best: Fit, profile: bool = False) -> None:
        self._linear, self._profile = Expansion(best), profile

    def of(self, data: Catalogue, counts: Counter[str]) -> SideEvidence:
        """Prepare for the catalogue, or for one of its mocks."""
        columns = data.whiten(np.vstack([self._linear.design.T, data.mu - self._linear.prediction]))
        i, j = np.triu_indices(len(columns))
        products = columns[i] * columns[j]

        def log_evidence(partitions: Partitions, wanted: Bools) -> Floats:
            gram = np.empty((int(wanted.sum()), len(columns), len(columns)))
            gram[:, i, j] = gram[:, j, i] = partitions.sums(products)[wanted]
            fisher, pull, chi2 = gram[:, :-1, :-1], gram[:, :-1, -1:], gram[:, -1, -1]
            if self._profile:
                gain: Floats = eliminate(fisher, pull)[1][:, 0] / 2
            else:
                gain = log_integral(fisher, pull, self._linear.prior)[:, 0]
            counts["not_positive"] += int(np.isnan(gain).sum())
            values = np.full(wanted.shape, np.nan)
            values[wanted] = gain - chi2 / 2
            return values

        return log_evidence
