"""The catalogue: measurements y(x) with their errors, named for supernovae as mu(z)."""

import copy
import hashlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from irobust.arrays import Floats, Ints
from irobust.covariance import Covariance
from irobust.errors import InputError


class Catalogue:
    """N measurements and their errors. The arrays are read-only copies.

    Args:
        z: Redshifts, or the abscissa of any other observable.
        mu: Distance moduli, up to a constant, or the other observable.
        sigma: Independent errors. Give these or `covariance`.
        covariance: The total N x N covariance; `sigma` is then the root of its diagonal.
        names: One name a row; they may repeat. The default is the row number, from 1.
        z_helio: Heliocentric redshifts, for the factor (1 + z) of the luminosity distance.
        columns: Other columns by name, for cuts and directed splits.
        source: A record of what was read, as plain JSON values.
        sigma_extra: What `normalise` added to the errors.
        error_scale: What `normalise` multiplied the errors by.
    """

    def __init__(
        self,
        z: ArrayLike,
        mu: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        covariance: ArrayLike | None = None,
        names: ArrayLike | None = None,
        z_helio: ArrayLike | None = None,
        columns: Mapping[str, ArrayLike] | None = None,
        source: Mapping[str, Any] | None = None,
        sigma_extra: float = 0.0,
        error_scale: float = 1.0,
    ) -> None:
        self.z = _numbers("z", z)
        rows = len(self.z)
        if rows == 0:
            raise InputError("The catalogue has no rows.")
        self.mu = _numbers("mu", mu, rows)
        self.z_helio = None if z_helio is None else _numbers("z_helio", z_helio, rows)
        #: The covariance up to a factor: the errors' is `correlation.matrix * variance_ratio`.
        self.correlation = None if covariance is None else Covariance(covariance, rows)
        self.sigma = _errors(sigma, self.correlation, rows)
        labels = np.arange(1, rows + 1).astype(f"U{len(str(rows))}") if names is None else names
        self.names: NDArray[np.str_] = _column("names", np.asarray(labels).astype(str), rows)
        self.columns = {key: _column(key, value, rows) for key, value in (columns or {}).items()}
        self.source = dict(source or {})
        self.sigma_extra = float(sigma_extra)
        self.error_scale = float(error_scale)
        self.variance_ratio = 1.0

    def __len__(self) -> int:
        return len(self.z)

    def __repr__(self) -> str:
        errors = "independent errors" if self.correlation is None else "a covariance"
        return f"<Catalogue of {len(self)} rows, z {self.z.min():g} to {self.z.max():g}, {errors}>"

    @cached_property
    def covariance(self) -> Floats | None:
        """The N x N covariance, or None if the errors are independent."""
        if self.correlation is None:
            return None
        matrix = self.correlation.matrix
        return matrix if self.variance_ratio == 1 else _frozen(matrix * self.variance_ratio)

    def whiten(self, residuals: Floats) -> Floats:
        """Turn residuals (..., N) into numbers whose sum of squares is their chi-squared."""
        if self.correlation is None:
            return residuals / self.sigma
        return residuals @ self.correlation.whitener.T / self.variance_ratio**0.5

    def noise(self, rng: np.random.Generator) -> Floats:
        """Draw one set of N errors."""
        unit = rng.standard_normal(len(self))
        if self.correlation is None:
            return unit * self.sigma
        return self.correlation.factor @ unit * float(self.variance_ratio**0.5)

    def with_values(self, mu: ArrayLike) -> "Catalogue":
        """Return the same rows and errors with other measurements."""
        other = copy.copy(self)
        other.mu = _numbers("mu", mu, len(self))
        return other

    def with_scaled_errors(self, scale: float) -> "Catalogue":
        """Return the same measurements with every error multiplied by `scale`."""
        other = copy.copy(self)
        other.__dict__.pop("covariance", None)
        other.sigma = _frozen(self.sigma * scale)
        other.variance_ratio = self.variance_ratio * scale**2
        other.sigma_extra, other.error_scale = 0.0, float(scale)
        return other

    def replace(self, **changes: Any) -> "Catalogue":
        """Return a copy with some of the constructor's arguments changed.

        A new `sigma` drops the covariance, and `covariance=None` keeps only its diagonal.
        """
        fields = self._fields()
        if "sigma" not in changes and "covariance" not in changes:
            fields["covariance"] = self.covariance
        fields |= changes
        if fields.get("covariance") is not None and "sigma" not in changes:
            fields["sigma"] = None
        return Catalogue(**fields)

    def indices(self, rows: ArrayLike) -> Ints:
        """Check rows that are given by indices or by a boolean mask, and return their indices."""
        given = np.atleast_1d(rows)
        try:
            return np.asarray(np.arange(len(self))[given if given.size else []])
        except IndexError as error:
            raise InputError(f"Those are not among the {len(self)} rows: {error}.") from None

    def select(self, rows: ArrayLike) -> "Catalogue":
        """Return the rows given by indices or by a boolean mask; the covariance is cut too."""
        index = self.indices(rows)
        if not index.size:
            raise InputError("The selection has no rows.")
        fields: dict[str, Any] = {
            key: value[index] if isinstance(value, np.ndarray) else value
            for key, value in self._fields().items()
        }
        fields["columns"] = {key: value[index] for key, value in self.columns.items()}
        if self.covariance is not None:
            fields |= {"sigma": None, "covariance": self.covariance[np.ix_(index, index)]}
        return Catalogue(**fields)

    def digest(self) -> str:
        """Return a SHA-256 of the numbers and names that a scan depends on."""
        digest = hashlib.sha256("\0".join(self.names).encode(errors="replace"))
        for values in (self.z, self.mu, self.sigma, self.z_helio, self.covariance):
            digest.update(b"-" if values is None else values.astype("<f8").tobytes())
        return digest.hexdigest()

    def _fields(self) -> dict[str, Any]:
        keys = "z mu sigma names z_helio columns source sigma_extra error_scale"
        return {key: getattr(self, key) for key in keys.split()}


def _frozen(values: NDArray[Any]) -> NDArray[Any]:
    values.flags.writeable = False
    return values


def _column(name: str, values: ArrayLike, rows: int | None) -> NDArray[Any]:
    column = np.array(values)
    if column.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, but has shape {column.shape}.")
    if rows is not None and len(column) != rows:
        raise InputError(f"{name} has {len(column)} rows, but z has {rows}.")
    return _frozen(column)


def _numbers(name: str, values: ArrayLike, rows: int | None = None) -> Floats:
    """Check a column of finite numbers. A masked entry counts as missing."""
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if (mask := getattr(values, "mask", None)) is not None and not callable(mask):
        numbers[np.broadcast_to(mask, numbers.shape)] = np.nan
    numbers = _column(name, numbers, rows)
    if not np.isfinite(numbers).all():
        row = int(np.argmin(np.isfinite(numbers)))
        raise InputError(f"{name} is {numbers[row]} in row {row + 1}; it must be finite.")
    return numbers


def _errors(sigma: ArrayLike | None, correlation: Covariance | None, rows: int) -> Floats:
    given = None if sigma is None else _numbers("sigma", sigma, rows)
    if correlation is not None:
        diagonal = _frozen(np.sqrt(np.diag(correlation.matrix)))
        if given is not None and not np.allclose(given, diagonal, rtol=1e-4, atol=0):
            raise InputError(
                "sigma is not the root of the covariance's diagonal. Give the total covariance "
                "alone: if the matrix holds only the systematics, add sigma**2 to its diagonal."
            )
        return diagonal
    if given is None:
        raise InputError("The catalogue needs errors: give sigma or covariance.")
    if (given <= 0).any():
        row = int(np.argmax(given <= 0))
        raise InputError(f"sigma is {given[row]:g} in row {row + 1}; it must be positive.")
    return given
