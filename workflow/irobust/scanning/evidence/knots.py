"""A few redshifts that stand for all of a catalogue's."""

from functools import cached_property

import numpy as np

from irobust.arrays import Bools, Floats, Ints


class Knots:
    """Some of the redshifts, each standing for the `count` rows nearest to it."""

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

    def gather(self, values: Floats) -> Floats:
        """Sum the values (N,) of each knot's rows."""
        return np.asarray(np.bincount(self._nearest, values), dtype=float)

    def condense(self, mask: Bools, *values: Floats) -> list[Floats]:
        """Share out each chosen row's values (N,) between the knots on its two sides.

        Summing a function of z over these gives what summing its interpolation over the rows does.
        """
        below, part = (where[mask] for where in self._between)
        places, shares = np.concatenate([below, below + 1]), np.stack([1 - part, part])
        sums = (np.bincount(places, (shares * v[mask]).ravel(), len(self.z)) for v in values)
        return [np.asarray(each, dtype=float) for each in sums]

    @cached_property
    def _between(self) -> tuple[Ints, Floats]:
        place = np.interp(self._rows, self.z, np.arange(len(self.z)))
        below = np.minimum(place.astype(int), len(self.z) - 2)
        return below, place - below

    def spread(self, values: Floats, cubic: bool) -> Floats:
        """Interpolate functions (k, knots) to the catalogue's rows, (k, N)."""
        if cubic:
            from scipy.interpolate import CubicSpline

            return np.asarray(CubicSpline(self.z, values, axis=1)(self._rows))
        return np.array([np.interp(self._rows, self.z, function) for function in values])


class CubicKnots:
    """A few evenly spaced redshifts, from which cubics give a smooth function at every row."""

    def __init__(self, z: Floats, count: int) -> None:
        self.z, step = np.linspace(z.min(), z.max(), count, retstep=True)
        place = (z - self.z[0]) / step
        first = np.clip(place.astype(int) - 1, 0, count - 4)
        self._places = first + np.arange(4)[:, None]
        a, b, c, d = place - self._places
        self._shares = np.stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])

    def matrix(self) -> Floats:
        """Return the share (knots, N) of each knot in each row's value."""
        shares = np.zeros((len(self.z), self._places.shape[1]))
        np.put_along_axis(shares, self._places, self._shares, axis=0)
        return shares

    def condense(self, mask: Bools, *values: Floats) -> list[Floats]:
        """Do what `Knots.condense` does, with four knots for each row. A share can be negative."""
        places, shares = self._places[:, mask].ravel(), self._shares[:, mask]
        sums = (np.bincount(places, (shares * v[mask]).ravel(), len(self.z)) for v in values)
        return [np.asarray(each, dtype=float) for each in sums]
