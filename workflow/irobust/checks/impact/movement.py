"""How far dropping rows should move the fit, and the chance of the movement that is found.

The movement is the distance from the whole catalogue's fit to that of the other rows, in the errors
of the latter: the root of what their chi2 gains by the move. For its law the model is linearised,
in parameters whose errors are 1 and independent. Without the subset the Fisher matrix falls from I
to F, and the fit moves by a vector d that is linear in the data. If the subset agrees with the
rest, d is Gaussian, with mean zero and covariance F^-1 - I, and the movement is (d^T F d)^1/2.
It is this first-order movement that is tested, since the law is exact for it. A parameter on a
bound is held there.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irobust.arrays import Floats
from irobust.fitting.linear import LinearFit
from irobust.fitting.precision import Precision
from irobust.mocks.seeds import stream
from irobust.mocks.significance import wilson_hilferty

#: The draws from the joint Gaussian law of all the movements.
DRAWS = 19_999
#: A direction that keeps less than this share of its information is no longer measured.
_LEAST_INFORMATION = 1e-10
#: A smaller expected movement than this, in sigma, is rounding.
_LEAST_MOVEMENT = 1e-5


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
        """Put squared movements on a unit normal scale, as a chi2 of the same mean and variance."""
        total = self.variances.sum()
        return wilson_hilferty(squares / total, 1 / np.square(self.variances / total).sum())


def law_without(linear: LinearFit, gains: Floats) -> Law | None:
    """Return a movement's law, given the slopes (q, N) times the precision of the other rows.

    There is none if they leave a parameter unmeasured, or if the subset has no say in any.
    """
    first, rows = int(linear.best.model.offset), len(linear.catalogue)
    slopes, whole = linear.span.modes[first:], linear.span.dual[first:]
    gains = np.hstack([gains, whole[:, rows:]])
    information, axes = np.linalg.eigh(gains @ slopes.T)
    variances = np.maximum(1 - information, 0)
    if variances.sum() < _LEAST_MOVEMENT**2 or information[0] < _LEAST_INFORMATION:
        return None
    root = np.sqrt(information)[:, None]
    weights = axes.T @ gains / root - axes.T @ whole * root
    spread = np.sqrt(variances / information @ np.square(axes.T @ slopes @ linear.response.T))
    return Law(variances, weights, spread, float(np.linalg.norm(weights @ linear.residuals)))


def p_values(laws: Sequence[Law], precision: Precision, seed: int) -> tuple[Floats, Floats]:
    """Return each movement's own p-value (T,), and that corrected for all T of them.

    Subsets overlap, so their movements are drawn together. A corrected p-value is the share of
    draws in which any subset has as high a score.
    """
    scales = np.array([law.expected for law in laws])
    weights = np.concatenate([law.weights / law.expected for law in laws])
    own, outside = np.split(weights, [len(precision.diagonal)], axis=1)
    values, axes = np.linalg.eigh(precision.covariance_of(own) + outside @ outside.T)
    root = (axes * np.sqrt(np.maximum(values, 0))) @ axes.T
    draws = root @ stream(seed, "impact").standard_normal((len(root), DRAWS))
    squares = np.square(draws).reshape(len(laws), -1, DRAWS).sum(axis=1) * scales[:, None] ** 2
    scores = np.array([law.score(row) for law, row in zip(laws, squares, strict=True)])
    found = np.array([[law.score(np.square(law.observed))] for law in laws])
    local, corrected = (scores >= found).sum(axis=1), (scores.max(axis=0) >= found).sum(axis=1)
    return (1 + local) / (1 + DRAWS), (1 + corrected) / (1 + DRAWS)
