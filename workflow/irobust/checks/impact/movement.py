"""How far dropping rows should move the fit, and the chance of the movement that is found.

The movement is the distance from the whole catalogue's fit to that of the other rows, in the errors
of the latter: the root of what their chi2 gains by the move. For its law the model is linearised,
in parameters whose errors are 1 and independent. Without the subset the Fisher matrix falls from I
to F, and the fit moves by a vector d that is linear in the data. If the subset agrees with the
rest, d is Gaussian, with mean zero and covariance F^-1 - I, and the movement is (d^T F d)^1/2.
It is this first-order movement that is tested, since the law is exact for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irobust.arrays import Floats
from irobust.fitting.precision import Precision
from irobust.mocks.seeds import stream

#: The draws from the joint Gaussian law of all the movements.
DRAWS = 19_999
#: A direction that keeps less than this share of its information is no longer measured.
_LEAST_INFORMATION = 1e-10
#: A smaller expected movement than this, in sigma, is rounding.
_LEAST_MOVEMENT = 1e-5


def unit_errors(fisher: Floats) -> Floats:
    """Return A (q, p) with A F A^T = I, over the q directions that the Fisher matrix F measures."""
    scale = np.sqrt(np.where(fisher.diagonal() > 0, fisher.diagonal(), np.inf))
    values, axes = np.linalg.eigh(fisher / np.outer(scale, scale))
    measured = values > 1e-12
    return np.asarray((axes[:, measured] / np.sqrt(values[measured])).T / scale)


@dataclass(frozen=True, eq=False)
class Law:
    """The law of the movement without one subset: the length of q independent Gaussian numbers."""

    #: (q,) their variances: the subset's share of the information along each principal axis.
    variances: Floats
    #: (q, N + K) their weights on the rows and on the whitened outside data.
    weights: Floats
    #: (p,) the standard deviation that is expected of each parameter's change.
    spread: Floats
    #: The movement of the data themselves, to first order.
    observed: float

    @property
    def expected(self) -> float:
        """The root mean square of the movement."""
        return float(np.sqrt(self.variances.sum()))

    def score(self, squares: Floats) -> Floats:
        """Put squared movements on a scale that is about unit normal for every subset.

        This is Wilson and Hilferty's cube root, for the chi2 of the same mean and variance.
        """
        total = self.variances.sum()
        variance = 2 * np.square(self.variances / total).sum() / 9
        return np.asarray((np.cbrt(squares / total) - 1 + variance) / np.sqrt(variance))


class Linearised:
    """The whole catalogue's fit, to first order.

    Args:
        jacobian: (p, N) the model's derivatives.
        weighted: (p, N) those times the precision, with the offset freed.
        design: (p, K) the derivatives of the whitened outside data.
        residuals: (N + K,) those of the rows, then of the outside data.
    """

    def __init__(self, jacobian: Floats, weighted: Floats, design: Floats, residuals: Floats):
        self.units = unit_errors(weighted @ jacobian.T + design @ design.T)
        self._design, self.residuals = design, residuals
        self._slopes = self.units @ np.hstack([jacobian, design])
        #: (q, N + K) the weights of the data in each parameter of unit error.
        self.gains = self.units @ np.hstack([weighted, design])

    def without(self, weighted: Floats) -> Law | None:
        """Return a movement's law, given the Jacobian (p, N) times the precision of the other rows.

        There is none if they leave a parameter unmeasured, or if the subset has no say in any.
        """
        gains = self.units @ np.hstack([weighted, self._design])
        information, axes = np.linalg.eigh(gains @ self._slopes.T)
        if not len(information) or information[0] < _LEAST_INFORMATION:
            return None
        variances = np.maximum(1 - information, 0)
        if variances.sum() < _LEAST_MOVEMENT**2:
            return None
        root = np.sqrt(information)[:, None]
        weights = axes.T @ gains / root - axes.T @ self.gains * root
        spread = np.sqrt(variances / information @ np.square(axes.T @ self.units))
        return Law(variances, weights, spread, float(np.linalg.norm(weights @ self.residuals)))


def p_values(
    movements: Sequence[float], laws: Sequence[Law], precision: Precision, seed: int
) -> tuple[Floats, Floats]:
    """Return each movement's own p-value (T,), and that corrected for all T of them.

    Subsets overlap, so their movements are drawn together. A corrected p-value is the share of
    draws in which any subset has as high a score.
    """
    scales = np.array([law.expected for law in laws])
    weights = np.concatenate([law.weights / law.expected for law in laws])
    rows, outside = np.split(weights, [len(precision.diagonal)], axis=1)
    values, axes = np.linalg.eigh(precision.covariance_of(rows) + outside @ outside.T)
    root = (axes * np.sqrt(np.maximum(values, 0))) @ axes.T
    draws = root @ stream(seed, "impact").standard_normal((len(root), DRAWS))
    squares = np.square(draws).reshape(len(movements), -1, DRAWS).sum(axis=1) * scales[:, None] ** 2
    scores = np.array([law.score(row) for law, row in zip(laws, squares, strict=True)])
    found = np.array([[law.score(np.square(m))] for law, m in zip(laws, movements, strict=True)])
    local, corrected = (scores >= found).sum(axis=1), (scores.max(axis=0) >= found).sum(axis=1)
    return (1 + local) / (1 + DRAWS), (1 + corrected) / (1 + DRAWS)
