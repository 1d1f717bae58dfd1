"""Where a sweep cuts: thresholds along a number, and axes on the sky."""

import math

import numpy as np

from irobust.arrays import Floats
from irobust.labels import number


def thresholds(values: Floats, steps: int, min_size: int) -> list[float]:
    """Return up to `steps` increasing cuts t, for subsets values ≤ t, evenly spaced in rank.

    No cut parts equal values or leaves fewer than `min_size` on a side. Each is the shortest
    decimal that selects its subset, so that a printed threshold is the one that was used.
    """
    distinct, counts = np.unique(values, return_counts=True)
    below = np.cumsum(counts)
    gaps = np.flatnonzero((below >= min_size) & (len(values) - below >= min_size))
    if len(gaps) > steps:
        targets = len(values) * np.arange(1, steps + 1) / (steps + 1)
        gaps = np.unique([gaps[np.argmin(np.abs(below[gaps] - target))] for target in targets])
    return [_shortest_between(float(distinct[gap]), float(distinct[gap + 1])) for gap in gaps]


def _shortest_between(low: float, high: float) -> float:
    """A number of few digits in [low, high)."""
    for digits in range(1, 17):
        if low <= (rounded := float(f"{(low + high) / 2:.{digits}g}")) < high:
            return rounded
    return low


def poles(count: int) -> Floats:
    """Return `count` unit vectors, (count, 3), that cover the northern sky evenly.

    They form a Fibonacci lattice. With their antipodes they are the poles of 2 × count
    hemispheres.
    """
    index = np.arange(count)
    height = 1 - (index + 0.5) / count
    azimuth = index * math.pi * (3 - math.sqrt(5))
    radius = np.sqrt(1 - height**2)
    return np.stack([radius * np.cos(azimuth), radius * np.sin(azimuth), height], axis=1)


def coordinates(vector: Floats) -> tuple[float, float]:
    """Return the right ascension and declination of a unit vector, in degrees."""
    x, y, z = map(float, vector)
    return math.degrees(math.atan2(y, x)) % 360, math.degrees(math.asin(z))


def towards(vector: Floats) -> str:
    """Write the direction of a unit vector, as "RA 141°, Dec −12°"."""
    ra, dec = coordinates(vector)
    return f"RA {ra:.0f}°, Dec {number(dec, '+.0f')}°"
