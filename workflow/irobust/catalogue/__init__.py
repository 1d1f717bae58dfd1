"""The catalogue: measurements y(x) with their errors, named for supernovae as mu(z)."""

import copy
import hashlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irobust.arrays import Floats, Ints
from irobust.catalogue.checking import finite_column, frozen, name_column, other_column
from irobust.catalogue.covariance import Covariance
from irobust.catalogue.covariance.dense import check_shape, strips
from irobust.catalogue.supernovae import Supernovae, find_supernovae
from irobust.errors import InputError
from irobust.labels import listed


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
        self.z = finite_column("z", z)
        rows = len(self.z)
        if rows == 0:
            raise InputError("The catalogue has no rows.")
        self.mu = finite_column("mu", mu, rows)
        self.z_helio = None if z_helio is None else finite_column("z_helio", z_helio, rows)
        #: The covariance up to a factor: the errors' is `correlation.matrix * variance_ratio`.
        self.correlation = None if covariance is None else _correlation(covariance, rows)
        self.sigma = _errors(sigma, self.correlation, rows)
        self.names = name_column(names, rows)
        self.columns = {
            key: other_column(key, value, rows) for key, value in (columns or {}).items()
        }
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
        return matrix if self.variance_ratio == 1 else frozen(matrix * self.variance_ratio)

    @cached_property
    def supernovae(self) -> Supernovae:
        """Which rows are one supernova: `.label` numbers them, and `len` counts them."""
        return find_supernovae(self)

    @property
    def numbered(self) -> bool:
        """Whether the rows have no names of their own, and so bear their numbers."""
        if read := self.source.get("columns"):
            return "name" not in read
        return bool((self.names == name_column(None, len(self))).all())

    def listed(self, rows: ArrayLike, most: int | None = None) -> str:
        """Name some rows (indices) in a sentence: "1999dq and 2005ir", or "rows 3 and 8"."""
        names = list(dict.fromkeys(self.names[np.asarray(rows)].tolist()))
        return f"row{'s' * (len(names) > 1)} " * self.numbered + listed(names, most)

    def whiten(self, residuals: Floats) -> Floats:
        """Turn residuals (..., N) into numbers whose sum of squares is their chi-squared."""
        if self.correlation is None:
            return residuals / self.sigma
        return self.correlation.whiten(residuals) / self.variance_ratio**0.5

    def solve(self, x: Floats) -> Floats:
        """Return C^-1 x for each row of x (..., N), where C is the errors' covariance."""
        if self.correlation is None:
            return x / self.sigma**2
        return self.correlation.solve(x) / self.variance_ratio

    @property
    def precision_diagonal(self) -> Floats:
        """The diagonal (N,) of the inverse of the errors' covariance."""
        if self.correlation is None:
            return self.sigma**-2.0
        return self.correlation.precision_diagonal / self.variance_ratio

    def noise(self, rng: np.random.Generator) -> Floats:
        """Draw one set of N errors."""
        unit = rng.standard_normal(len(self))
        if self.correlation is None:
            return unit * self.sigma
        return self.correlation.colour(unit) * float(self.variance_ratio**0.5)

    def with_values(self, mu: ArrayLike) -> "Catalogue":
        """Return the same rows and errors with other measurements."""
        other = copy.copy(self)
        other.mu, other.known_digest = finite_column("mu", mu, len(self)), None
        return other

    def with_scaled_errors(self, scale: float) -> "Catalogue":
        """Return the same measurements with every error multiplied by `scale`."""
        other = copy.copy(self)
        other.__dict__.pop("covariance", None)
        other.sigma = frozen(self.sigma * scale)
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


def _correlation(covariance: ArrayLike | Covariance, rows: int) -> Covariance:
    if not isinstance(covariance, Covariance):
        return Covariance(covariance, rows)
    check_shape((len(covariance.variance),) * 2, rows)
    return covariance


def _errors(sigma: ArrayLike | None, correlation: Covariance | None, rows: int) -> Floats:
    given = None if sigma is None else finite_column("sigma", sigma, rows)
    if correlation is not None:
        diagonal = frozen(np.sqrt(correlation.variance))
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
