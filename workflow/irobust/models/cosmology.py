"""The cosmological models, and the domain in which their expansion rate is real."""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.jit import compiled
from irobust.models.base import Model
from irobust.models.distances import distance_modulus

#: H^2 must be positive up to this redshift, or to the catalogue's largest if that is higher.
Z_REGULAR = 2.0
_LABELS = {"omega_m": r"$\Omega_\mathrm{m}$", "omega_lambda": r"$\Omega_\Lambda$", "w": "$w$"}


def omega_lambda_max(omega_m: ArrayLike, z_max: float = Z_REGULAR) -> Floats:
    """Return the largest Omega_L with H^2 > 0 up to `z_max`: the extended no-Big-Bang line.

    With a = 1 + z, H^2 vanishes where Omega_L = a^2 (1 + Om (a - 1)) / (a^2 - 1). For Om > 0 this
    is least at the root of (a - 1)^2 (a + 2) = 2 / Om, and otherwise it falls for ever. So the
    bound is its value at that root or at 1 + z_max, whichever comes first.
    """
    values = np.array(omega_m, dtype=float)
    return _largest_lambda(values.ravel(), 1.0 + z_max).reshape(values.shape)


@compiled
def _largest_lambda(omega_m: Floats, a_max: float) -> Floats:
    largest = np.empty(len(omega_m))
    for i, matter in enumerate(omega_m):
        x = 1 / max(matter, 1e-150) - 1
        root = 2 * (math.cosh(math.acosh(x) / 3) if x >= 1 else math.cos(math.acos(x) / 3))
        a = min(root, a_max)
        largest[i] = a**2 * (1 + matter * (a - 1)) / (a**2 - 1)
    return largest


class Cosmology(Model):
    """A Hubble diagram. The offset holds H0 and the absolute magnitude."""

    @abstractmethod
    def contents(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """Return Omega_m, the dark energy's density and its w, each (M,)."""

    @property
    def labels(self) -> tuple[str, ...]:
        """The parameters' usual symbols."""
        return tuple(_LABELS[name] for name in self.parameters)

    def curves(self, theta: Floats, z: Floats) -> Floats:
        """Return 5 log10(H0 d_L / c)."""
        return distance_modulus(*self.contents(theta), z)

    def shift(self, catalogue: Catalogue) -> Floats:
        """Swap the factor (1 + z) of d_L for (1 + z_helio)."""
        if catalogue.z_helio is None:
            return super().shift(catalogue)
        return 5 * np.log10((1 + catalogue.z_helio) / (1 + catalogue.z))


class CurvedLCDM(Cosmology):
    """-10 < Omega_m < 10 and -20 < Omega_L < 10, below the extended no-Big-Bang line."""

    name = "lcdm"
    parameters = ("omega_m", "omega_lambda")

    def __init__(self, z_max: float = Z_REGULAR) -> None:
        self.z_max = max(z_max, Z_REGULAR)
        a = 1 + self.z_max
        corner = (-20 * (1 - a**-2) - 1) / (a - 1)  # where the line meets Omega_L = -20
        self.bounds = np.array([[max(corner, -10.0), 10.0], [-20.0, 10.0]])

    def limits(self, leading: Floats) -> tuple[Floats, Floats]:
        """Cut the box at the line."""
        low, high = super().limits(leading)
        if leading.shape[1] == 1:
            high = np.minimum(high, omega_lambda_max(leading[:, 0], self.z_max))
        return low, high

    def contents(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """Both densities are free."""
        return theta[:, 0], theta[:, 1], np.full(len(theta), -1.0)


class FlatLCDM(Cosmology):
    """The line Omega_L = 1 - Omega_m through the curved model's domain."""

    name = "flat_lcdm"
    parameters = ("omega_m",)

    def __init__(self, z_max: float = Z_REGULAR) -> None:
        a = 1 + max(z_max, Z_REGULAR)
        self.bounds = np.array([[-1 / (a**3 - 1), 10.0]])

    def contents(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """A cosmological constant closes the budget."""
        return theta[:, 0], 1 - theta[:, 0], np.full(len(theta), -1.0)


class FlatWCDM(Cosmology):
    """0 < Omega_m < 1 and -5 < w < 0. On the far edges the other parameter has no effect."""

    name = "flat_wcdm"
    parameters = ("omega_m", "w")
    bounds = np.array([[0.0, 1.0], [-5.0, 0.0]])

    def contents(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """Dark energy closes the budget."""
        return theta[:, 0], 1 - theta[:, 0], theta[:, 1]
