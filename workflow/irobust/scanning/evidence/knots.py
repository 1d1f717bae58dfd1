"""A few redshifts that stand for all of a catalogue's."""

import numpy as np

from irobust.arrays import Bools, Floats, Ints


class Interpolation:
    """Each row's value as a weighted sum of those at a few of the redshifts `z`."""

    z: Floats
    #: For each row, the numbers of its knots (k, N) and their shares (k, N).
    _places: Ints
    _shares: Floats

    def condense(self, mask: Bools, *values: Floats) -> list[Floats]:
        """Share out each chosen row's values (N,) between its knots.

        Summing a function of z over these gives what summing its interpolation over the rows does.
        """
        places, shares = self._places[:, mask].ravel(), self._shares[:, mask]
        sums = (np.bincount(places, (shares * v[mask]).ravel(), len(self.z)) for v in values)
        return [np.asarray(each, dtype=float) for each in sums]

    def matrix(self) -> Floats:
        """Return the share (knots, N) of each knot in each row's value."""
        shares = np.zeros((len(self.z), self._places.shape[1]))
        np.put_along_axis(shares, self._places, self._shares, axis=0)
        return shares


class Knots(Interpolation):
    """Some of the redshifts, joined by straight lines. Each is nearest to `count` rows."""

    def __init__(self, z: Floats, weights: Floats, limit: int) -> None:
        self._rows = z
        self.z = np.unique(z)
        if len(self.z) > limit:
            by_rank = np.linspace(0, len(self.z) - 1, limit // 2).round().astype(int)
            by_value = np.searchsorted(self.z, np.linspace(self.z[0], self.z[-1], limit // 2))
            self.z = self.z[np.union1d(by_rank, by_value)]
        self._nearest = np.searchsorted((self.z[1:] + self.z[:-1]) / 2, z)
        self.count = np.bincount(self._nearest)
        self.weight = self.gather(weights)
        place = np.interp(z, self.z, np.arange(len(self.z)))
        below = np.minimum(place.astype(int), len(self.z) - 2)
        self._places = np.stack([below, below + 1])
        self._shares = np.stack([1 - (place - below), place - below])

    def gather(self, values: Floats) -> Floats:
        """Sum the values (N,) of each knot's rows."""
        return np.asarray(np.bincount(self._nearest, values), dtype=float)

    def spread(self, values: Floats, cubic: bool) -> Floats:
        """Interpolate functions (k, knots) to the catalogue's rows, (k, N)."""
        if cubic:
            from scipy.interpolate import CubicSpline

            return np.asarray(CubicSpline(self.z, values, axis=1)(self._rows))
        return np.array([np.interp(self._rows, self.z, function) for function in values])


class CubicKnots(Interpolation):
    """A few evenly spaced redshifts, from which cubics give a smooth function at every row."""

    def __init__(self, z: Floats, count: int) -> None:
        self.z, step = np.linspace(z.min(), z.max(), count, retstep=True)
        place = (z - self.z[0]) / step
        first = np.clip(place.astype(int) - 1, 0, count - 4)
        self._places = first + np.arange(4)[:, None]
        a, b, c, d = place - self._places
        self._shares = np.stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
