"""Distances in a universe of matter, curvature and dark energy with w = w0 + wa z / (1 + z)."""

import math
from typing import NamedTuple

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.jit import compiled, inlined

#: In km/s.
SPEED_OF_LIGHT = 299_792.458
#: Knots per unit of ln(1 + z).
KNOT_DENSITY = 64
#: Just under the no-Big-Bang line, E / (1 + z) dips below this, and 1 / E needs more knots.
_LOITERING, _LOITERING_DENSITY = 0.12, 512
_GAUSS_OFFSET = 0.5 / math.sqrt(3)
# Taylor coefficients of sinh(a) / a and cosh(a) in a^2, highest first; good to 1e-14 for a <= pi.
_SINH = np.array([1 / math.factorial(2 * k + 1) for k in reversed(range(14))])
_COSH = np.array([1 / math.factorial(2 * k) for k in reversed(range(14))])


class Contents(NamedTuple):
    """What each of M universes holds today. A field is an array (M,), or one number for all."""

    omega_m: Floats
    #: The density of dark energy. Curvature makes up the rest.
    omega_de: Floats
    w0: Floats | float = -1.0
    wa: Floats | float = 0.0

    def table(self) -> Floats:
        """Return a row for each universe, with a column for each field."""
        rows = np.empty((len(self.omega_m), len(self)))
        for column, values in enumerate(self):
            rows[:, column] = values
        return rows


def distance_modulus(contents: Contents, z: Floats) -> Floats:
    """Return 5 log10(H0 d_L / c), (M, N), for M cosmologies and N redshifts."""
    distance = luminosity_distance(contents, z)
    np.log(distance, out=distance)
    distance *= 5 / math.log(10)
    return distance


def hubble_distance(contents: Contents, z: Floats) -> Floats:
    """Return H0 D_H / c = 1 / E(z), (M, N); NaN where H^2 is negative."""
    return _hubble_distance(contents.table(), np.log1p(z))


def luminosity_distance(contents: Contents, z: Floats) -> Floats:
    """Return H0 d_L / c, (M, N).

        E(z)^2 = Om (1 + z)^3 + Ok (1 + z)^2 + Ode f(z),                Ok = 1 - Om - Ode
        f(z) = (1 + z)^(3 + 3 w0 + 3 wa) exp(-3 wa z / (1 + z))
        H0 d_L / c = (1 + z) sinh(sqrt(Ok) chi) / sqrt(Ok),             chi = integral of dz / E

    Om may be negative. The result is NaN at and past the antipode of a closed model. The
    integral is taken once a cosmology, on knots even in ln(1 + z), and interpolated by cubics.
    """
    cosmologies = contents.table()
    distance, loiters = _on_knots(cosmologies, z, KNOT_DENSITY)
    if loiters.any():
        distance[loiters] = _on_knots(cosmologies[loiters], z, _LOITERING_DENSITY)[0]
    return distance


def _on_knots(cosmologies: Floats, z: Floats, density: int) -> tuple[Floats, Bools]:
    """Return H0 d_L / c (M, N), and which universes (M,) nearly stop expanding."""
    u = np.log1p(z)
    intervals = max(4, math.ceil(u.max() * density))
    step = float(u.max()) / intervals
    interval = np.minimum(u / step, intervals - 1).astype(np.uint32)
    return _luminosity_distance(cosmologies, step, interval, u / step - interval, 1 + z)


@inlined
def _dark_energy(cosmology: Floats, u: Floats, a: Floats, density: Floats) -> None:
    """Fill in f(z) / a^2 for one row of `Contents.table`, at u = ln a and a = 1 + z."""
    w0, wa = cosmology[2], cosmology[3]
    if wa != 0:
        for i in range(len(u)):
            density[i] = math.exp((1 + 3 * (w0 + wa)) * u[i] - 3 * wa * (1 - 1 / a[i]))
    elif w0 != -1:
        for i in range(len(u)):
            density[i] = math.exp((1 + 3 * w0) * u[i])
    else:
        for i in range(len(u)):
            density[i] = 1 / a[i] ** 2


@inlined
def _same_dark_energy(first: Floats, second: Floats) -> bool:
    """Tell whether two rows of `Contents.table` differ in their densities alone."""
    same = True
    for column in range(2, len(first)):
        same &= first[column] == second[column]
    return same


@compiled
def _hubble_distance(cosmologies: Floats, u: Floats) -> Floats:
    a, dark = np.exp(u), np.empty(len(u))
    out = np.empty((len(cosmologies), len(u)))
    for m in range(len(cosmologies)):
        omega_m, omega_de = cosmologies[m, 0], cosmologies[m, 1]
        _dark_energy(cosmologies[m], u, a, dark)
        for i in range(len(u)):
            squared = omega_m * a[i] + (1 - omega_m - omega_de) + omega_de * dark[i]
            out[m, i] = 1 / (a[i] * math.sqrt(squared))
    return out


@compiled
def _luminosity_distance(
    cosmologies: Floats, step: float, interval: Ints, fraction: Floats, stretch: Floats
) -> tuple[Floats, Bools]:
    knots = int(interval.max()) + 2
    # Each knot is followed by the two Gauss points of the interval that it starts.
    u = np.empty(3 * knots - 2)
    for i in range(len(u)):
        u[i] = step * (i // 3 + (0.0, 0.5 - _GAUSS_OFFSET, 0.5 + _GAUSS_OFFSET)[i % 3])
    a = np.exp(u)
    dark, rate = np.empty(len(u)), np.empty(len(u))
    chi, value, slope = np.zeros(knots), np.empty(knots), np.empty(knots)
    out = np.empty((len(cosmologies), len(interval)))
    loiters = np.zeros(len(cosmologies), dtype=np.bool_)
    for m in range(len(cosmologies)):
        omega_m, omega_de = cosmologies[m, 0], cosmologies[m, 1]
        omega_k = 1 - omega_m - omega_de
        if m == 0 or not _same_dark_energy(cosmologies[m], cosmologies[m - 1]):
            _dark_energy(cosmologies[m], u, a, dark)
        for i in range(len(u)):
            rate[i] = step / math.sqrt(omega_m * a[i] + omega_k + omega_de * dark[i])
        for k in range(1, knots):
            chi[k] = chi[k - 1] + 0.5 * (rate[3 * k - 2] + rate[3 * k - 1])
        _transverse(chi, omega_k, value, slope)
        for k in range(knots):
            slope[k] *= rate[3 * k]
            loiters[m] |= rate[3 * k] * _LOITERING > step and omega_k < 0
        for i in range(len(interval)):
            k, t = interval[i], fraction[i]
            rise = value[k + 1] - value[k]
            bend = (1 - t) * (slope[k] - rise) + t * (rise - slope[k + 1])
            transverse = value[k] + t * (rise + (1 - t) * bend)
            out[m, i] = stretch[i] * transverse if transverse > 0 else np.nan
    return out, loiters


@inlined
def _transverse(chi: Floats, omega_k: float, value: Floats, slope: Floats) -> None:
    """Fill in the transverse distance and its derivative; it stays negative past the antipode.

    One series in Ok chi^2 serves open, flat and closed models, and vectorises.
    """
    for k in range(len(chi)):
        x = omega_k * chi[k] ** 2
        odd = even = 0.0
        for term in range(len(_SINH)):
            odd, even = odd * x + _SINH[term], even * x + _COSH[term]
        value[k], slope[k] = odd * chi[k], even
    root = math.sqrt(abs(omega_k))
    for k in range(len(chi)):
        angle = root * chi[k]
        if angle > math.pi and omega_k > 0:
            value[k], slope[k] = math.sinh(angle) / root, math.cosh(angle)
        elif angle > math.pi:
            value[k], slope[k] = (math.pi - angle) / root, -1.0
