"""A catalogue's residuals in a few coordinates, so that a refit costs little whatever its size.

The difference between two curves of a model is smooth. So it is evaluated at K of the rows, and a
polynomial carries it to the others. The residuals at any point are then a combination of K + 1
fixed vectors, and every chi2 is a small quadratic form. Each answer is checked on all rows.
"""

from typing import NamedTuple

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.fitting import Fit
from irobust.models import Model

_NODES = 24
#: The largest error of a curve, as the root of its chi2, at which an answer is accepted.
_TOLERANCE = 5e-3


class Nodes(NamedTuple):
    """The K rows at which curves are evaluated."""

    z: Floats
    #: The curve of the fit about which the residuals are expanded.
    curve: Floats

    def coordinates(self, model: Model, theta: Floats) -> Floats:
        """Return the residuals at points (M, p) as multiples (M, K + 1) of the basis."""
        lower = self.curve - model.predict(theta, self.z)
        return np.column_stack([np.ones(len(lower)), lower])


class Interpolation:
    """Coordinates for the residuals of models near the fit `best`.

    Attributes:
        basis: (K + 1, N) the fit's residuals, then the polynomial that is 1 at each node.
        nodes: They give the coordinates in that basis.
        usable: Whether the model's derivatives are smooth enough for this.
    """

    def __init__(self, best: Fit) -> None:
        from scipy.linalg import qr

        self._z, self._sigma = best.catalogue.z, best.catalogue.sigma
        jacobian = best.design[: len(best.theta)]
        x = np.log1p(self._z) if best.model.distance_modulus else self._z
        distinct, first, place = np.unique(x, return_index=True, return_inverse=True)
        count = min(_NODES, len(distinct))
        scaled = 2 * (distinct - distinct[0]) / (np.ptp(distinct) or 1) - 1
        polynomials = np.linalg.qr(np.polynomial.chebyshev.chebvander(scaled, count - 1))[0].T
        # Pivoting picks the rows at which the interpolation is best conditioned.
        nodes = qr(polynomials, mode="r", pivoting=True)[1][:count]
        cardinal = np.linalg.solve(polynomials[:, nodes], polynomials)[:, place]
        rows = first[nodes]
        self.basis = np.vstack([best.residuals, cardinal])
        self.nodes = Nodes(self._z[rows], best.model.predict(best.theta, self._z[rows])[0])
        self._at_rows = best.model.predict(best.theta, self._z)
        missed = np.linalg.norm((jacobian[:, rows] @ cardinal - jacobian) / self._sigma, axis=1)
        size = np.linalg.norm(jacobian / self._sigma, axis=1)
        self.usable = not best.model.linear and bool((missed <= 1e-3 * size).all())

    def residuals(self, model: Model, theta: Floats) -> Floats:
        """Return the residuals (M, N) themselves, with no interpolation."""
        return np.asarray(self.basis[0] + self._at_rows - model.predict(theta, self._z))

    def is_accurate(self, model: Model, theta: Floats, kept: Bools) -> bool:
        """Tell whether the coordinates of one point give the true residuals of the rows `kept`."""
        error = self.nodes.coordinates(model, theta) @ self.basis - self.residuals(model, theta)
        return bool(np.linalg.norm((error[0] / self._sigma)[kept]) < _TOLERANCE)
