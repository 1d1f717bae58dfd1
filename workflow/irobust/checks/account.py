"""All that the earlier checks have found, and the fit that allows for it.

The verdict, the noise, the impact and the tables all take their outliers from here, so that they
name the same supernovae.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.checks.base import SUBSET_GAP, SUBSET_ROWS, SUBSET_SHIFT, Claim
from irobust.checks.levels import Levels
from irobust.checks.prepared import Prepared
from irobust.dependence.templates import Template
from irobust.dependence.wording import Description, name_of, with_rivals
from irobust.fitting import Fit, refit
from irobust.fitting.linear import LinearFit, unit_vectors
from irobust.fitting.outliers import Outliers, gross_outliers

#: A population of fewer supernovae does not excuse those of them that are gross outliers.
_LEAST_POPULATION = 10


@dataclass(frozen=True, eq=False)
class Dependence:
    """Something known of each row on which the residuals were found to depend."""

    #: For tables, as "CSP" or "slope in colour", and for sentences, as "the offset of CSP".
    label: str
    phrase: str
    #: (k, N) the vectors that describe it. The first has the amplitude that is quoted.
    vectors: Floats
    #: (m, N) offsets that are free whenever it is fitted, as that of the rows without a value.
    #: They are no part of its effect.
    nuisance: Floats
    #: (N,) its rows, if it is the offset or the slope of a subset.
    mask: Bools | None = None


def as_arrays(templates: Sequence[Template]) -> dict[str, Any]:
    """Return what a check adds to its `Output.arrays` to pass on the dependences that it found."""
    arrays: dict[str, Any] = {"dependences": [name_of(each) for each in templates]}
    for k, each in enumerate(templates):
        offsets = np.array(each.offsets, dtype=float)
        arrays |= {f"vectors_{k}": each.vectors, f"nuisance_{k}": offsets, f"mask_{k}": each.mask}
    return arrays


def claims_of(found: Sequence[Description], levels: Levels) -> tuple[Claim, ...]:
    """Return what the verdict says of each dependence."""
    return tuple(
        Claim(
            clause=with_rivals(each),
            p_value=levels.corrected(each["flip_p"]),
            p_floor=levels.corrected(each["flip_floor"]),
            columns=each["columns"],
        )
        for each in found
    )


class Account:
    """The findings in the `Output.arrays` of some checks. Its fits use the errors as given.

    Attributes:
        dependences: The best account first.
        members: (N,) the suspects of a second population.
    """

    def __init__(self, prepared: Prepared, arrays: Sequence[Mapping[str, Any]]) -> None:
        self._prepared, rows = prepared, len(prepared.catalogue)
        self.dependences = [
            Dependence(
                label, phrase, own[f"vectors_{k}"], own[f"nuisance_{k}"], own.get(f"mask_{k}")
            )
            for own in arrays
            for k, (label, phrase) in enumerate(own.get("dependences", ()))
        ]
        self.members: Bools = np.zeros(rows, dtype=bool)
        self._drawn: Floats | None = None
        for own in arrays:
            if SUBSET_SHIFT in own:
                self.members, self._drawn = own[SUBSET_ROWS], own[SUBSET_SHIFT]
        self._gap = next((own[SUBSET_GAP] for own in arrays if SUBSET_GAP in own), None)
        parts = [part for found in self.dependences for part in (found.vectors, found.nuisance)]
        #: (T, N) the vectors of all the dependences.
        self.vectors = np.vstack([np.empty((0, rows)), *parts])

    @cached_property
    def fit(self) -> Fit:
        """The fit with every dependence free."""
        best = self._prepared.fit
        return refit(best, self.vectors) if self.dependences else best

    @cached_property
    def shift(self) -> Floats | None:
        """(N,) what to subtract from the data to undo the second population, if there is one.

        The memberships are one random draw. A supernova that this would make an outlier, and that
        lies on the other curve, changes sides.
        """
        if self._drawn is None or self._gap is None:
            return self._drawn
        found = gross_outliers(self._less(self._drawn))
        change = np.where(self._drawn != 0, -self._drawn, self._gap)
        remaining = found.pulls * (1 - change[found.rows] / found.offsets[found.rows])
        return self._drawn + change * found.only(np.abs(remaining) < found.threshold).mask

    @cached_property
    def outliers(self) -> Outliers:
        """The gross outliers that neither a dependence nor the second population explains."""
        if self._prepared.catalogue.supernovae.count(self.members) >= _LEAST_POPULATION:
            return gross_outliers(self.moved)
        return gross_outliers(self.fit) if self.dependences else self._prepared.outliers

    def only_outliers(self, members: Bools) -> bool:
        """Tell whether some rows (N,) are no more than a few of the gross outliers."""
        few = self._prepared.catalogue.supernovae.count(members) < _LEAST_POPULATION
        return few and bool(self.outliers.mask[members].all())

    @cached_property
    def moved(self) -> Fit:
        """The same as `fit`, with the second population moved back onto the main curve."""
        return self.fit if self.shift is None else self._less(self.shift)

    @cached_property
    def final(self) -> LinearFit:
        """The fit with every dependence free, the population moved back, and no outlier."""
        if not (dropped := self.outliers.mask).any():
            return LinearFit.of(self.moved)
        return LinearFit.of(refit(self.moved, unit_vectors(dropped))).without(dropped)

    def _less(self, shift: Floats) -> Fit:
        data = self._prepared.catalogue
        return refit(self.fit, catalogue=data.with_values(data.mu - shift))
