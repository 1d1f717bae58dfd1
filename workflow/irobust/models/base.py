"""The interface between a model and everything that uses one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.errors import InputError
from irobust.labels import Symbol, symbol

#: Step of numerical derivatives, as a share of a parameter's range.
STEP = 1e-5


class Model(ABC):
    """A curve y(x; theta) with p parameters, their domain and their prior.

    A subclass sets `name`, `parameters` and `bounds`, and writes `curves`. It overrides `limits`
    if its domain is not a box. The prior has unit density, except for the parameters in `prior`.
    """

    name: str
    parameters: tuple[str, ...]
    #: The box (p, 2) that holds the domain.
    bounds: Floats
    #: Whether a free constant is added to the curve. It is marginalised, and not in theta.
    offset = True
    #: Whether the curve is linear in theta and theta is unbounded, so that all is analytic.
    linear = False
    #: Whether x is a redshift and y a distance modulus.
    supernovae = True
    #: Whether the curve is 5 log10 of a luminosity distance, whose factor (1 + z) is heliocentric.
    distance_modulus = False
    #: Whether the curves are smooth enough in x to be tabulated and interpolated.
    smooth = True
    #: A point (p,) from which every search for the best fit starts too, if there is a usual one.
    usual: tuple[float, ...] | None = None
    #: Mean and standard deviation of each parameter that has a Gaussian prior.
    prior: Mapping[str, tuple[float, float]] = {}

    @abstractmethod
    def curves(self, theta: Floats, z: Floats) -> Floats:
        """Return y (M, N) for M points of the domain; NaN where a row has zero likelihood."""

    @property
    def symbols(self) -> tuple[Symbol, ...]:
        """The parameters' symbols, each as `.text`, `.html` and `.label`."""
        return tuple(symbol(name) for name in self.parameters)

    @property
    def labels(self) -> tuple[str, ...]:
        """The parameters' names as Matplotlib labels."""
        return tuple(each.label for each in self.symbols)

    @property
    def free(self) -> int:
        """The number of fitted numbers, the offset included."""
        return len(self.parameters) + self.offset

    def limits(self, leading: Floats) -> tuple[Floats, Floats]:
        """Return the range (M,), (M,) of parameter k, given the k before it, (M, k)."""
        low, high = self.bounds[leading.shape[1]]
        return np.full(len(leading), low), np.full(len(leading), high)

    def shift(self, catalogue: Catalogue) -> Floats:
        """Return the part (N,) of each row's prediction that needs more than its x.

        In a distance modulus, it swaps the factor (1 + z) for (1 + z_helio).
        """
        if not self.distance_modulus or catalogue.z_helio is None:
            return np.zeros(len(catalogue))
        return 5 * np.log10((1 + catalogue.z_helio) / (1 + catalogue.z))

    def contains(self, theta: Floats) -> Bools:
        """Tell which of the points (M, p) lie in the domain."""
        inside = np.ones(len(theta), dtype=bool)
        for k in range(theta.shape[1]):
            low, high = self.limits(theta[:, :k])
            inside &= (low <= theta[:, k]) & (theta[:, k] <= high)
        return inside

    def spurious(self, theta: Floats) -> Bools:
        """Tell at which points (..., p) a minimum only mimics one that has a physical meaning."""
        return np.zeros(theta.shape[:-1], dtype=bool)

    def predict(self, theta: Floats, z: Floats) -> Floats:
        """Return y (M, N), without the offset, for any points (M, p); NaN outside the domain."""
        theta = np.atleast_2d(np.asarray(theta, dtype=float))
        z = np.asarray(z, dtype=float)
        inside = self.contains(theta)
        if inside.all():
            return self.curves(theta, z)
        values = np.full((len(theta), len(z)), np.nan)
        if inside.any():
            values[inside] = self.curves(theta[inside], z)
        return values

    def jacobian(self, theta: Floats, z: Floats) -> Floats:
        """Return dy/dtheta (N, p) at one point; one-sided at the domain's edge."""
        return self.slopes(lambda points: self.predict(points, z), theta).T

    def slopes(self, function: Callable[[Floats], Floats], theta: Floats) -> Floats:
        """Return the derivatives (p, N) of a function (M, p) -> (M, N); one-sided beside a NaN."""
        step = np.ones(len(theta)) if self.linear else STEP * np.ptp(self.bounds, axis=1)
        values = function(np.vstack([theta, theta + np.diag(step), theta - np.diag(step)]))
        up, down = values[1 : 1 + len(step)] - values[0], values[0] - values[1 + len(step) :]
        slope = np.where(np.isnan(up), down, np.where(np.isnan(down), up, (up + down) / 2))
        return np.asarray(slope / step[:, None])

    def quantities(self, theta: Floats) -> dict[str, Floats]:
        """Return by name all that a constraint can be put on, each (M,), at points (M, p)."""
        return dict(zip(self.parameters, theta.T, strict=True))

    def from_cube(self, cube: Floats) -> Floats:
        """Map points (M, p) of the unit cube onto the domain, one parameter after the other."""
        theta = np.empty_like(cube)
        for k in range(cube.shape[1]):
            low, high = self.limits(theta[:, :k])
            theta[:, k] = low + cube[:, k] * (high - low)
        return theta

    def to_cube(self, theta: Floats) -> Floats:
        """Undo `from_cube`."""
        cube = np.empty_like(theta)
        for k in range(theta.shape[1]):
            low, high = self.limits(theta[:, :k])
            cube[:, k] = (theta[:, k] - low) / (high - low)
        return cube

    def set_prior(self, prior: Mapping[str, Sequence[float]]) -> None:
        """Give some parameters a Gaussian prior, as {name: (mean, standard deviation)}."""
        checked = {}
        for name, values in prior.items():
            if name not in self.parameters:
                raise InputError(
                    f"The prior names {name!r}, but the parameters of {self.name} are "
                    f"{', '.join(self.parameters)}."
                )
            mean, width = number_pair(values, f"The prior of {name}", "[mean, sigma]")
            if width <= 0:
                raise InputError(f"The prior of {name} needs a positive sigma, not {width:g}.")
            checked[name] = (mean, width)
        self.prior = checked

    def gaussian_prior(self) -> tuple[Floats, Floats, float]:
        """Return the prior's means (p,), precisions (p,) and ln of its peak density.

        A parameter without a Gaussian prior has precision zero.
        """
        pairs = np.array([self.prior.get(name, (0.0, np.inf)) for name in self.parameters])
        precision = pairs[:, 1] ** -2.0
        peak = 0.5 * np.log(precision[precision > 0] / (2 * np.pi)).sum()
        return pairs[:, 0], precision, float(peak)

    def log_prior(self, theta: Floats) -> Floats:
        """Return ln of the prior density (M,) at points (M, p) of the domain."""
        if not self.prior:
            return np.zeros(len(theta))
        mean, precision, peak = self.gaussian_prior()
        return peak - 0.5 * (theta - mean) ** 2 @ precision


def number_pair(values: Sequence[float], what: str, form: str) -> tuple[float, float]:
    """Check a pair of finite numbers from the user."""
    try:
        first, second = (float(value) for value in values)
    except (TypeError, ValueError):
        first = second = np.nan
    if not np.isfinite([first, second]).all():
        raise InputError(f"{what} must be two finite numbers, {form}, not {values!r}.")
    return first, second
