"""The phenomenological model, linear in its parameters."""

import numpy as np

from irobust.arrays import Floats
from irobust.errors import InputError
from irobust.models.base import Model

#: Past this degree the powers of z are too nearly parallel for float64 on a small subset.
MAX_DEGREE = 4


class Polynomial(Model):
    """m(z) = offset + lambda_1 z + ... + lambda_j z^j, plus 5 log10 z with `hubble_law`."""

    name = "polynomial"
    linear = True

    def __init__(self, degree: int = 2, hubble_law: bool = False) -> None:
        if not isinstance(degree, int) or not 1 <= degree <= MAX_DEGREE:
            raise InputError(f"The polynomial's degree must be 1 to {MAX_DEGREE}, not {degree!r}.")
        self.hubble_law = hubble_law
        self.powers = np.arange(1, degree + 1)
        self.parameters = tuple(f"lambda_{power}" for power in self.powers)
        self.bounds = np.tile([-np.inf, np.inf], (degree, 1))

    def curves(self, theta: Floats, z: Floats) -> Floats:
        """Return the polynomial without its constant."""
        values: Floats = theta @ z ** self.powers[:, None]
        return values + 5 * np.log10(z) if self.hubble_law else values
