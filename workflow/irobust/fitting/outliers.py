"""Gross outliers: supernovae that lie too far from all the others for chance.

This is Rosner's generalised extreme studentised deviate test, in the linearised fit. The most
discrepant supernova is taken out with all its rows, the rest is refitted, and so on. All up to the
last that was too far out are candidates, so that several cannot hide each other by inflating the
scatter. Of those, each that is not itself too far from the final fit is put back.
"""

from dataclasses import dataclass

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.fitting import Fit, refit
from irobust.fitting.linear import LinearFit, recentred, unit_vectors

#: The share of clean catalogues in which any supernova at all is called an outlier.
FALSE_ALARMS = 0.01
#: No more than this many are ever called outliers. With more, the noise has heavy tails.
MOST = 30
#: The search stops once the worst is within this share of the threshold, even on the scale that
#: would be left without all that could still be removed.
_HOPELESS = 0.9
#: `winsorised` leaves none further out than this many times the threshold.
_FURTHEST = 1.5


@dataclass(frozen=True, eq=False)
class Outliers:
    """K gross outliers among N rows, the worst first."""

    #: (K, N) the rows of each.
    members: Bools
    #: (K,) its furthest row, from 0.
    rows: Ints
    #: (N,) each of their rows' distance from what the others predict, and zero elsewhere.
    offsets: Floats
    #: (K,) each one's distance in units of its errors, scaled to the scatter of the others.
    pulls: Floats
    #: The pull beyond which a supernova of one row is an outlier. With more rows it takes more.
    threshold: float

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def mask(self) -> Bools:
        """(N,) all their rows."""
        return np.asarray(self.members.any(axis=0))

    def only(self, kept: Bools) -> "Outliers":
        """Return some (K,) of them."""
        members = self.members[kept]
        offsets = self.offsets * members.any(axis=0)
        return Outliers(members, self.rows[kept], offsets, self.pulls[kept], self.threshold)


def gross_outliers(best: Fit) -> Outliers:
    """Find the outliers of a fit, with its whole covariance and the errors' scale left free.

    They may have dragged the fit far, or onto a bound. So the first search ignores the bounds, and
    a second follows about the fit without what it found.
    """
    found = _search(LinearFit.of(best, bounded=False))
    if not len(found):
        return found
    return _search(LinearFit.of(recentred(best, unit_vectors(found.mask))))


def winsorised(best: Fit, outliers: Outliers) -> Fit:
    """Return the fit with the furthest outliers moved in, each on its own side.

    One that is far enough out drags the fit, and so puts a smooth trend in every other residual.
    Sign flips would turn that trend into noise, and so be unlike the data.
    """
    excess = np.maximum(1 - _FURTHEST * outliers.threshold / np.abs(outliers.pulls), 0)
    if not excess.any():
        return best
    mu = best.catalogue.mu - outliers.offsets * (excess @ outliers.members)
    return refit(best, catalogue=best.catalogue.with_values(mu))


def _search(linear: LinearFit) -> Outliers:
    label, count = linear.catalogue.supernovae.label, len(linear.catalogue.supernovae)
    removed: list[int] = []
    rest, candidates = linear, 0
    most = min(max(5, count // 10), MOST)
    while len(removed) < most and 3 * rest.dof > 2 * linear.dof + 2:
        gain, freedom, _ = rest.left_out()
        dof = np.maximum(rest.dof - freedom, 1)
        pulls = np.sqrt(gain / np.maximum((rest.chi2 - gain) / dof, 1e-12))
        limits = _thresholds(np.arange(freedom.max() + 1), rest.dof, count - len(removed))[freedom]
        worst = int(np.argmax(np.where(freedom > 0, pulls - limits, -np.inf)))
        if not gain[worst] > 1e-12 * linear.dof:  # what is left is rounding
            break
        hidden = np.sort(gain)[len(removed) - most :].sum()
        if gain[worst] < (_HOPELESS * limits[worst]) ** 2 * (rest.chi2 - hidden) / rest.dof:
            break
        removed.append(worst)
        rest = rest.without(label == worst)
        candidates = len(removed) if pulls[worst] > limits[worst] else candidates
    members = np.array(removed[:candidates], dtype=int)[:, None] == label
    while True:
        found, margins = _measured(linear, members)
        if (margins > 0).all():
            return found
        members = np.delete(members, margins.argmin(), axis=0)


def _measured(linear: LinearFit, members: Bools) -> tuple[Outliers, Floats]:
    """Measure candidates (K, N) against the fit without all of them, and against their limits."""
    mask, data = np.asarray(members.any(axis=0)), linear.catalogue
    rest, offsets = linear.without(mask), np.zeros(len(data))
    offsets[mask], covariance = linear.amplitudes(unit_vectors(mask))
    variance = max(rest.chi2 / max(rest.dof, 1), 1e-12)
    distances = np.zeros(len(members))
    for k, own in enumerate(members):
        block = np.nan_to_num(covariance[np.ix_(own[mask], own[mask])])
        distances[k] = np.sqrt(offsets[own] @ np.linalg.pinv(block) @ offsets[own] / variance)
    rows = np.argmax(members * np.abs(offsets / data.sigma), axis=1)
    sizes, others = members.sum(axis=1), len(data.supernovae) - len(members) + 1
    margins = distances - _thresholds(sizes, rest.dof + sizes, others)
    threshold = float(_thresholds(np.array(1), linear.dof, len(data.supernovae)))
    order, pulls = np.argsort(-distances, kind="stable"), distances * np.sign(offsets[rows])
    return Outliers(members[order], rows[order], offsets, pulls[order], threshold), margins


def _thresholds(freedom: Ints, dof: Ints | int, supernovae: int) -> Floats:
    """Return the pull beyond which a supernova with this many rows is an outlier."""
    from scipy.special import fdtri

    rows = np.maximum(freedom, 1)
    return np.sqrt(rows * fdtri(rows, np.maximum(dof - rows, 1), 1 - FALSE_ALARMS / supernovae))
