"""The systematics that are fitted as templates: the usual ones, the findings, and the user's."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.catalogue.columns import Columns
from irobust.checks.account import Dependence
from irobust.dependence.properties import (
    CAUTIONS,
    COLOUR,
    HOST_MASS,
    LOW_Z,
    LOW_Z_LABEL,
    kinds,
    mass_sides,
    original,
)
from irobust.dependence.templates import variable
from irobust.errors import InputError
from irobust.fitting import Fit
from irobust.fitting.linear import LinearFit

_MOST_CATEGORIES = 30
MISSING = "Its effect on the fit assumes that rows without a value are like the rest on average."


class Template(NamedTuple):
    """A systematic of unknown size."""

    label: str
    #: (k, N) what an amplitude of 1 adds to each row, and then any vectors that are free with it.
    vectors: Floats
    #: That of its amplitude, if it is known.
    unit: str = ""
    #: Why its amplitude may mean nothing, in sentences.
    caution: str = ""


def usual(catalogue: Catalogue) -> list[Template]:
    """Return those of the systematics in the literature that a table of supernovae allows."""
    z, columns = catalogue.z, Columns(catalogue)
    # The age of a flat universe with Omega_m = 0.3 and H0 = 70 km/s/Mpc, in Gyr.
    today, then = (11.13 * np.arcsinh(np.sqrt(0.7 / 0.3 / a**3)) for a in (1, 1 + z.clip(0)))
    found = [
        Template(f"step at {LOW_Z_LABEL}", np.array([z <= LOW_Z], float), "mag"),
        Template("drift with look-back time", (today - then)[None], "mag/Gyr"),
    ]
    mass, colour = (
        variable(columns, c) if (c := columns.find(*k)) else None for k in (HOST_MASS, COLOUR)
    )
    # Each is fitted with its value at z = 0 free. A row without a value has no correction.
    if mass and not mass.categories:
        side = mass_sides(mass.values)
        if side.min() < 0 < side.max():
            found.append(
                Template("mass step that changes with z", side * [z, z**0], "mag per unit z")
            )
    if colour and not colour.categories:
        vectors = np.nan_to_num(colour.values) * [z, z**0]
        found.append(
            Template(
                "β that changes with z", vectors, "per unit z", _caution(columns, colour.columns[0])
            )
        )
    return [each for each in found if np.ptp(each.vectors[0]) > 0]


def named(catalogue: Catalogue, names: Sequence[str], unit: str) -> Iterator[Template]:
    """Yield a slope for each column of numbers, and a step for each value of any other."""
    columns = Columns(catalogue)
    for name in names:
        if str(name).lower() not in map(str.lower, columns.present):
            raise InputError(
                f"The template {name!r} is not a column. They are: {', '.join(columns.present)}."
            )
        of, caution = variable(columns, columns.spelling(name)), _caution(columns, name)
        if of is None or len(of.categories) > _MOST_CATEGORIES:
            raise InputError(
                f"The column {name!r} cannot be a template: it must hold numbers that differ, or "
                f"2 to {_MOST_CATEGORIES} categories."
            )
        caution = caution or MISSING * (not of.known.all())
        shapes = {f"step of {label}": of.values == k for k, label in enumerate(of.categories)}
        for label, values in (shapes or {f"slope in {of.title}": np.nan_to_num(of.values)}).items():
            vectors = _centred(
                catalogue, np.array([values], float), np.array([of.known, ~of.known])
            )
            yield Template(label, vectors, unit if shapes else f"{unit} per unit".strip(), caution)


def of_finding(best: Fit, found: Dependence) -> Template:
    """Return a dependence that the search found, without the offsets that were free in it."""
    vectors = found.vectors
    if len(vectors) == 3:  # a direction on the sky: turn the first axis towards it
        towards = LinearFit.of(best).freeing(found.nuisance).amplitudes(vectors).values
        axes, length = np.linalg.qr(towards[:, None], mode="complete")
        vectors = np.sign(length[0, 0]) * axes.T @ vectors
    partial = any(0 < np.count_nonzero(rows) < len(rows) for rows in found.nuisance)
    unit = best.terms.unit.strip() * (found.mask is not None and len(vectors) == 1)
    centred = _centred(best.catalogue, vectors, found.nuisance)
    return Template(found.label, centred, unit, MISSING * partial)


def _centred(catalogue: Catalogue, vectors: Floats, nuisance: Floats) -> Floats:
    """Give the rows that have no value the weighted mean of the others.

    Those rows are often one survey, whose free offset would have an effect on the cosmology that
    has nothing to do with the column.
    """
    weights = 1 / catalogue.sigma
    means = np.linalg.lstsq((nuisance * weights).T, (vectors * weights).T)[0]
    return np.asarray(vectors - means.T @ nuisance)


def _caution(columns: Columns, name: str) -> str:
    kind = kinds(columns)[original(columns, name)]
    return CAUTIONS[kind] if kind in ("brightness", "uncorrected") else ""
