"""The cosmological models, and the domain in which their expansion rate is real."""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from irobust.arrays import Bools, Floats
from irobust.jit import compiled
from irobust.models.base import Model
from irobust.models.distances import Contents, distance_modulus

#: H^2 must be positive up to this redshift, or to the catalogue's largest if that is higher.
Z_REGULAR = 2.0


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

    distance_modulus = True

    def __init__(self, z_max: float = Z_REGULAR) -> None:
        #: H^2 is positive up to this redshift everywhere in the domain.
        self.z_max = max(z_max, Z_REGULAR)

    @abstractmethod
    def contents(self, theta: Floats) -> Contents:
        """Return what the universe holds at each of the points (M, p)."""

    def curves(self, theta: Floats, z: Floats) -> Floats:
        """Return 5 log10(H0 d_L / c)."""
        return distance_modulus(self.contents(theta), z)

    def quantities(self, theta: Floats) -> dict[str, Floats]:
        """Add to the parameters what the model fixes or implies, such as w0 = -1 in LCDM."""
        omega_m, omega_de, w0, wa = self.contents(theta).table().T[:4]
        implied = {"omega_m": omega_m, "omega_lambda": omega_de, "omega_k": 1 - omega_m - omega_de}
        implied |= {"w0": w0, "wa": wa} | ({} if "wa" in self.parameters else {"w": w0})
        return implied | super().quantities(theta)


class CurvedLCDM(Cosmology):
    """-10 < Omega_m < 10 and -20 < Omega_L < 10, below the extended no-Big-Bang line."""

    name = "lcdm"
    parameters = ("omega_m", "omega_lambda")

    def __init__(self, z_max: float = Z_REGULAR) -> None:
        super().__init__(z_max)
        a = 1 + self.z_max
        corner = (-20 * (1 - a**-2) - 1) / (a - 1)  # where the line meets Omega_L = -20
        self.bounds = np.array([[max(corner, -10.0), 10.0], [-20.0, 10.0]])

    def limits(self, leading: Floats) -> tuple[Floats, Floats]:
        """Cut the box at the line."""
        low, high = super().limits(leading)
        if leading.shape[1] == 1:
            high = np.minimum(high, omega_lambda_max(leading[:, 0], self.z_max))
        return low, high

    def contents(self, theta: Floats) -> Contents:
        """Both densities are free."""
        return Contents(theta[:, 0], theta[:, 1])


class FlatLCDM(Cosmology):
    """The line Omega_L = 1 - Omega_m through the curved model's domain."""

    name = "flat_lcdm"
    parameters = ("omega_m",)

    def __init__(self, z_max: float = Z_REGULAR) -> None:
        super().__init__(z_max)
        a = 1 + self.z_max
        self.bounds = np.array([[-1 / (a**3 - 1), 10.0]])

    def contents(self, theta: Floats) -> Contents:
        """A cosmological constant closes the budget."""
        return Contents(theta[:, 0], 1 - theta[:, 0])


class FlatWCDM(Cosmology):
    """0 < Omega_m < 1 and -5 < w < 0. On the far edges the other parameter has no effect."""

    name = "flat_wcdm"
    parameters = ("omega_m", "w")
    bounds = np.array([[0.0, 1.0], [-5.0, 0.0]])

    def contents(self, theta: Floats) -> Contents:
        """Dark energy closes the budget."""
        return Contents(theta[:, 0], 1 - theta[:, 0], theta[:, 1])


class FlatW0Wa(Cosmology):
    """w = w0 + wa z / (1 + z), with 0 < Omega_m < 1, -5 < w0 < 3 and -30 < wa < 10.

    Supernovae alone allow a very negative wa. Nothing asks that matter dominate at early times.
    """

    name = "flat_w0wa"
    parameters = ("omega_m", "w0", "wa")
    bounds = np.array([[0.0, 1.0], [-5.0, 3.0], [-30.0, 10.0]])
    usual = (0.3, -1.0, 0.0)

    def spurious(self, theta: Floats) -> Bools:
        """There is a second minimum without matter, which dark energy with w0 + wa ~ 0 mimics."""
        return theta[..., 0] < 1e-3

    def contents(self, theta: Floats) -> Contents:
        """Dark energy closes the budget."""
        return Contents(theta[:, 0], 1 - theta[:, 0], theta[:, 1], theta[:, 2])
