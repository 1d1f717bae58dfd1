"""A best fit, and what follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NotRequired, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.fitting.span import Span
from irobust.labels import Terms, terms
from irobust.models import Model
from irobust.models.base import STEP

if TYPE_CHECKING:
    from irobust.outside.likelihood import OutsideData, OutsideSummary

#: A parameter whose 1 sigma interval covers this share of its range is unconstrained.
_BROAD = 0.25


class FitSummary(TypedDict):
    """A `Fit` in strict JSON values."""

    #: The model's name.
    model: str
    #: The number of rows.
    n: int
    #: The best value of each parameter.
    parameters: dict[str, float]
    #: Their marginal errors; None at the domain's edge, or without a positive Fisher matrix.
    errors: dict[str, float | None]
    #: The best magnitude offset; None for a model without one.
    offset: float | None
    #: The least chi2.
    chi2: float
    #: The degrees of freedom.
    dof: int
    #: chi2 / dof.
    chi2_reduced: float
    #: The chance of a chi2 at least this high.
    p_value: float
    #: Whether the best fit lies on the edge of the model's domain.
    at_edge: bool
    #: The parameters that the data do not measure; see `Fit.unconstrained`.
    unconstrained: list[str]
    #: The BAO, the CMB and the constraint, if any were used. `chi2` and `dof` include them.
    outside: NotRequired["OutsideSummary"]
    #: The value and the error of each template's amplitude, if there are any.
    amplitudes: NotRequired[dict[str, list[float]]]


@dataclass(frozen=True, eq=False)
class Fit:
    """The maximum of the likelihood. A prior enters the evidence, not the fit."""

    catalogue: Catalogue = field(repr=False)
    model: Model = field(repr=False)
    #: The best parameters (p,), in the model's order.
    theta: Floats
    #: The best magnitude offset; zero for a model without one.
    offset: float
    #: The least chi2.
    chi2: float
    #: The observed Fisher matrix (p, p), with the offset marginalised. With outside data it is
    #: the expected one (Gauss-Newton), which the curved valley of w0-wa cannot make indefinite.
    fisher: Floats = field(repr=False)
    #: Whether theta lies on the edge of the model's domain. It is then the best fit within it.
    at_edge: bool
    #: The BAO, the CMB and the constraint, if any were used. `chi2` and `dof` include them.
    outside: "OutsideData | None" = field(default=None, repr=False)
    #: The vectors (N,) that were fitted with free amplitudes, by label, and their best values (T,).
    templates: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    template_values: Floats = field(default_factory=lambda: np.empty(0), repr=False)

    @property
    def parameters(self) -> dict[str, float]:
        """The best value of each parameter. The CMB adds h, omega_b_h2 and omega_bc_h2."""
        own = dict(zip(self.model.parameters, self.theta.tolist(), strict=True))
        return own | {name: value for name, (value, _) in self._of_cmb.items()}

    @cached_property
    def _of_cmb(self) -> dict[str, tuple[float, float]]:
        return self.outside.cmb_parameters(self.theta, self.covariance) if self.outside else {}

    @property
    def terms(self) -> Terms:
        """The words in which to speak of its rows and values."""
        return terms(self.model.supernovae, bool(self.catalogue.source.get("binned")))

    @property
    def dof(self) -> int:
        """The number of rows and of outside measurements, less the number of fitted numbers."""
        fitted = self.model.free + len(self.templates)
        return len(self.catalogue) - fitted + (self.outside.dof if self.outside else 0)

    @property
    def chi2_reduced(self) -> float:
        """chi2 / dof."""
        return self.chi2 / self.dof

    @property
    def p_value(self) -> float:
        """The goodness of fit: the chance of a chi2 at least this high."""
        from scipy.special import chdtrc

        return float(chdtrc(self.dof, self.chi2))

    @cached_property
    def covariance(self) -> Floats:
        """The inverse of the Fisher matrix; NaN at the domain's edge, or if it has none."""
        if self.at_edge or np.linalg.eigvalsh(self.fisher)[0] <= 0:
            return np.full_like(self.fisher, np.nan)
        return np.linalg.inv(self.fisher)

    @property
    def errors(self) -> dict[str, float]:
        """The marginal error of each parameter."""
        errors = np.sqrt(np.diag(self.covariance)).tolist()
        own = dict(zip(self.model.parameters, errors, strict=True))
        return own | {name: error for name, (_, error) in self._of_cmb.items()}

    @cached_property
    def error_axes(self) -> Floats:
        """The semi-axes of a bounded model's 1 sigma ellipsoid, one in each row (p, p).

        None is longer than the domain, so they exist where `covariance` does not.
        """
        extent = np.ptp(self.model.bounds, axis=1)
        curvature, axes = np.linalg.eigh(self.fisher * np.outer(extent, extent))
        return np.asarray((axes / np.sqrt(np.maximum(curvature, 1))).T * extent)

    @property
    def unconstrained(self) -> list[str]:
        """The parameters that the data do not measure, as is usual in a narrow range of redshift.

        These are the ones whose 1 sigma interval reaches the edge of the domain, as that of a best
        fit on the edge does, or covers a quarter of their range. The intervals are Gaussian.
        """
        model = self.model
        if model.linear:  # its parameters are unbounded
            return []
        broad = 2 * np.linalg.norm(self.error_axes, axis=0) > _BROAD * np.ptp(model.bounds, axis=1)
        # In the unit cube, every edge is a wall at 0 or 1.
        cube, small = model.to_cube(self.theta[None]), STEP / 100
        moved = model.to_cube(self.theta + small * self.error_axes)
        reach = np.linalg.norm(moved - cube, axis=0) / small
        at_wall = np.minimum(cube, 1 - cube)[0] < reach + 2 * STEP
        return [name for name, free in zip(model.parameters, broad | at_wall, strict=True) if free]

    @cached_property
    def prediction(self) -> Floats:
        """The fitted value (N,) of each row."""
        shift = self.model.shift(self.catalogue) + self.template_values @ self.template_vectors
        return self.curve(self.catalogue.z) + shift

    @property
    def residuals(self) -> Floats:
        """Measured less fitted (N,)."""
        return self.catalogue.mu - self.prediction

    @cached_property
    def design(self) -> Floats:
        """The curve's slopes (k, N) in each parameter, and then in any offset."""
        slopes = np.nan_to_num(self.model.jacobian(self.theta, self.catalogue.z)).T
        return np.vstack([slopes, np.ones((int(self.model.offset), slopes.shape[1]))])

    @property
    def template_vectors(self) -> Floats:
        """The templates as one array (T, N)."""
        return np.reshape(list(self.templates.values()), (-1, len(self.catalogue)))

    @cached_property
    def joint_design(self) -> Floats:
        """`design`, with a further column for each whitened outside measurement: (k, N + K)."""
        if not self.outside:
            return self.design
        slopes = np.pad(self.outside.design(self.theta), [(0, int(self.model.offset)), (0, 0)])
        return np.hstack([self.design, slopes])

    @cached_property
    def amplitudes(self) -> dict[str, tuple[float, float]]:
        """Each template's amplitude and its marginal error. That is infinite if the model can mimic
        the template. The error takes no account of the parameters' bounds.
        """
        span = Span.of(self.catalogue, self.joint_design)
        errors = span.amplitudes(self.template_vectors, np.zeros(span.modes.shape[1])).errors
        pairs = np.column_stack([self.template_values, np.where(np.isnan(errors), np.inf, errors)])
        return dict(zip(self.templates, map(tuple, pairs.tolist()), strict=True))

    @cached_property
    def free_directions(self) -> Floats:
        """The directions (f, p) in which the parameters can move without meeting a bound.

        Beside a region of zero likelihood, whose shape is not known, there are none.
        """
        unit = np.eye(len(self.theta))
        if not self.at_edge:
            return unit
        cube = self.model.to_cube(self.theta[None])
        held = np.minimum(cube, 1 - cube)[0] < 2 * STEP
        ahead, behind = (self.model.from_cube(cube + h * unit) for h in (STEP, -STEP))
        return np.asarray((ahead - behind)[~held & held.any()] / (2 * STEP))

    def curve(self, z: ArrayLike) -> Floats:
        """Return the fitted curve, offset included, at any redshifts."""
        x = np.atleast_1d(np.asarray(z, dtype=float))
        return np.asarray(self.model.predict(self.theta, x)[0] + self.offset)

    def as_dict(self) -> FitSummary:
        """Return the fit as strict JSON values."""
        summary: FitSummary = {
            "model": self.model.name,
            "n": len(self.catalogue),
            "parameters": self.parameters,
            "errors": {k: e if np.isfinite(e) else None for k, e in self.errors.items()},
            "offset": self.offset if self.model.offset else None,
            "chi2": self.chi2,
            "dof": self.dof,
            "chi2_reduced": self.chi2_reduced,
            "p_value": self.p_value,
            "at_edge": self.at_edge,
            "unconstrained": self.unconstrained,
        }
        if self.outside:
            summary["outside"] = self.outside.as_dict(self.theta)
        if self.templates:
            summary["amplitudes"] = {label: list(pair) for label, pair in self.amplitudes.items()}
        return summary
