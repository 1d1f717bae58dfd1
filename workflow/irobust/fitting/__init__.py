"""The best fit of a model to a catalogue."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.catalogue.checking import finite_column
from irobust.errors import InputError, NumericalError
from irobust.fitting.likelihood import Likelihood
from irobust.fitting.minimiser import Minima, lowest_minimum
from irobust.fitting.result import Fit, FitSummary
from irobust.fitting.span import Span
from irobust.models import Model, ModelSpec, get_model
from irobust.outside.sources import BaoSpec, ConstraintSpec

if TYPE_CHECKING:
    from irobust.outside.likelihood import OutsideData

__all__ = ["Fit", "FitSummary", "descend", "fit", "fit_with", "refit"]

_SEARCH_POINTS = 512
_SEARCH_ROWS = 300
_STARTS = 4
#: A refit that changes χ² by more than this share searches the whole domain again.
_FAR = 0.1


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


def refit(best: Fit, vectors: Floats | tuple[()] = (), catalogue: Catalogue | None = None) -> Fit:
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
