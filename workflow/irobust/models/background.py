"""The expansion since recombination, with radiation, and the sound horizon that it implies.

The universe holds photons, N_eff = 3.044 neutrinos of which one has 0.06 eV, baryons, cold dark
matter, curvature and dark energy. Omega_m includes the massive neutrino. Densities are physical,
omega = Omega h^2, so that H^2 / (100 km/s/Mpc)^2 is their sum. Distances are comoving, in Mpc.
"""

from functools import cache

import numpy as np
from scipy.special import roots_genlaguerre, roots_legendre

from irobust.arrays import Floats
from irobust.models.distances import SPEED_OF_LIGHT, Contents

#: Photons at 2.7255 K, each of the three neutrinos while relativistic, and the massive one today.
PHOTONS, NEUTRINO, MASSIVE = 2.472975e-5, 5.698680e-6, 6.448994e-4
#: The range of Omega_m. With the CMB, it is that of h from 1.7 to 0.27.
MATTER = (0.05, 2.0)
#: The coefficients of `recombination_terms` in ln(1 + z) of last scattering and of the baryon drag.
#: tests/benchmarks/recombination.py fits them to CAMB.
RECOMBINATION = np.array(
    [
        [6.9952747, -0.0280944, -0.0305711, 0.0116322, 0.0240234, 0.0103477],
        [6.9667939, 0.0470599, -0.0257861, 0.0049432, 0.0136261, 0.0084691],
    ]
)
# Three momenta stand for the Fermi-Dirac distribution. Both of its limits are kept exact.
_MOMENTA, _SHARES = roots_genlaguerre(3, 2)
_SHARES /= 1 + np.exp(-_MOMENTA)
_SHARES /= _SHARES.sum()
_MOMENTA *= NEUTRINO / (_SHARES @ _MOMENTA)
_gauss_legendre = cache(roots_legendre)


class Background:
    """M universes, of given `contents` and densities (M,) of baryons and of those with dark matter.

    All is NaN where w0 + wa > 0, since dark energy then rules the early times, and outside the
    range of Omega_m in which this has been compared with CAMB.
    """

    def __init__(self, contents: Contents, omega_b: Floats, omega_bc: Floats) -> None:
        omega_m, omega_de, self._w0, self._wa = contents.table().T[:, :, None]
        self._baryons, self._cold = omega_b[:, None], omega_bc[:, None]
        allowed = (omega_m >= MATTER[0]) & (omega_m <= MATTER[1])
        allowed &= self._w0 + self._wa <= 0
        h2 = (self._cold + MASSIVE) / np.where(allowed, omega_m, np.nan)
        self.h = np.sqrt(h2[:, 0])
        self._curvature = (1 - omega_m - omega_de) * h2
        self._dark = omega_de * h2 - PHOTONS - 2 * NEUTRINO

    def recombination_terms(self) -> Floats:
        """Return a quadratic's terms (M, 6) in the logarithms of omega_b and of H at z = 1090."""
        x = np.log(self._baryons[:, 0] / 0.0222)
        y = np.log(self.radial(np.array([1090.0]))[:, 0] / 0.19)
        return np.column_stack([np.ones(len(x)), x, y, x * x, x * y, y * y])

    def acoustic_scales(self) -> tuple[Floats, Floats]:
        """Return theta* (M,), the sound horizon's angle at last scattering, and r_d (M,)."""
        star, drag = np.exp(-RECOMBINATION @ self.recombination_terms().T)[:, :, None]
        horizon = self._travelled(0 * star, star, 10, sound=True)
        r_d = horizon + self._travelled(star, drag, 1, sound=True)
        return (horizon / self._curved(self._travelled(star, 1.0, 28)))[:, 0], r_d[:, 0]

    def radial(self, z: Floats) -> Floats:
        """Return D_H = c / H, (M, K)."""
        return self._conformal_rate(1 / (1 + z)) / (1 + z) ** 2

    def transverse(self, z: Floats) -> Floats:
        """Return D_M, (M, K), at the redshifts of galaxies."""
        distinct, place = np.unique(z, return_inverse=True)
        a = 1 / (1 + np.append(0, distinct)[None])
        return self._curved(self._travelled(a[:, 1:], a[:, :-1], 4).cumsum(axis=1))[:, place]

    def _conformal_rate(self, a: Floats) -> Floats:
        """Return c / (a^2 H), (M, K): how far light travels for each unit of the scale factor."""
        dark = np.exp((1 - 3 * (self._w0 + self._wa)) * np.log(a) - 3 * self._wa * (1 - a))
        total = PHOTONS + 2 * NEUTRINO + a * (self._cold + a * self._curvature) + self._dark * dark
        mass = np.square(MASSIVE * a)
        total += sum(w * np.sqrt(q * q + mass) for q, w in zip(_MOMENTA, _SHARES, strict=True))
        return np.asarray(SPEED_OF_LIGHT / 100 / np.sqrt(total))

    def _travelled(
        self, start: Floats, end: Floats | float, count: int, sound: bool = False
    ) -> Floats:
        """Return how far light or sound goes between scale factors (M, K), by `count` nodes."""
        nodes, weights = _gauss_legendre(count)
        low, width = np.sqrt(start)[..., None], (np.sqrt(end) - np.sqrt(start))[..., None]
        root = (low + width * (nodes + 1) / 2).reshape(len(low), -1)
        rate = root * self._conformal_rate(root**2)
        if sound:
            rate /= np.sqrt(3 + 2.25 * self._baryons / PHOTONS * root**2)
        return np.asarray(rate.reshape(len(rate), -1, count) @ weights * width[..., 0])

    def _curved(self, distance: Floats) -> Floats:
        """Turn distances along the line of sight into transverse ones; NaN past the antipode."""
        angle = np.sqrt(np.abs(self._curvature)) * distance * 100 / SPEED_OF_LIGHT + 1e-30
        closed = np.sin(np.where(angle < np.pi, angle, np.nan))
        return np.asarray(distance * np.where(self._curvature > 0, np.sinh(angle), closed) / angle)
