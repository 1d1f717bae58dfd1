"""Pearson's system: the one distribution of the system that has four given moments.

In units of the standard deviation from the mean, with skewness γ and kurtosis β, the density obeys

    f'/f = -(c1 + d x) / (c0 + c1 x + c2 x²)
    c0 = 4β - 3γ²,   c1 = γ (β + 3),   c2 = 2β - 3γ² - 6,   d = 10β - 12γ² - 18

and the roots of the denominator decide the type.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from irobust.arrays import Bools, Floats, Ints
from irobust.checks.ir_pdf import families
from irobust.errors import InputError

TYPES = ("normal", "I", "II", "III", "IV", "V", "VI", "VII")
# Types II and VII (Student's t) are the symmetric cases of I and IV.
_FAMILIES = {
    families.NORMAL: (0,),
    families.BETA: (1, 2),
    families.GAMMA: (3,),
    families.TYPE_IV: (4, 7),
    families.INVERSE_GAMMA: (5,),
    families.BETA_PRIME: (6,),
}
# Moments this close to a border between types take the border's own form.
_BORDER = 1e-6
# Cell edges in standard deviations from the mean: 0.02 apart there, and 2% apart out to 200.
_CELL_EDGES = np.sinh(np.linspace(-6, 6, 601))


def moments(values: Floats, weights: Floats | Ints | None = None) -> Floats:
    """Return the mean, standard deviation, skewness and kurtosis along the last axis.

    `weights` says how often each value occurs. The deviation divides by n - 1, as the Gaussian
    σ does; the other two are the uncorrected ratios of central moments, NaN without any spread.
    """
    weights = np.ones(np.shape(values)) if weights is None else weights
    total = weights.sum(axis=-1)
    mean = (weights * values).sum(axis=-1) / total
    deviation = values - mean[..., None]
    square = deviation * deviation
    m2, m3, m4 = ((weights * square * each).sum(axis=-1) / total for each in (1, deviation, square))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.array([mean, np.sqrt(m2 * total / (total - 1)), m3 / m2**1.5, m4 / m2**2])


def has_template(std: Floats, skewness: Floats, kurtosis: Floats) -> Bools:
    """Say whether moments belong to a density. A sample of only two values has β = γ² + 1."""
    return (std > 0) & np.isfinite(std + kurtosis) & (kurtosis > (skewness**2 + 1) * (1 + _BORDER))


class Pearson:
    """The Pearson distribution of the given moments; `kurtosis` is 3 for a normal.

    The moments may be arrays, which broadcast against each other and against the points.
    """

    def __init__(
        self, mean: ArrayLike, std: ArrayLike, skewness: ArrayLike, kurtosis: ArrayLike
    ) -> None:
        given = (np.asarray(each, dtype=np.float64) for each in (mean, std, skewness, kurtosis))
        self.mean, self.std, self.skewness, self.kurtosis = np.broadcast_arrays(*given)
        if not has_template(self.std, self.skewness, self.kurtosis).all():
            raise InputError(
                "No Pearson distribution has these moments: it needs a positive standard "
                "deviation and kurtosis > skewness² + 1, so three or more different values."
            )
        self._type, (origin, scale, self._a, self._b) = _standard_form(
            np.abs(self.skewness), self.kurtosis
        )
        unit = np.where(self.skewness < 0, -self.std, self.std)
        self._origin, self._scale = self.mean + unit * origin, unit * scale

    @property
    def type(self) -> str:
        """The type of a single distribution: "I" to "VII", or "normal"."""
        return TYPES[self._type.item()]

    @property
    def support(self) -> tuple[Floats, Floats]:
        """The lower and the upper end of the support."""
        ends = np.empty((2, *self._type.shape))
        for family, types in _FAMILIES.items():
            each = np.multiply.outer([family.low, family.high], self._scale) + self._origin
            ends = np.where(np.isin(self._type, types), each, ends)
        return ends.min(axis=0), ends.max(axis=0)

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the density."""
        y = self._standardise(x)
        log_pdf = np.where(np.isnan(y), np.nan, -np.inf)
        for family, members, a, b in self._by_family(y.shape):
            inside = members & (y > family.low) & (y < family.high)
            log_pdf[inside] = family.log_pdf(y[inside], a[inside], b[inside])
        return np.asarray(np.exp(log_pdf) / np.abs(self._scale))

    def log_tails(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """Return ln P(X ≤ x) and ln P(X > x)."""
        y = self._standardise(x)
        lower, upper = np.full(y.shape, np.nan), np.full(y.shape, np.nan)
        for family, members, a, b in self._by_family(y.shape):
            below, above = members & (y <= family.low), members & (y >= family.high)
            lower[below], upper[below] = -np.inf, 0.0
            lower[above], upper[above] = 0.0, -np.inf
            inside = members & (y > family.low) & (y < family.high)
            lower[inside], upper[inside] = family.log_tails(y[inside], a[inside], b[inside])
        mirrored = self._scale < 0
        return np.where(mirrored, upper, lower), np.where(mirrored, lower, upper)

    def sigma(self, x: ArrayLike) -> Floats:
        """Return Φ⁻¹(P(X ≤ x)): the normal deviate with the same tail, ±inf outside the support.

        It is (x - mean) / std for a normal, and ±2.58 encloses 99% of any type.
        """
        lower, upper = self.log_tails(x)
        size = -special.ndtri_exp(np.minimum(lower, upper))
        return np.where(lower < upper, -size, size)

    def quantile(self, sigma: ArrayLike) -> Floats:
        """Return the x that lies at `sigma`, by bisection in asinh((x - mean) / std)."""
        target = np.asarray(sigma, dtype=np.float64)
        middle = np.zeros(np.broadcast_shapes(target.shape, self.mean.shape))
        for step in 32.0 / 2.0 ** np.arange(48):
            below = self.sigma(self.mean + self.std * np.sinh(middle)) < target
            middle = middle + np.where(below, step, -step)
        return np.asarray(np.clip(self.mean + self.std * np.sinh(middle), *self.support))

    def _standardise(self, x: ArrayLike) -> Floats:
        return np.asarray((np.asarray(x, dtype=np.float64) - self._origin) / self._scale)

    def _by_family(
        self, shape: tuple[int, ...]
    ) -> Iterator[tuple[families.Family, Bools, Floats, Floats]]:
        present = set(self._type.flat)
        a, b = np.broadcast_to(self._a, shape), np.broadcast_to(self._b, shape)
        for family, types in _FAMILIES.items():
            if present.intersection(types):
                yield family, np.broadcast_to(np.isin(self._type, types), shape), a, b


def lower_bound(
    template: Pearson, height: float, mocks: int, rng: np.random.Generator, resamples: int = 1000
) -> float:
    """Return the paper's X of "more than X σ at 95%", or NaN where there is no finite one.

    `resamples` times, `mocks` values are drawn from the template, a new template is fitted to
    them, and the height's σ is taken under it. X is the 5% quantile of these, counted in the
    direction in which the height deviates, and at least 0. The draws are multinomial counts in
    narrow cells, so that 10,000 mocks cost no more than 100.
    """
    edges = np.unique(np.clip(template.mean + template.std * _CELL_EDGES, *template.support))
    share = np.diff(np.exp(template.log_tails(edges)[0])).clip(0)
    reached = share > 1e-12
    centres = ((edges[1:] + edges[:-1]) / 2)[reached]
    counts = rng.multinomial(mocks, share[reached] / share[reached].sum(), size=resamples)
    refitted = moments(centres, counts)
    refitted = refitted[:, has_template(*refitted[1:])]
    if not refitted.size:
        return np.nan
    direction = 1 if template.sigma(height) >= 0 else -1
    bound = np.quantile(direction * Pearson(*refitted).sigma(height), 0.05, method="lower")
    return max(0.0, float(bound)) if bound < np.inf else np.nan


def _standard_form(gamma: Floats, beta: Floats) -> tuple[Ints, Floats]:
    """Return the type, and (origin, scale, a, b) of its family, for a skewness γ ≥ 0."""
    c0, c1 = 4 * beta - 3 * gamma**2, gamma * (beta + 3)
    c2, d = 2 * beta - 3 * gamma**2 - 6, 10 * beta - 12 * gamma**2 - 18
    discriminant = c1**2 - 4 * c0 * c2
    symmetric, linear = gamma < _BORDER, np.abs(c2) < _BORDER
    # A gamma distribution this symmetric has a shape parameter that no float can resolve.
    normal = (gamma < 100 * _BORDER) & linear
    double_root = np.abs(discriminant) < _BORDER * c1**2
    kind = np.select(
        [normal, linear, symmetric & (c2 < 0), symmetric, c2 < 0, double_root, discriminant < 0],
        [0, 3, 2, 7, 1, 5, 4],
        default=6,
    )
    # Each type's formulae are evaluated everywhere, and are NaN where the type is another.
    with np.errstate(all="ignore"):
        root = np.sqrt(np.abs(discriminant))
        near, centre = -2 * c0 / (c1 + root), -c1 / (2 * c2)
        gap = root / np.abs(c2)
        a = 1 - (c1 + d * near) / root
        twist = (c1 + d * centre) / c2
        beta_form = (near, gap, a, 2 - d / c2 - a)
        type_iv_form = (centre, gap / 2, d / (2 * c2), 2 * twist / gap)
        forms = [
            (0.0, 1.0, 0.0, 0.0),
            beta_form,
            beta_form,
            (-2 / gamma, gamma / 2, 4 / gamma**2, 0.0),
            type_iv_form,
            (centre, -twist, d / c2 - 1, 0.0),
            (near, gap, a, d / c2 - 1),
            type_iv_form,
        ]
    return kind, np.array([np.choose(kind, choices) for choices in zip(*forms, strict=True)])
