"""The slow evidence integral: float64, a grid of its own, refined until it stops changing.

It is the fast engine's oracle and its last resort.

A likelihood usually has one peak. But a closed model can bend its curve sharply towards a gross
outlier among the most distant rows, which makes a second, narrow peak in a thin layer under the
domain's edge. The grid follows both.
"""

from collections.abc import Sequence

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.errors import NumericalError
from irobust.fitting.likelihood import Likelihood
from irobust.fitting.minimiser import minimise, one_problem
from irobust.models import Model
from irobust.scanning.evidence.grid import Ridge, ridge_grid
from irobust.scanning.evidence.knots import Knots

#: Refinement stops when two grids in a row agree this well in ln I.
TOLERANCE = 3e-4
_MAX_NODES = 150_000
#: Nodes whose chi2 is this far above the least are left out of the sum.
_NEGLIGIBLE = 80
_GUIDE_ROWS = 128
CORE, _FIRST_SPACING, _REFINEMENT = 2.5, 1.0, 1.6
#: Other peaks are sought if a residual at the first exceeds this many standard deviations, in this
#: share of the rows at the far end.
_OUTLIER, _DISTANT = 3.5, 0.25
#: The search runs along these lines of the unit square, with this many points on each.
_LINES, _POINTS = (0.02, 0.5, 0.9, 0.99, 0.999, 0.9999), 160
_STARTS_PER_LINE = 2
#: A peak is left out if its chi2 is this much above the least.
_LOW_PEAK = 30
#: A peak gets nodes of its own if those of the others are this many of its widths apart.
_UNRESOLVED = 3.0
_MOST_PEAKS = 3


def integrate(catalogue: Catalogue, model: Model, core: float = CORE) -> tuple[float, float]:
    """Return ln I, and its change in the last refinement. For `core`, see `ridge_grid`.

    For a subset, pass the `Model` of the whole catalogue, whose domain it must share.
    """
    likelihood = Likelihood(catalogue, model)
    ridges = find_ridges(likelihood, core)
    # Binning would blur the single rows that make a second peak.
    guide = _guide(likelihood, ridges[0].peak.theta[0]) if len(ridges) == 1 else likelihood
    ridges = [Ridge(guide.cost, ridge.peak) for ridge in ridges]
    spacing, value = _FIRST_SPACING, np.inf
    while True:
        grid = ridge_grid(ridges, model, core, spacing)
        cost = guide.cost(grid.theta)
        near = cost <= cost.min() + _NEGLIGIBLE
        cost = cost[near] if guide is likelihood else likelihood.cost(grid.theta[near])
        previous, value = value, float(np.logaddexp.reduce(grid.log_volume[near] - cost / 2))
        if not np.isfinite(value):
            raise NumericalError(f"The evidence of {len(catalogue)} rows is not a finite number.")
        change = abs(value - previous)
        if change < TOLERANCE or (np.isfinite(previous) and len(grid.theta) > _MAX_NODES):
            return value + likelihood.log_offset_volume, change
        spacing /= _REFINEMENT


def _guide(likelihood: Likelihood, theta: Floats) -> Likelihood:
    """Bin a long catalogue. The copy only shows where the nodes go and which of them matter."""
    catalogue, model = likelihood.catalogue, likelihood.model
    if len(catalogue) < 2 * _GUIDE_ROWS or not model.smooth or catalogue.correlation is not None:
        return likelihood
    weights = catalogue.sigma**-2.0
    knots = Knots(catalogue.z, weights, _GUIDE_ROWS)
    residuals = likelihood.values - model.predict(theta, catalogue.z)[0]
    binned = model.predict(theta, knots.z)[0] + knots.gather(weights * residuals) / knots.weight
    return Likelihood(Catalogue(knots.z, binned, knots.weight**-0.5), model)


def find_ridges(likelihood: Likelihood, core: float) -> list[Ridge]:
    """Return the highest peak, and any others that a grid with this `core` would not resolve."""
    model, first = likelihood.model, Ridge.of(likelihood)
    z = likelihood.catalogue.z
    pulls = likelihood.standardise(likelihood.values - model.predict(first.peak.theta, z))[0]
    pulls = pulls[z >= np.quantile(z, 1 - _DISTANT, method="lower")]
    if len(model.parameters) != 2 or np.abs(pulls).max() < _OUTLIER:
        return [first]
    found = minimise(one_problem(likelihood.cost), model, _starts(likelihood), tolerance=1e-3)
    others = [Ridge(likelihood.cost, found[k]) for k in range(len(found.cost))]
    others = [ridge for ridge in others if ridge.peak.cost[0] < first.peak.cost[0] + _LOW_PEAK]
    ridges = [first]
    for ridge in sorted(others, key=lambda each: each.peak.cost[0]):
        if len(ridges) < _MOST_PEAKS and coarseness(ridge, ridges, model, core) > _UNRESOLVED:
            ridges.append(ridge)
    return ridges


def coarseness(ridge: Ridge, followed: Sequence[Ridge], model: Model, core: float) -> float:
    """Return how far apart, in widths of a peak, a grid of unit spacing puts its nodes there."""
    place = ridge.peak.theta[0, 0]
    steps = [np.hypot((place - r.peak.theta[0, 0]) / core, r.width(model)) for r in followed]
    return float(min(steps) / ridge.width(model))


def _starts(likelihood: Likelihood) -> Floats:
    """Return the lowest local minima of the cost along each line."""
    across = (np.arange(_POINTS) + 0.5) / _POINTS
    cube = np.stack(np.meshgrid(across, _LINES), axis=-1).reshape(-1, 2)
    points = likelihood.model.from_cube(cube)
    cost = likelihood.cost(points).reshape(len(_LINES), _POINTS)
    padded = np.pad(cost, [(0, 0), (1, 1)], constant_values=np.inf)
    cost = np.where((cost <= padded[:, :-2]) & (cost <= padded[:, 2:]), cost, np.inf)
    best = (
        np.argsort(cost, axis=1)[:, :_STARTS_PER_LINE] + _POINTS * np.arange(len(_LINES))[:, None]
    )
    return points[best[np.isfinite(cost.ravel()[best])]]
