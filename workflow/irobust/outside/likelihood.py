"""The chi2 of outside data under a model."""

from typing import TypedDict

import numpy as np

from irobust.arrays import Floats
from irobust.errors import InputError
from irobust.models import Model
from irobust.models.cosmology import Cosmology
from irobust.models.distances import hubble_distance, luminosity_distance
from irobust.outside.reading import Constraint, get_bao, get_constraint
from irobust.outside.sources import BaoSpec, ConstraintSpec
from irobust.read.bao import BaoTable

#: In km/s.
SPEED_OF_LIGHT = 299_792.458


class BaoSummary(TypedDict):
    """The BAO of a fit."""

    #: The public release, or the file of the values.
    name: str
    #: The number of measurements.
    n: int
    #: Their part of the fit's chi2.
    chi2: float
    #: The fitted H0 r_d / (100 km/s/Mpc), in Mpc.
    h_rd: float


class ConstraintSummary(TypedDict):
    """The Gaussian constraint of a fit."""

    #: The names, means and covariance, as given.
    parameters: list[str]
    mean: list[float]
    covariance: list[list[float]]
    #: Its part of the fit's chi2.
    chi2: float


class OutsideSummary(TypedDict):
    """The outside data of a fit. Each is None if it was not used."""

    bao: BaoSummary | None
    constraint: ConstraintSummary | None


class OutsideData:
    """BAO, a constraint, both or neither, as one model predicts them. It is false if it is empty.

    The BAO's scale c / (H0 r_d) multiplies every prediction, so its best value is analytic. A
    constraint may name a quantity that the model fixes: flat LCDM has w0 = -1 and wa = 0.
    """

    def __init__(
        self,
        model: Model,
        bao: BaoSpec | BaoTable | None = None,
        constraint: ConstraintSpec | Constraint | None = None,
    ) -> None:
        if bao is not None and not isinstance(model, Cosmology):
            raise InputError(
                f"The model {model.name} cannot predict BAO distances. Only the built-in "
                "cosmologies can, such as flat_w0wa."
            )
        self.model = model
        self.bao = None if bao is None else get_bao(bao)
        self.constraint = None if constraint is None else get_constraint(constraint)
        if self.bao:
            self._bao_whitener = np.linalg.inv(np.linalg.cholesky(self.bao.covariance)).T
            self._bao_values = self.bao.value @ self._bao_whitener
            self._quantity = np.array([quantity[:2] for quantity in self.bao.quantity])
        if self.constraint:
            known = model.quantities(np.zeros((0, len(model.parameters))))
            if unknown := [name for name in self.constraint.parameters if name not in known]:
                raise InputError(
                    f"The constraint names {unknown[0]!r}, which the model {model.name} does not "
                    f"predict. It predicts {', '.join(known)}."
                )
            factor = np.linalg.cholesky(self.constraint.covariance)
            self._constraint_whitener = np.linalg.inv(factor).T

    def __bool__(self) -> bool:
        return bool(self.bao or self.constraint)

    def under(self, model: Model) -> "OutsideData":
        """Return the same data as another model predicts them."""
        return OutsideData(model, self.bao, self.constraint)

    @property
    def dof(self) -> int:
        """The number of measurements, less one for the BAO's scale."""
        from_bao = len(self.bao.z) - 1 if self.bao else 0
        return from_bao + (len(self.constraint.mean) if self.constraint else 0)

    def residuals(self, theta: Floats) -> Floats:
        """Return measured less predicted (M, K) at points (M, p), whitened; NaN if undefined."""
        parts: list[Floats] = [np.empty((len(theta), 0))]
        if self.bao:
            parts.append(self._bao_fit(theta)[0])
        if self.constraint:
            parts.append(self._constraint_residuals(theta))
        return np.concatenate(parts, axis=1)

    def chi2(self, theta: Floats) -> Floats:
        """Return chi2 (M,) at points (M, p); infinite where the model has no prediction."""
        chi2 = np.square(self.residuals(np.atleast_2d(theta))).sum(axis=1)
        return np.where(np.isnan(chi2), np.inf, chi2)

    def design(self, theta: Floats) -> Floats:
        """Return the derivatives (p, K) of the whitened predictions at one point."""
        return -self.model.slopes(self.residuals, theta)

    def distances(self, theta: Floats) -> Floats:
        """Return the BAO's distances (M, K) in units of c / H0."""
        assert self.bao and isinstance(self.model, Cosmology)
        contents, z = self.model.contents(theta), self.bao.z
        transverse = luminosity_distance(contents, z) / (1 + z)
        radial = hubble_distance(contents, z)
        either = np.where(self._quantity == "DM", transverse, radial)
        return np.where(self._quantity == "DV", np.cbrt(z * transverse**2 * radial), either)

    def as_dict(self, theta: Floats) -> OutsideSummary:
        """Say what was used, and how well it fits at one point."""
        summary: OutsideSummary = {"bao": None, "constraint": None}
        if self.bao:
            residuals, scale = self._bao_fit(theta[None])
            summary["bao"] = {
                "name": self.bao.name,
                "n": len(self.bao.z),
                "chi2": float(np.square(residuals).sum()),
                "h_rd": float(SPEED_OF_LIGHT / 100 / scale[0]),
            }
        if self.constraint:
            summary["constraint"] = {
                "parameters": list(self.constraint.parameters),
                "mean": self.constraint.mean.tolist(),
                "covariance": self.constraint.covariance.tolist(),
                "chi2": float(np.square(self._constraint_residuals(theta[None])).sum()),
            }
        return summary

    def _bao_fit(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the whitened residuals (M, K), and the best c / (H0 r_d), (M,)."""
        with np.errstate(invalid="ignore", divide="ignore"):
            shape = self.distances(theta) @ self._bao_whitener
            scale = shape @ self._bao_values / np.square(shape).sum(axis=1)
        return self._bao_values - scale[:, None] * shape, scale

    def _constraint_residuals(self, theta: Floats) -> Floats:
        assert self.constraint
        known = self.model.quantities(theta)
        predicted = np.column_stack([known[name] for name in self.constraint.parameters])
        return np.asarray((self.constraint.mean - predicted) @ self._constraint_whitener)
