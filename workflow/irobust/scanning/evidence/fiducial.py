"""The best fit about which the shared tables are built, for a catalogue and all its mocks."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.fitting import Fit
from irobust.fitting.likelihood import Likelihood
from irobust.scanning.evidence.grid import Grid, Ridge, ridge_grid
from irobust.scanning.evidence.knots import Knots

#: Smooth functions of z are tabulated at up to this many of the catalogue's redshifts.
_KNOTS = 384
#: The same for a model with three parameters, whose grids have thirty times the nodes.
#: So few knots are interpolated by splines.
_FEWER_KNOTS = 64
#: The ridge is traced with this many.
_RIDGE_KNOTS = 48
#: Where the knots move the whole catalogue's ln I by more than this, it gets four times as many.
_MAX_KNOT_ERROR, _MOST_KNOTS = 0.002, 6144
#: That is measured on the nodes whose chi2 is within this of the least.
_NEAR = 14


class Fiducial:
    """A fit, and the grids on which random subsets of its catalogue can be integrated.

    Functions of z are tabulated at `detail` times as many redshifts as usual.
    """

    def __init__(self, best: Fit, detail: int = 1) -> None:
        self.fit, self.model, self.z, self.detail = best, best.model, best.catalogue.z, detail
        self._weights, self._z_max = best.catalogue.sigma**-2.0, self.z.max()
        #: Whether functions of z are known at few knots, and interpolated by cubics.
        self.cubic = self.model.smooth and len(best.theta) > 2
        self._ridge = Knots(self.z, self._weights, _RIDGE_KNOTS if self.model.smooth else _KNOTS)
        self.ridge = cache(self._find_ridge)

    @cached_property
    def knots(self) -> Knots:
        """The redshifts at which functions of z are tabulated.

        Straight lines between knots err with one sign. That adds up where the residuals keep one
        sign too, as they do in a catalogue that the model fits badly.
        """
        count = self.detail * (_FEWER_KNOTS if self.cubic else _KNOTS)
        knots = Knots(self.z, self._weights, count if self.model.smooth else len(self.z))
        while not self.cubic and count < _MOST_KNOTS and self._error_of(knots) > _MAX_KNOT_ERROR:
            count *= 4
            knots = Knots(self.z, self._weights, count)
        return knots

    def _error_of(self, knots: Knots) -> float:
        """Return how far the whole catalogue's ln I moves if the model is interpolated."""
        if len(knots.z) == len(np.unique(self.z)):
            return 0.0
        grid = self.grid(len(self.z), 4.0, 1.0)
        cost = self.ridge(len(self.z)).cost(grid.theta)
        near = cost < cost.min() + _NEAR
        theta, sums = grid.theta[near], (self._weights, self._weights * self.fit.residuals)

        def log_evidence(z: Floats, weight: Floats, pull: Floats) -> float:
            d = self.deviation(theta, z)
            absorbed = self.model.offset * (pull.sum() - d @ weight) ** 2 / weight.sum()
            chi2 = np.nan_to_num(d**2 @ weight - 2 * d @ pull - absorbed, nan=np.inf)
            return float(np.logaddexp.reduce(grid.log_volume[near] - chi2 / 2))

        condensed = knots.condense(np.ones(len(self.z), dtype=bool), *sums)
        return abs(log_evidence(knots.z, *condensed) - log_evidence(self.z, *sums))

    def deviation(self, theta: Floats, z: Floats) -> Floats:
        """Return the model at the points (M, p) less the fiducial curve, (M, len(z)).

        The largest redshift always goes along, so that a value never depends on its company.
        """
        curves = self.model.predict(np.vstack([self.fit.theta, theta]), np.append(z, self._z_max))
        return np.asarray(curves[1:, :-1] - curves[0, :-1])

    def _find_ridge(self, size: float) -> Ridge:
        """Find that of the average subset of `size` rows: no scatter, and diluted weights."""
        z, weight = self._ridge.z, self._ridge.weight * size / len(self.z)
        average = Catalogue(z, self.model.predict(self.fit.theta, z)[0], weight**-0.5)
        return Ridge.of(Likelihood(average, self.model), self.fit.theta)

    def grid(self, size: float, core: float, spacing: float | Sequence[float]) -> Grid:
        """Lay a grid for the average subset of `size` rows."""
        return ridge_grid([self.ridge(size)], self.model, core, spacing)
