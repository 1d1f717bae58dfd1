"""The best fit of a model to a catalogue."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.catalogue.checking import finite_column
from irobust.errors import InputError, NumericalError
from irobust.fitting.likelihood import Likelihood
from irobust.fitting.minimiser import Minima, lowest_minimum
from irobust.fitting.span import Span
from irobust.labels import Terms, terms
from irobust.models import Model, ModelSpec, get_model
from irobust.models.base import STEP
from irobust.outside.sources import BaoSpec, ConstraintSpec

if TYPE_CHECKING:
    from irobust.outside.likelihood import OutsideData, OutsideSummary

_SEARCH_POINTS = 512
_SEARCH_ROWS = 300
_STARTS = 4
#: A refit that changes χ² by more than this share searches the whole domain again.
_FAR = 0.1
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


def fit(
    catalogue: Catalogue,
    model: ModelSpec = "lcdm",
    *,
    start: Floats | None = None,
    bao: BaoSpec | None = None,
    cmb: str | None = None,
    constraint: ConstraintSpec | None = None,
    templates: Mapping[str, ArrayLike] | None = None,
) -> Fit:
    """Find the best fit, with the offset marginalised and the covariance used if there is one.

    Args:
        catalogue: The data.
        model: "lcdm" (curved), "flat_lcdm", "flat_wcdm", "flat_w0wa", "polynomial", or see
            `get_model`.
        start: A point near the answer. Without it the whole domain is searched.
        bao: "desi_dr2", or BAO in Cobaya's Gaussian format: {"mean", "covariance", "rs_fid"}, or
            the file of the values alone. Without the CMB, their scale H0 r_d is free.
        cmb: "planck_pr4", the CMB compressed to theta*, omega_b and omega_bc. It needs w0 + wa < 0.
        constraint: A Gaussian on named parameters: {"parameters", "mean", "covariance"}, or a
            YAML file with those keys.
        templates: For each label, one number for each row. Each is added to the model with a free
            amplitude, so a mask gives a step, which is positive where its rows are fainter.

    Returns:
        A `Fit`, with `.parameters`, `.errors`, `.chi2`, `.dof` and `.amplitudes`. A best fit on the
        edge of the domain is a valid answer: see `.at_edge` and `.unconstrained`.
    """
    model = get_model(model, catalogue)
    checked = _checked_templates(catalogue, model, {} if templates is None else templates)
    if bao is None and cmb is None and constraint is None:
        return fit_with(catalogue, model, None, start, checked)
    from irobust.outside.likelihood import OutsideData  # it loads the readers

    return fit_with(catalogue, model, OutsideData(model, bao, constraint, cmb), start, checked)


def refit(best: Fit, vectors: Floats, catalogue: Catalogue | None = None) -> Fit:
    """Fit again with more vectors (T, N) free, or to other values in the same rows.

    Vectors that add nothing to those before them are left out. Should the search fail, the
    parameters stay as they were.
    """
    data, model = catalogue or best.catalogue, best.model
    every = [*best.template_vectors, *np.asarray(vectors, float)]
    templates = _independent(data, model, {f"vector {k}": each for k, each in enumerate(every)})
    try:
        found = fit_with(data, model, best.outside, best.theta, templates)
        # What was freed may have dragged the first fit into another valley.
        if best.at_edge or found.at_edge or abs(found.chi2 - best.chi2) > _FAR * best.chi2:
            other = fit_with(data, model, best.outside, None, templates)
            return min(found, other, key=lambda each: each.chi2)
        return found
    except NumericalError:
        theta, free = best.theta, np.reshape(list(templates.values()), (-1, len(data)))
        likelihood = Likelihood(data, model, free)
        chi2 = likelihood.chi2(theta) + (best.outside.chi2(theta) if best.outside else 0)
        changes: dict[str, Any] = {"offset": likelihood.offset(theta), "chi2": float(chi2[0])}
        changes |= {"templates": templates, "template_values": likelihood.amplitudes(theta)}
        return replace(best, catalogue=data, **changes)


def fit_with(
    catalogue: Catalogue,
    model: Model,
    outside: "OutsideData | None",
    start: Floats | None = None,
    templates: Mapping[str, Floats] | None = None,
) -> Fit:
    """Do the work of `fit`, with outside data that are already read and templates checked."""
    _check_size(catalogue, model)
    vectors = np.array(list(templates.values())) if templates else None
    likelihood = Likelihood(catalogue, model, vectors)

    def cost(theta: Floats) -> Floats:
        return likelihood.chi2(theta) + outside.chi2(theta) if outside else likelihood.chi2(theta)

    def derivatives(theta: Floats) -> Floats:
        own = likelihood.standardise(model.jacobian(theta, catalogue.z).T)
        return np.hstack([own, outside.design(theta)]) if outside else own

    if model.linear:
        origin = np.zeros(len(model.parameters))
        design = derivatives(origin)
        target = likelihood.standardise(likelihood.values - model.predict(origin, catalogue.z))
        if outside:
            target = np.hstack([target, outside.residuals(origin[None])])
        theta = np.linalg.lstsq(design.T, target[0])[0]
        fisher, at_edge = design @ design.T, False
    else:
        best = descend(likelihood, cost, _search(likelihood, outside) if start is None else start)
        if not best.converged[0]:
            raise NumericalError(
                f"The fit of {model.name} did not converge; it stopped at "
                f"{dict(zip(model.parameters, best.theta[0].round(4).tolist(), strict=True))}, "
                f"chi2 = {best.cost[0]:.6g}. Check that the model can describe these columns."
            )
        theta, fisher, at_edge = best.theta[0], best.fisher[0], bool(best.at_edge[0])
        if outside:
            design = derivatives(theta)
            fisher = design @ design.T
    chi2 = float(cost(theta)[0])
    offset, fitted = likelihood.offset(theta), (templates or {}, likelihood.amplitudes(theta))
    return Fit(catalogue, model, theta, offset, chi2, fisher, at_edge, outside, *fitted)


def descend(
    likelihood: Likelihood, cost: Callable[[Floats], Floats], start: Floats | None = None
) -> Minima:
    """Return the lowest minimum of `cost`, a function of the likelihood's parameters."""
    starts = _search(likelihood) if start is None else np.atleast_2d(start)
    return lowest_minimum(cost, likelihood.model, starts)


def _search(likelihood: Likelihood, outside: "OutsideData | None" = None) -> Floats:
    """Return the best few points of an even scatter over the domain, and any usual one."""
    catalogue, model = likelihood.catalogue, likelihood.model
    p = len(model.parameters)
    points = model.from_cube(np.random.default_rng(0).random((_SEARCH_POINTS * p, p)))
    spread = np.linspace(0, len(catalogue) - 1, min(len(catalogue), _SEARCH_ROWS))
    rows = np.argsort(catalogue.z)[spread.round().astype(int)]
    sample = Catalogue(catalogue.z[rows], likelihood.values[rows], catalogue.sigma[rows])
    chi2 = Likelihood(sample, model, likelihood.templates[:, rows]).chi2(points)
    chi2 += outside.chi2(points) if outside else 0
    if not np.isfinite(chi2).any():
        raise InputError(f"The model {model.name} has no finite value anywhere in its bounds.")
    best = np.argsort(chi2)[:_STARTS]
    return np.array([*points[best[np.isfinite(chi2[best])]], *filter(None, [model.usual])])


def _checked_templates(
    catalogue: Catalogue, model: Model, templates: Mapping[str, ArrayLike]
) -> dict[str, Floats]:
    if not isinstance(templates, Mapping):
        raise InputError("templates must map a label to one number for each row.")
    rows, checked = len(catalogue), {}
    if templates and rows <= model.free + len(templates):
        raise InputError(
            f"{rows} rows are too few for {model.name} and {len(templates)} templates."
        )
    for label, values in templates.items():
        checked[label] = finite_column(f"The template {label!r}", values, rows)
    kept = _independent(catalogue, model, checked)
    if dependent := [label for label in checked if label not in kept]:
        raise InputError(
            f"The template {dependent[0]!r} has no amplitude of its own: it is zero, a constant "
            "that the offset absorbs, or a combination of the templates before it."
        )
    return checked


def _independent(
    catalogue: Catalogue, model: Model, templates: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Keep the templates that add something to the offset and to those before them."""
    kept: dict[str, Floats] = {}
    if templates:
        diagonal = Catalogue(catalogue.z, catalogue.mu, catalogue.sigma)
        span = Span.of(diagonal, np.ones((int(model.offset), len(catalogue))))
    for label, vector in templates.items():
        if len((wider := span.freeing(vector[None])).modes) > len(span.modes):
            span, kept[label] = wider, vector
    return kept


def _check_size(catalogue: Catalogue, model: Model) -> None:
    if len(catalogue) <= model.free:
        raise InputError(
            f"The model {model.name} fits {model.free} numbers, so it needs more rows than "
            f"that; the catalogue has {len(catalogue)}."
        )
    if (distinct := len(np.unique(catalogue.z))) < model.free:
        has = "a single redshift" if distinct == 1 else f"only {distinct} different redshifts"
        raise InputError(f"The catalogue has {has}; {model.name} needs at least {model.free}.")
