"""Both catalogues' fits, and how far the difference of their pairs accounts for the gap."""

from typing import Any

import numpy as np

from irobust.arrays import Floats
from irobust.comparison.pairs import LEAST_PAIRS, Pairs
from irobust.dependence.properties import LOW_Z
from irobust.fitting import Fit, fit_with
from irobust.models import get_model
from irobust.models.cosmology import FlatW0Wa

#: A table takes the other's distances only if this share of its rows is paired. With fewer, the
#: result would hang on the unknown constant between its paired rows and the others.
_NEARLY_ALL = 0.9
#: Fits that are closer than this many σ have no gap of which a share could be closed.
_LEAST_GAP = 0.1


def fits(pairs: Pairs, step: float, first: Fit, second: Fit) -> list[dict[str, Any]]:
    """Describe both fits, and each again with the other's step or distances, where those are known.

    The gap of a fit is its distance from the other table's, in units of their combined errors. It
    is a scale and no test, since the tables share supernovae and any outside data.
    """
    metric = np.linalg.pinv(_covariance(first) + _covariance(second))
    found = []
    for side, sign, own, other in (("a", 1, first, second), ("b", -1, second, first)):
        data, rows = own.catalogue, pairs.matches.rows[int(side == "b")]
        shifts = {"step": step * (data.z <= LOW_Z)} if np.isfinite(step) else {}
        if len(rows) >= _NEARLY_ALL * len(data) and pairs.count() >= LEAST_PAIRS:
            centred = pairs.difference - np.median(pairs.difference)
            shifts["distances"] = np.bincount(rows, centred, len(data)).astype(float)
        versions = {None: own} | {
            key: fit_with(
                data.with_values(data.mu - sign * shift), own.model, own.outside, own.theta
            )
            for key, shift in shifts.items()
            if shift.any()
        }
        before = own.theta - other.theta
        gap = np.sqrt(before @ metric @ before)
        for key, best in versions.items():
            after = best.theta - other.theta
            entry = {"table": side, "applied": key, **best.as_dict(), "closed": None, "moved": None}
            entry |= {"free": best.model.parameters, "covariance": best.covariance}
            entry |= {"delta_chi2": _delta_chi2(best), "gap": np.sqrt(after @ metric @ after)}
            if key and gap >= _LEAST_GAP:
                entry["closed"] = 1 - entry["gap"] / gap
                entry["moved"] = 1 - after @ metric @ before / gap**2
            found.append(entry)
    return found


def _covariance(best: Fit) -> Floats:
    """Return the parameters' covariance, or at the domain's edge the nearest thing to it."""
    return best.covariance if best.model.linear else best.error_axes.T @ best.error_axes


def _delta_chi2(best: Fit) -> float | None:
    """Return χ² of flat ΛCDM less that of flat w0-wa, where that is the model."""
    if not isinstance(best.model, FlatW0Wa):
        return None
    model = get_model("flat_lcdm", best.catalogue)
    outside = best.outside.under(model) if best.outside else None
    return max(fit_with(best.catalogue, model, outside).chi2 - best.chi2, 0)
