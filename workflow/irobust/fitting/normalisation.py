"""Changing the errors so that chi2 / dof = 1."""

from collections.abc import Callable

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.errors import InputError
from irobust.fitting import Fit, fit
from irobust.models import ModelSpec

MODES = ("linear", "quadrature", "scale", "none")

#: No error may shrink below this share of the smallest one: a single row would decide the fit.
_FLOOR = 1e-3
_TOLERANCE = 1e-8


class NormalisationError(InputError):
    """No constant brings chi2 / dof to 1 and keeps every error positive."""


def normalise(
    catalogue: Catalogue,
    mode: str = "linear",
    model: ModelSpec = "lcdm",
    *,
    start: Floats | None = None,
) -> Catalogue:
    """Return the catalogue with errors that give chi2 / dof = 1 at the new best fit.

    Args:
        catalogue: The data.
        mode: "linear" gives sigma + e, as in the paper; "quadrature" gives the root of
            sigma^2 + e |e|; "scale" multiplies by one factor; "none" changes nothing. A
            covariance is always scaled, unless the mode is "none".
        model: The model that is fitted.
        start: A point near the best fit, to save the search for it.

    Returns:
        A `Catalogue` whose `.sigma_extra` is e, which may be negative, and whose `.error_scale`
        is the factor.
    """
    if mode not in MODES:
        raise InputError(f"There is no normalisation {mode!r}. Choose {', '.join(MODES)}.")
    if mode == "none":
        return catalogue.with_scaled_errors(1.0)
    best = fit(catalogue, model, start=start)
    if mode != "scale" and catalogue.correlation is None:
        return _add_constant(best, mode)
    if best.chi2_reduced < _FLOOR**2:
        raise NormalisationError(
            f"The catalogue has no scatter about the model (chi2 = {best.chi2:.3g}), so its "
            "errors cannot be normalised. Set the normalisation to none."
        )
    return catalogue.with_scaled_errors(best.chi2_reduced**0.5)


def _add_constant(best: Fit, mode: str) -> Catalogue:
    """Solve for the constant at fixed parameters, refit, and repeat."""
    catalogue, raw = best.catalogue, best.chi2_reduced
    smallest = catalogue.sigma.min()
    lowest = -smallest * (1 - _FLOOR if mode == "linear" else np.sqrt(1 - _FLOOR**2))

    def errors(extra: float) -> Floats:
        if mode == "linear":
            return catalogue.sigma + extra
        return np.sqrt(catalogue.sigma**2 + extra * abs(extra))

    for _ in range(50):
        extra = _constant_at(best, errors, lowest)
        changed = catalogue.replace(sigma=errors(extra), sigma_extra=extra, error_scale=1.0)
        best = fit(changed, best.model, start=best.theta)
        if abs(best.chi2_reduced - 1) < _TOLERANCE:
            return changed
        if extra == lowest:
            break
    raise NormalisationError(
        f"The errors cannot be normalised ({mode}): chi2/dof is {raw:.3g}, and no constant brings "
        f"it to 1 while the smallest error, {smallest:.3g}, stays positive. Set the normalisation "
        "to scale or none."
    )


def _constant_at(best: Fit, errors: Callable[[float], Floats], lowest: float) -> float:
    """Bisect for the constant that gives chi2 = dof with the parameters held."""
    residuals = best.residuals

    def too_high(extra: float) -> bool:
        weights = errors(extra) ** -2.0
        centre = weights @ residuals / weights.sum() if best.model.offset else 0.0
        return bool(weights @ (residuals - centre) ** 2 > best.dof)

    if not too_high(lowest):
        return lowest
    low, high = lowest, float(np.sqrt(residuals @ residuals / best.dof))
    for _ in range(48):
        middle = (low + high) / 2
        low, high = (middle, high) if too_high(middle) else (low, middle)
    return high
