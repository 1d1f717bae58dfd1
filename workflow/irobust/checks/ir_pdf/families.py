"""The members of Pearson's system in their standard forms, in logarithms.

Every function takes flat arrays of one length: a point y inside the support, and two shape
parameters a and b, of which a family may ignore some. SciPy's special functions give the tails
until they underflow, near 37σ, and a quadrature of the log-density takes over from there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from irobust.arrays import Floats

_UNDERFLOW = 1e-250
_LAGUERRE = special.roots_laguerre(24)
_LEGENDRE = special.roots_legendre(48)


class Family(NamedTuple):
    """A support, the log-density, and the logarithms of the lower and the upper tail."""

    low: float
    high: float
    log_pdf: Callable[[Floats, Floats, Floats], Floats]
    log_tails: Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]


def _far_tail(log_density: Callable[[Floats], Floats], start: Floats, slope: Floats) -> Floats:
    """Return ln ∫ exp(log_density) from `start` on downhill, where it is nearly exponential."""
    nodes, weights = (each[:, None] for each in _LAGUERRE)
    terms = log_density(start - nodes / slope) + nodes + np.log(weights)
    return np.asarray(special.logsumexp(terms, axis=0) - np.log(np.abs(slope)))


def _log_beta_cdf(logit: Floats, a: Floats, b: Floats) -> Floats:
    """Return ln I_y(a, b) at logit = ln(y / (1 - y)), which keeps the digits of both ends."""
    value = special.betainc(a, b, special.expit(logit))
    result: Floats = np.log(value.clip(_UNDERFLOW))
    far = value < _UNDERFLOW
    if far.any():
        logit, a, b = logit[far], a[far], b[far]
        result[far] = _far_tail(
            lambda u: a * special.log_expit(u) + b * special.log_expit(-u) - special.betaln(a, b),
            logit,
            a - (a + b) * special.expit(logit),
        )
    return result


def _beta_tails(logit: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    return _log_beta_cdf(logit, a, b), _log_beta_cdf(-logit, b, a)


def _gamma_tails(y: Floats, a: Floats) -> tuple[Floats, Floats]:
    values = np.array([special.gammainc(a, y), special.gammaincc(a, y)])
    tails = np.log(values.clip(_UNDERFLOW))
    side, far = np.nonzero(values < _UNDERFLOW)
    if far.size:
        y, a = y[far], a[far]
        tails[side, far] = _far_tail(
            lambda u: a * u - np.exp(u) - special.gammaln(a), np.log(y), a - y
        )
    return tails[0], tails[1]


def _log_sine_integral(end: Floats, power: Floats, rate: Floats) -> Floats:
    """Return ln ∫ sin^power(φ) exp(rate φ) dφ from 0 to an `end` at or before the peak.

    The integrand is log-concave, so Gauss-Legendre is spent only on the stretch where it is
    within e^-40 of its value at the end.
    """

    def log_integrand(angle: Floats) -> Floats:
        return power * np.log(np.sin(angle)) + rate * angle

    top = log_integrand(end)
    reach = end
    for _ in range(60):
        shorter = reach / 2
        negligible = log_integrand(end - shorter) < top - 40
        if not negligible.any():
            break
        reach = np.where(negligible, shorter, reach)
    nodes, weights = _LEGENDRE
    relative = np.exp(log_integrand(end - reach * (nodes[:, None] + 1) / 2) - top)
    return np.asarray(top + np.log(weights @ relative * reach / 2))


def _type_iv_log_norm(m: Floats, nu: Floats) -> Floats:
    """Return ln ∫ (1 + y²)^-m exp(-ν arctan y) dy."""
    ratio = special.loggamma(m + 0.5j * nu).real - special.gammaln(m)
    return np.asarray(special.betaln(m - 0.5, 0.5) - 2 * ratio)


def _type_iv_log_pdf(y: Floats, m: Floats, nu: Floats) -> Floats:
    return np.asarray(-m * np.log1p(y**2) - nu * np.arctan(y) - _type_iv_log_norm(m, nu))


def _type_iv_tails(y: Floats, m: Floats, nu: Floats) -> tuple[Floats, Floats]:
    # With y = cot φ the upper tail is ∫ sin^(2m-2) φ exp(ν (φ - π/2)) dφ from 0, and the lower
    # is its mirror image. Whichever does not hold the peak is integrated.
    power = 2 * m - 2
    side = np.where(power * y + nu >= 0, 1.0, -1.0)
    outer = _log_sine_integral(np.arctan2(1, side * y), power, side * nu)
    outer = outer - side * nu * np.pi / 2 - _type_iv_log_norm(m, nu)
    inner = np.log1p(-np.exp(outer))
    return np.where(side > 0, inner, outer), np.where(side > 0, outer, inner)


NORMAL = Family(
    -np.inf,
    np.inf,
    lambda y, a, b: -(y**2 + np.log(2 * np.pi)) / 2,
    lambda y, a, b: (special.log_ndtr(y), special.log_ndtr(-y)),
)
BETA = Family(
    0.0,
    1.0,
    lambda y, a, b: (a - 1) * np.log(y) + (b - 1) * np.log1p(-y) - special.betaln(a, b),
    lambda y, a, b: _beta_tails(special.logit(y), a, b),
)
BETA_PRIME = Family(
    0.0,
    np.inf,
    lambda y, a, b: (a - 1) * np.log(y) - (a + b) * np.log1p(y) - special.betaln(a, b),
    lambda y, a, b: _beta_tails(np.log(y), a, b),
)
GAMMA = Family(
    0.0,
    np.inf,
    lambda y, a, b: (a - 1) * np.log(y) - y - special.gammaln(a),
    lambda y, a, b: _gamma_tails(y, a),
)
INVERSE_GAMMA = Family(
    0.0,
    np.inf,
    lambda y, a, b: -(a + 1) * np.log(y) - 1 / y - special.gammaln(a),
    lambda y, a, b: _gamma_tails(1 / y, a)[::-1],
)
TYPE_IV = Family(-np.inf, np.inf, _type_iv_log_pdf, _type_iv_tails)
