"""The chi2 of outside data under a model."""

from functools import cached_property
from typing import TypedDict

import numpy as np
from scipy.linalg import block_diag

from irobust.arrays import Floats
from irobust.errors import InputError
from irobust.models import Model
from irobust.models.background import Background
from irobust.models.cosmology import Cosmology
from irobust.models.distances import SPEED_OF_LIGHT, Contents, hubble_distance, luminosity_distance
from irobust.outside.reading import CMB, Constraint, get_bao, get_constraint
from irobust.outside.sources import BaoSpec, ConstraintSpec
from irobust.read.bao import BaoTable

#: A universe near to any fit, and its c / (H0 r_d).
_USUAL, _USUAL_SCALE = Contents(np.array([0.31]), np.array([0.69])), 30.0
#: ln omega_b and ln omega_bc stay this near to the CMB's own, where `Background` matches CAMB.
_DENSITY_RANGE = 0.25


class BaoSummary(TypedDict):
    """The BAO of a fit."""

    #: The public release, or the file of the values.
    name: str
    #: The number of measurements.
    n: int
    #: Their part of the fit's chi2.
    chi2: float
    #: The fitted H0 r_d / (100 km/s/Mpc), in Mpc; None if no measurement depends on it.
    h_rd: float | None


class ConstraintSummary(TypedDict):
    """The Gaussian constraint of a fit."""

    #: The names, means and covariance, as given.
    parameters: list[str]
    mean: list[float]
    covariance: list[list[float]]
    #: Its part of the fit's chi2.
    chi2: float


class CmbSummary(TypedDict):
    """The compressed CMB of a fit."""

    name: str
    #: Its part of the fit's chi2.
    chi2: float
    #: The sound horizon at the baryon drag, in Mpc.
    r_d: float


class OutsideSummary(TypedDict):
    """The outside data of a fit. Each is None if it was not used."""

    bao: BaoSummary | None
    cmb: CmbSummary | None
    constraint: ConstraintSummary | None


class OutsideData:
    """Any of BAO, the CMB and a constraint, as one model predicts them. It is false if empty.

    What they need besides the model's parameters is fitted at each point, as the offset is. For
    BAO alone that is the scale H0 r_d. With the CMB it is omega_b and omega_bc, which give h and
    r_d. A constraint may name a quantity that the model fixes: flat LCDM has w0 = -1 and wa = 0.
    """

    def __init__(
        self,
        model: Model,
        bao: BaoSpec | BaoTable | None = None,
        constraint: ConstraintSpec | Constraint | None = None,
        cmb: str | None = None,
    ) -> None:
        if (bao is not None or cmb is not None) and not isinstance(model, Cosmology):
            raise InputError(
                f"The model {model.name} cannot predict {'the CMB' if bao is None else 'BAO'}. "
                "Only the built-in cosmologies can, such as flat_w0wa."
            )
        if cmb is not None and cmb not in list(CMB):
            raise InputError(f"cmb must be {', '.join(CMB)}, not {cmb!r}.")
        self.model, self.cmb = model, cmb
        self.bao = None if bao is None else get_bao(bao)
        self.constraint = None if constraint is None else get_constraint(constraint)
        parts = [(self.bao.value, self.bao.covariance)] if self.bao else []
        parts += [
            (each.mean, each.covariance) for each in (CMB.get(cmb or ""), self.constraint) if each
        ]
        self._values = np.concatenate([np.empty(0), *(values for values, _ in parts)])
        factors = (np.linalg.inv(np.linalg.cholesky(matrix)).T for _, matrix in parts)
        self._whitener = block_diag(np.empty((0, 0)), *factors)
        #: Where the BAO end among the K measurements, and where the CMB does.
        self._ends = np.cumsum([len(self.bao.z) if self.bao else 0, 3 * bool(cmb)])
        if self.constraint:
            known = model.quantities(np.zeros((0, len(model.parameters))))
            if unknown := [name for name in self.constraint.parameters if name not in known]:
                raise InputError(
                    f"The constraint names {unknown[0]!r}, which the model {model.name} does not "
                    f"predict. It predicts {', '.join(known)}."
                )
        if self.bao:
            self._powers = self.bao.powers
            self._check_units(self.bao)

    def __bool__(self) -> bool:
        return bool(len(self._values))

    def under(self, model: Model) -> "OutsideData":
        """Return the same data as another model predicts them."""
        return OutsideData(model, self.bao, self.constraint, self.cmb)

    @property
    def dof(self) -> int:
        """The number of measurements, less those that are fitted besides the model's parameters."""
        scaled = bool(self.bao and self._powers[:2].sum(axis=0).any())
        return len(self._values) - (2 if self.cmb else scaled)

    def residuals(self, theta: Floats) -> Floats:
        """Return measured less predicted (M, K) at points (M, p), whitened; NaN if undefined."""
        parts: list[Floats] = [np.empty((len(theta), 0))]
        if self.cmb or self.bao:
            with np.errstate(all="ignore"):
                parts.append((self._with_cmb if self.cmb else self._bao_alone)(theta)[0])
        if self.constraint:
            known = self.model.quantities(theta)
            parts += [known[name][:, None] for name in self.constraint.parameters]
        return (self._values - np.concatenate(parts, axis=1)) @ self._whitener

    def chi2(self, theta: Floats) -> Floats:
        """Return chi2 (M,) at points (M, p); infinite where the model has no prediction."""
        chi2 = np.square(self.residuals(np.atleast_2d(theta))).sum(axis=1)
        return np.where(np.isnan(chi2), np.inf, chi2)

    def design(self, theta: Floats) -> Floats:
        """Return the derivatives (p, K) of the whitened predictions at one point."""
        return -np.nan_to_num(self.model.slopes(self.residuals, theta))

    def cmb_parameters(self, theta: Floats, covariance: Floats) -> dict[str, tuple[float, float]]:
        """Return the values and errors of h, omega_b and omega_bc, given theta's covariance."""
        if not self.cmb:
            return {}

        def logarithms(points: Floats) -> Floats:
            densities = self._with_cmb(points)[1]
            h = Background(self._contents(points), *densities.T).h
            return np.log(np.column_stack([h, densities]))

        values, slopes = np.exp(logarithms(theta[None])[0]), self.model.slopes(logarithms, theta)
        own = self._density_slopes[1] @ [[0, 1, 0], [0.5, 0, 1]]  # h^2 follows omega_bc
        variances = np.diag(slopes.T @ covariance @ slopes) + np.square(own).sum(axis=0)
        pairs = zip(values.tolist(), (values * np.sqrt(variances)).tolist(), strict=True)
        return dict(zip(("h", "omega_b_h2", "omega_bc_h2"), pairs, strict=True))

    def as_dict(self, theta: Floats) -> OutsideSummary:
        """Say what was used, and how well it fits at one point."""
        summary: OutsideSummary = {"bao": None, "cmb": None, "constraint": None}
        parts = np.split(self.residuals(theta[None])[0], self._ends)
        bao, cmb, constraint = (float(part @ part) for part in parts)
        h_rd = None
        if self.cmb:
            universe = Background(self._contents(theta[None]), *self._with_cmb(theta[None])[1].T)
            r_d = float(universe.acoustic_scales()[1][0])
            summary["cmb"] = {"name": self.cmb, "chi2": cmb, "r_d": r_d}
            h_rd = float(universe.h[0]) * r_d
        elif self.bao and self.dof < len(self._values):
            h_rd = float(SPEED_OF_LIGHT / 100 / self._bao_alone(theta[None])[1][0, 0])
        if self.bao:
            summary["bao"] = {"name": self.bao.name, "n": len(parts[0]), "chi2": bao, "h_rd": h_rd}
        if self.constraint:
            summary["constraint"] = {
                "parameters": list(self.constraint.parameters),
                "mean": self.constraint.mean.tolist(),
                "covariance": self.constraint.covariance.tolist(),
                "chi2": constraint,
            }
        return summary

    def _contents(self, theta: Floats) -> Contents:
        assert isinstance(self.model, Cosmology)
        return self.model.contents(theta)

    def _bao(self, transverse: Floats, radial: Floats) -> Floats:
        """Return the BAO's quantities (M, K), given D_M and D_H in units of r_d."""
        assert self.bao
        across, along, *others = self._powers
        factor = (
            self.bao.z ** others[0] * (1 + self.bao.z) ** others[1] * SPEED_OF_LIGHT ** others[2]
        )
        return np.asarray(factor * np.exp(across * np.log(transverse) + along * np.log(radial)))

    def _unscaled(self, contents: Contents) -> Floats:
        """Return the BAO's quantities (M, K) for r_d = c / H0, without radiation."""
        assert self.bao
        z = self.bao.z
        return self._bao(luminosity_distance(contents, z) / (1 + z), hubble_distance(contents, z))

    def _check_units(self, bao: BaoTable) -> None:
        """A free scale would hide values in other units, and the CMB would misread them."""
        usual = self._unscaled(_USUAL)[0] * _USUAL_SCALE ** self._powers[:2].sum(axis=0)
        if (odd := np.abs(np.log(bao.value / usual)) > np.log(5)).any():
            row = int(odd.argmax())
            raise InputError(
                f"In {bao.name}, {bao.quantity[row]} at z = {bao.z[row]:g} comes to "
                f"{bao.value[row]:.4g}, where about {usual[row]:.3g} is expected. Values that are "
                "scaled by a fiducial sound horizon need it in Mpc, as --bao-rs-fid or bao.rs_fid: "
                "SDSS DR12's is 147.78. Other values must not have one."
            )

    def _bao_alone(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the BAO's predictions (M, K), and their best scale c / (H0 r_d), (M, 1)."""
        count, power = self._ends[0], self._powers[:2].sum(axis=0)
        values, whitener = self._values[:count], self._whitener[:count, :count]
        shape = self._unscaled(self._contents(theta))
        scale = np.exp(np.log(values / shape) @ power[:, None] / max(power @ power, 1))
        # These are Gauss-Newton steps. If every quantity is a distance, the first is exact.
        for _ in range(1 if (power == 1).all() else 4 * power.any()):
            predicted = shape * scale**power
            slopes, misses = (power * predicted) @ whitener, (values - predicted) @ whitener
            scale *= 1 + (np.vecdot(slopes, misses) / np.vecdot(slopes, slopes))[:, None]
        return shape * scale**power, scale

    def _with_cmb(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the BAO's and the CMB's predictions, and the best omega_b and omega_bc (M, 2).

        The predictions are so nearly the same powers of the two densities in every universe that
        two linear steps from the CMB's own values are enough.
        """
        count, contents = self._ends[1], self._contents(theta)
        slopes, response = self._density_slopes
        measured = self._values[count - 2 : count]
        change = np.zeros((len(theta), 2))
        for _ in range(2):
            predicted = self._predicted(contents, measured * np.exp(change))
            step = (self._values[:count] - predicted) @ self._whitener[:count, :count] @ response
            step = np.clip(change + step, -_DENSITY_RANGE, _DENSITY_RANGE) - change
            change += step
        return predicted * np.exp(step @ slopes), measured * np.exp(change)

    def _predicted(self, contents: Contents, densities: Floats) -> Floats:
        universe, bao = Background(contents, *densities.T), []
        theta_star, r_d = universe.acoustic_scales()
        if self.bao:
            distances = universe.transverse(self.bao.z), universe.radial(self.bao.z)
            bao.append(self._bao(*(each / r_d[:, None] for each in distances)))
        return np.column_stack([*bao, theta_star, densities])

    @cached_property
    def _density_slopes(self) -> tuple[Floats, Floats]:
        """Return d ln(prediction) / d ln(density), (2, K), and least-squares weights (K, 2)."""
        count, step = self._ends[1], 1e-4
        densities = self._values[count - 2 : count] * np.exp(step * np.eye(3, 2, -1))
        predicted = self._predicted(Contents(*np.repeat(_USUAL.table(), 3, axis=0).T), densities)
        slopes = np.log(predicted[1:] / predicted[0]) / step
        return slopes, np.linalg.pinv(
            slopes * self._values[:count] @ self._whitener[:count, :count]
        )
