"""p-values from mocks, and the conventions for writing them."""

from statistics import NormalDist

import numpy as np

from irobust.arrays import Floats, Ints

#: A p-value at or below this is a detection.
ALPHA = 0.05
#: The two-sided chance of 3σ. What is rarer earns a note.
THREE_SIGMA = 2 * NormalDist().cdf(-3)
SIGMA_LABEL = "two-sided"
SIGMA_CONVENTION = (
    "Each σ is two-sided (95% is 2.0σ, 99% is 2.6σ), positive for an excess over the mocks, "
    "and for its bin alone."
)


def sigma_of_p(p: float) -> float:
    """Return the σ outside of which, on both sides together, a normal has probability `p`."""
    return abs(NormalDist().inv_cdf(p / 2))


def rank_p(statistic: float, mock_statistics: Floats) -> float:
    """Return the Monte Carlo p-value (1 + mocks at least as high) / (1 + mocks)."""
    # Written so that a NaN on either side counts against a detection.
    at_least = np.count_nonzero(~(np.asarray(mock_statistics) < statistic))
    return float(1 + at_least) / (1 + len(mock_statistics))


def wilson_hilferty(reduced: Floats, freedom: Floats | Ints | float) -> Floats:
    """Turn χ² over its degrees of freedom into about a unit normal, by its cube root."""
    variance = 2 / (9 * freedom)
    return np.asarray((np.cbrt(reduced) - 1 + variance) / np.sqrt(variance))


def p_text(p: float, mocks: int, tests: int = 1) -> str:
    """Write a p-value, as a bound where it is at its floor, tests / (mocks + 1)."""
    relation = "≤" if p < 1 and p * (mocks + 1) < tests + 1e-9 else "="
    return f"p {relation} {_digits(p)}"


def bounded_p(p: float, floor: float | None) -> str:
    """Write a p-value whose floor is known."""
    return f"p {'≤' if p < 1 and detects(p, floor or 0) else '='} {_digits(p)}"


def _digits(p: float) -> str:
    return np.format_float_positional(p, 2, fractional=False, trim="-") if p >= 1e-6 else f"{p:.2g}"


def describe_p(p: float, mocks: int, tests: int = 1) -> str:
    """Write a p-value, and the number of mocks behind it."""
    return f"{p_text(p, mocks, tests)} with {mocks:,} mock{'' if mocks == 1 else 's'}"


def detects(p_value: float, level: float = ALPHA) -> bool:
    """Say whether a p-value is at or below a level, where 3 * (1 / 60) counts as 0.05."""
    return p_value <= level * (1 + 1e-9)
