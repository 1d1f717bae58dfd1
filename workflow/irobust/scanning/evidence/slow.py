"""The slow evidence integral: float64, a grid of its own, refined until it stops changing.

It is the fast engine's oracle and its last resort.
"""

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.errors import NumericalError
from irobust.fitting.likelihood import Likelihood
from irobust.models import Model, ModelSpec, get_model
from irobust.scanning.evidence.grid import Ridge, ridge_grid
from irobust.scanning.evidence.knots import Knots
from irobust.scanning.evidence.peaks import find_ridges

#: Refinement stops when two grids in a row agree this well in ln I.
TOLERANCE = 3e-4
_MAX_NODES = 150_000
#: Nodes whose chi2 is this far above the least are left out of the sum.
_NEGLIGIBLE = 80
_GUIDE_ROWS = 128
_CORE, _FIRST_SPACING, _REFINEMENT = 2.5, 1.0, 1.6


def log_evidence(catalogue: Catalogue, model: ModelSpec = "lcdm") -> float:
    """Return ln I, the likelihood integrated over the offset and the parameters.

    For a subset, pass the `Model` of the whole catalogue, whose domain it must share.
    """
    return integrate(catalogue, get_model(model, catalogue))[0]


def integrate(catalogue: Catalogue, model: Model) -> tuple[float, float]:
    """Return ln I, and its change in the last refinement."""
    likelihood = Likelihood(catalogue, model)
    ridges = find_ridges(likelihood, _CORE)
    # Binning would blur the single rows that make a second peak.
    guide = _guide(likelihood, ridges[0].peak.theta[0]) if len(ridges) == 1 else likelihood
    ridges = [Ridge(guide.cost, ridge.peak) for ridge in ridges]
    spacing, value = _FIRST_SPACING, np.inf
    while True:
        grid = ridge_grid(ridges, model, _CORE, spacing)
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
