"""The catalogue: measurements y(x) with their errors, named for supernovae as mu(z)."""

import copy
import hashlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from irobust.arrays import Bools, Floats, Ints
from irobust.covariance import Covariance
from irobust.covariance.dense import check_shape, strips
from irobust.errors import InputError

#: How None, NaN, NumPy's masked constant and pandas' missing values print.
_NOTHING = ("None", "nan", "--", "<NA>", "NaT")


class Catalogue:
    """N measurements and their errors. The arrays are read-only copies.

    Args:
        z: Redshifts, or the abscissa of any other observable.
        mu: Distance moduli, up to a constant, or the other observable.
        sigma: Independent errors. Give these or `covariance`.
        covariance: The total N x N covariance; `sigma` is then the root of its diagonal.
        names: One name for each row; they may repeat. The default is the row number, from 1.
            A masked name becomes "row 7", so that no two unnamed rows count as one supernova.
        z_helio: Heliocentric redshifts, for the factor (1 + z) of the luminosity distance.
        columns: Other columns by name, for cuts and directed splits. A masked entry becomes NaN,
            or empty text.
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
        covariance: ArrayLike | Covariance | None = None,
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
        self.correlation = None if covariance is None else _correlation(covariance, rows)
        self.sigma = _errors(sigma, self.correlation, rows)
        self.names = _names(names, rows)
        self.columns = {key: _filled(key, value, rows) for key, value in (columns or {}).items()}
        self.source = dict(source or {})
        self.sigma_extra = float(sigma_extra)
        self.error_scale = float(error_scale)
        self.variance_ratio = 1.0
        #: The `digest` of a catalogue with a covariance, once it is known.
        self.known_digest: str | None = None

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
        return self.correlation.whiten(residuals) / self.variance_ratio**0.5

    def noise(self, rng: np.random.Generator) -> Floats:
        """Draw one set of N errors."""
        unit = rng.standard_normal(len(self))
        if self.correlation is None:
            return unit * self.sigma
        return self.correlation.colour(unit) * float(self.variance_ratio**0.5)

    def with_values(self, mu: ArrayLike) -> "Catalogue":
        """Return the same rows and errors with other measurements."""
        other = copy.copy(self)
        other.mu, other.known_digest = _numbers("mu", mu, len(self)), None
        return other

    def with_scaled_errors(self, scale: float) -> "Catalogue":
        """Return the same measurements with every error multiplied by `scale`."""
        other = copy.copy(self)
        other.__dict__.pop("covariance", None)
        other.sigma = _frozen(self.sigma * scale)
        other.variance_ratio = self.variance_ratio * scale**2
        other.sigma_extra, other.error_scale = 0.0, float(scale)
        other.known_digest = None
        return other

    def replace(self, **changes: Any) -> "Catalogue":
        """Return a copy with some of the constructor's arguments changed.

        A new `sigma` drops the covariance, and `covariance=None` keeps only its diagonal.
        """
        fields = self._fields() | changes
        if self.correlation is not None and not changes.keys() & {"sigma", "covariance"}:
            other = Catalogue(**fields | {"sigma": None, "covariance": self.correlation})
            other.sigma, other.variance_ratio = self.sigma, self.variance_ratio
            return other
        if fields.get("covariance") is not None and "sigma" not in changes:
            fields["sigma"] = None
        return Catalogue(**fields)

    def indices(self, rows: ArrayLike) -> Ints:
        """Check rows that are given by indices or by a mask, and return their indices.

        N numbers that are all 0 or 1 are a mask. Only where they list every row once, as [1, 0]
        does for two rows, are they indices. A masked entry chooses no row.
        """
        given, every = np.ma.atleast_1d(rows), np.arange(len(self))
        if given.ndim != 1:
            raise InputError(f"The rows must be one-dimensional, but have shape {given.shape}.")
        binary = len(given) == len(self) and np.isin(given.compressed(), (0, 1)).all()
        if given.dtype == bool or (binary and sorted(given.compressed()) != list(every)):
            chosen = given.filled(0).astype(bool)
        else:
            chosen = given.compressed()
        try:
            return np.asarray(every[chosen if chosen.size else []])
        except IndexError as error:
            raise InputError(f"Those are not among the {len(self)} rows: {error}.") from None

    def select(self, rows: ArrayLike) -> "Catalogue":
        """Return the rows given by indices or by a mask; the covariance is cut too."""
        index = self.indices(rows)
        if not index.size:
            raise InputError("The selection has no rows.")
        fields: dict[str, Any] = {
            key: value[index] if isinstance(value, np.ndarray) else value
            for key, value in self._fields().items()
        }
        fields["columns"] = {key: value[index] for key, value in self.columns.items()}
        if self.correlation is not None:
            fields |= {
                "sigma": None,
                "covariance": self.correlation.cut(index, self.variance_ratio),
            }
        return Catalogue(**fields)

    def digest(self) -> str:
        """Return a SHA-256 of the numbers and names that a scan depends on."""
        if self.known_digest:
            return self.known_digest
        digest = hashlib.sha256("\0".join(self.names).encode(errors="replace"))
        for values in (self.z, self.mu, self.sigma, self.z_helio):
            digest.update(b"-" if values is None else values.astype("<f8").tobytes())
        if self.correlation is None:
            digest.update(b"-")
            return digest.hexdigest()
        for part in strips(len(self)):
            strip = self.correlation.matrix[part] * self.variance_ratio
            digest.update(np.ascontiguousarray(strip, "<f8").data)
        self.known_digest = digest.hexdigest()
        return self.known_digest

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


def _missing(values: ArrayLike, column: NDArray[Any]) -> Bools:
    """Tell which entries are masked, or stand for nothing in a column of Python objects."""
    mask = getattr(values, "mask", None)
    missing = np.zeros(column.shape, dtype=bool)
    if mask is not None and not callable(mask):
        missing |= mask
    if isinstance(values, list | tuple) or column.dtype == object:
        entries = values if isinstance(values, list | tuple) else column
        missing |= [not isinstance(entry, str) and str(entry) in _NOTHING for entry in entries]
    return missing


def _filled(name: str, values: ArrayLike, rows: int) -> NDArray[Any]:
    """Check one of the other columns, and write NaN or empty text where it has no value."""
    column = _column(name, values, rows)
    if not (missing := _missing(values, column)).any() and column.dtype != object:
        return column
    known = np.array(column[~missing].tolist()) if column.dtype == object else column[~missing]
    # Whole numbers that a float would round are identifiers.
    kind = known.dtype.kind
    if kind in "bf" or (kind in "iu" and (np.abs(known) <= 2**53).all()):
        filled = np.full(rows, np.nan)
    else:
        known = known.astype(str)
        filled = np.zeros(rows, known.dtype)
    filled[~missing] = known
    return _frozen(filled)


def _names(names: ArrayLike | None, rows: int) -> NDArray[np.str_]:
    numbers = np.arange(1, rows + 1).astype(f"U{len(str(rows))}")
    if names is None:
        return _frozen(numbers)
    column = _column("names", names, rows)
    if (missing := _missing(names, column)).any():
        return _frozen(np.where(missing, np.char.add("row ", numbers), column.astype(str)))
    return _frozen(column.astype(str))


def _correlation(covariance: ArrayLike | Covariance, rows: int) -> Covariance:
    if not isinstance(covariance, Covariance):
        return Covariance(covariance, rows)
    check_shape((len(covariance.variance),) * 2, rows)
    return covariance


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
        diagonal = _frozen(np.sqrt(correlation.variance))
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
