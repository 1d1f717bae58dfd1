"""The differences a − b of paired rows, and the parts of them that the tables explain.

Two analyses of one light curve share its noise, so every error here comes from the scatter of the
differences, and none from the catalogues' own errors.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.catalogue.columns import Columns
from irobust.comparison.matching import Matches, variety
from irobust.dependence.properties import COLOUR, HOST_MASS, LOW_Z, STRETCH, mass_sides
from irobust.fitting import Fit, fit
from irobust.fitting.linear import LinearFit
from irobust.fitting.outliers import gross_outliers
from irobust.labels import key
from irobust.models import Model, get_model

#: A mean of fewer supernovae has no error to speak of.
LEAST_GROUP = 5
#: With fewer supernovae in common, nothing is claimed.
LEAST_PAIRS = 2 * LEAST_GROUP
#: Differences that all lie within this many magnitudes are a constant, and the rest is rounding.
ROUNDING = 1e-4
#: The Ω_m of the flat cosmology from which both tables' residuals are taken.
OMEGA_M = 0.3
#: No smaller change is gross, however well the others agree: magnitudes, Δz / (1 + z) and dex.
_GROSS = {"distance": 0.1, "redshift": 0.003, "host_mass": 1.0}
#: The `key` of each usual name for the bias correction, which is subtracted from the distance.
_BIAS = ("biascormu", "biascormb")
#: What both tables measure. The pairs get the mean, whose noise is unrelated to the difference's.
_AVERAGED = {"host_mass": HOST_MASS, "colour": COLOUR, "stretch": STRETCH}


class Estimate(NamedTuple):
    """A value and its error, which are NaN if there are too few supernovae."""

    value: float = np.nan
    error: float = np.nan


class Part(NamedTuple):
    """What one cause adds to each difference (M,), and its independent 1σ shifts (k, M)."""

    values: Floats
    shifts: Floats = np.empty((0, 0))


class _Constant(Model):
    """The hypothesis that two tables differ by an offset alone."""

    name, parameters, bounds, linear = "constant", (), np.empty((0, 2)), True

    def curves(self, theta: Floats, z: Floats) -> Floats:
        return np.zeros((len(theta), len(z)))


@dataclass(frozen=True, eq=False)
class Pairs:
    """The M paired rows of two catalogues. An array (2, M) has a's values, and then b's."""

    a: Catalogue
    b: Catalogue
    matches: Matches

    def __len__(self) -> int:
        return len(self.matches.ways)

    def both(self, attribute: str) -> Any:
        """Return the pairs' "z", "mu", "sigma" or "names", (2, M)."""
        i, j = self.matches.rows
        return np.array([getattr(self.a, attribute)[i], getattr(self.b, attribute)[j]])

    def column(self, *keys: str) -> Floats:
        """Return the column (2, M) that has one of these keys; NaN where a table lacks it."""
        values = np.full((2, len(self)), np.nan)
        for side, columns in enumerate(map(Columns, (self.a, self.b))):
            if (name := columns.find(*keys)) and columns.is_numeric(name):
                values[side] = columns.numbers(name)[self.matches.rows[side]]
        return values

    @cached_property
    def z(self) -> Floats:
        """(M,) the mean of the two redshifts."""
        return self.both("z").mean(axis=0)

    @cached_property
    def supernova(self) -> Any:
        """(M,) each pair's supernova, from 0. One that several surveys saw has several pairs."""
        return np.unique(self.a.supernovae.label[self.matches.rows[0]], return_inverse=True)[1]

    def count(self, chosen: Any = slice(None)) -> int:
        """Return the number of supernovae among all the pairs, or those of a mask."""
        return len(np.unique(self.supernova[chosen]))

    @cached_property
    def from_redshifts(self) -> Floats:
        """(M,) what the tables' different redshifts add to the difference of their residuals."""
        helio, curves = self.a.z_helio is not None and self.b.z_helio is not None, []
        for table, rows in zip((self.a, self.b), self.matches.rows, strict=True):
            model = get_model("flat_lcdm", table)
            curve = model.predict(np.array([OMEGA_M]), table.z)[0] + helio * model.shift(table)
            curves.append(curve[rows])
        return curves[1] - curves[0]

    @cached_property
    def difference(self) -> Floats:
        """(M,) a's Hubble residual less b's. It includes any constant offset."""
        values = np.subtract(*self.both("mu")) + self.from_redshifts
        constant = len(self) and np.ptp(values) < ROUNDING
        return np.full(len(self), values[0]) if constant else values

    def contrast(self, inside: Bools, values: Floats | None = None, among: Any = True) -> Estimate:
        """Return the plain mean of the differences, or of `values`, in a mask less that outside."""
        values = self.difference if values is None else values
        mean, influence = 0.0, np.zeros(len(self))
        for sign, side in ((1, inside & among), (-1, ~inside & among)):
            if (count := self.count(side)) < LEAST_GROUP:
                return Estimate()
            own = values[side] - values[0]  # so that a constant gives exactly zero
            mean += sign * own.mean()
            influence[side] = sign * (own - own.mean()) / len(own) * np.sqrt(count / (count - 1))
        return Estimate(float(mean), float(np.linalg.norm(np.bincount(self.supernova, influence))))

    @cached_property
    def fit(self) -> Fit:
        """A constant, fitted to the differences as a catalogue with equal errors."""
        i, j = self.matches.rows
        columns: dict[str, Any] = {}
        for table, rows in ((self.b, j), (self.a, i)):
            # The reader keeps a standard column under its own header too.
            uses = table.source.get("columns", {})
            copies = {use["column"] for use in uses.values()} - uses.keys()
            for name, values in table.columns.items():
                if name not in copies:
                    columns[name] = max(values[rows], columns.get(name, values[rows]), key=variety)
        for role, keys in _AVERAGED.items():
            columns = {name: values for name, values in columns.items() if key(name) not in keys}
            values = self.column(*keys)
            # One table's colour or stretch shares its noise with the difference, so it takes two.
            mean = (np.ma.masked_invalid(values) if role == "host_mass" else values).mean(axis=0)
            if np.isfinite(mean).any():
                columns[role] = mean
        if "survey" in columns:
            columns["survey"] = self.matches.surveys
        unit, scatter = np.ones(len(self)), max(self.difference.std(ddof=1), ROUNDING)
        data = Catalogue(self.z, self.difference, unit, names=self.a.names[i], columns=columns)
        return fit(data.with_scaled_errors(scatter), _Constant())

    @cached_property
    def parts(self) -> dict[str, Part]:
        """The parts of the difference that both tables have the columns for, and the rest.

        The tables do not give their mass steps, so those are fitted to what the other parts leave.
        """
        parts = {"redshifts": Part(self.from_redshifts)}
        bias, mass = self.column(*_BIAS), self.column(*HOST_MASS)
        if np.isfinite(bias).all():
            parts["bias_corrections"] = Part(bias[1] - bias[0])
        rest = Part(self.difference - sum(part.values for part in parts.values()))
        if np.isfinite(mass).any(axis=1).all():
            sides = mass_sides(mass)
            steps = np.array([sides[0] - sides[1], sides.mean(axis=0)])
            left = fit(self.fit.catalogue.with_values(rest.values), _Constant())
            linear = LinearFit.of(left).freeing((self.z <= LOW_Z)[None] * 1.0)
            sizes, covariance = linear.amplitudes(steps)
            variances, axes = np.linalg.eigh(np.nan_to_num(covariance) * linear.chi2 / linear.dof)
            fitted = np.where(np.isnan(covariance.diagonal()), 0, sizes) @ steps
            shifts = (axes * variances.clip(0) ** 0.5).T @ steps
            parts["host_masses"], rest = Part(fitted, shifts), Part(rest.values - fitted, shifts)
        return parts | {"rest": rest}

    def share(self, inside: Bools, part: Part) -> Estimate:
        """Return the `contrast` of a part, with the error of whatever was fitted to get it."""
        value, error = self.contrast(inside, part.values)
        return Estimate(
            value, math.hypot(error, *(self.contrast(inside, x)[0] for x in part.shifts))
        )

    @cached_property
    def changes(self) -> dict[str, Floats]:
        """a − b (M,) in each quantity where it changed grossly, and zero elsewhere."""
        z, mass = np.subtract(*self.both("z")), np.subtract(*self.column(*HOST_MASS))
        distance: Floats = np.zeros(len(self))
        if self.count() >= LEAST_PAIRS and np.ptp(self.difference):
            distance = gross_outliers(self.fit).offsets
        # Nearby, a change of redshift is gross as soon as it moves the residual that much.
        moved = np.abs(self.from_redshifts) > _GROSS["distance"]
        return {
            "distance": np.where(np.abs(distance) > _GROSS["distance"], distance, 0),
            "redshift": np.where(moved | (np.abs(z) > _GROSS["redshift"] * (1 + self.z)), z, 0),
            "host_mass": np.where(np.abs(mass) > _GROSS["host_mass"], mass, 0),
        }

    def table(self) -> dict[str, Any]:
        """Return the columns of pairs.csv."""
        shown = {"name": self.both("names"), "row": self.matches.rows + 1}
        shown |= {key: self.both(key) for key in ("z", "mu", "sigma")}
        shown |= {"host_mass": self.column(*HOST_MASS), "bias_correction": self.column(*_BIAS)}
        columns = {f"{key}_{side}": x[k] for key, x in shown.items() for k, side in enumerate("ab")}
        columns |= {"matched_by": self.matches.ways, "survey": self.matches.surveys}
        columns["difference"] = self.difference
        return columns | {f"gross_{key}": change != 0 for key, change in self.changes.items()}
