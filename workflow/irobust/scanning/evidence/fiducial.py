"""The best fit about which the shared tables are built, for a catalogue and all its mocks."""

from collections.abc import Sequence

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


class Fiducial:
    """A fit, and the grids on which random subsets of its catalogue can be integrated."""

    def __init__(self, best: Fit) -> None:
        self.fit, self.model, self.z = best, best.model, best.catalogue.z
        weights = best.catalogue.sigma**-2.0
        self._z_max = self.z.max()
        smooth = self.model.smooth
        #: Whether functions of z are known at few knots, and interpolated by cubics.
        self.cubic = smooth and len(best.theta) > 2
        knots = _FEWER_KNOTS if self.cubic else _KNOTS
        self.knots = Knots(self.z, weights, knots if smooth else len(self.z))
        self._ridge = Knots(self.z, weights, _RIDGE_KNOTS if smooth else _KNOTS)

    def deviation(self, theta: Floats, z: Floats) -> Floats:
        """Return the model at the points (M, p) less the fiducial curve, (M, len(z)).

        The largest redshift always goes along, so that a value never depends on its company.
        """
        curves = self.model.predict(np.vstack([self.fit.theta, theta]), np.append(z, self._z_max))
        return np.asarray(curves[1:, :-1] - curves[0, :-1])

    def ridge(self, size: float) -> Ridge:
        """Return that of the average subset of `size` rows: no scatter, and diluted weights."""
        z, weight = self._ridge.z, self._ridge.weight * size / len(self.z)
        average = Catalogue(z, self.model.predict(self.fit.theta, z)[0], weight**-0.5)
        return Ridge.of(Likelihood(average, self.model), self.fit.theta)

    def grid(self, size: float, core: float, spacing: float | Sequence[float]) -> Grid:
        """Lay a grid for the average subset of `size` rows."""
        return ridge_grid([self.ridge(size)], self.model, core, spacing)
