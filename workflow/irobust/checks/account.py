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
from irobust.checks.base import SUBSET_ROWS, SUBSET_SHIFT
from irobust.checks.prepared import Prepared
from irobust.fitting import Fit, refit
from irobust.fitting.linear import LinearFit, unit_vectors
from irobust.fitting.outliers import Outliers, gross_outliers

#: A population with more than this many rows for each outlier in it accounts for those outliers.
_MEMBERS_PER_OUTLIER = 3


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


def as_arrays(dependences: Sequence[Dependence]) -> dict[str, Any]:
    """Return what a check adds to its `Output.arrays` to pass its dependences on."""
    arrays: dict[str, Any] = {"dependences": [[d.label, d.phrase] for d in dependences]}
    for k, found in enumerate(dependences):
        arrays |= {f"{part}_{k}": getattr(found, part) for part in ("vectors", "nuisance", "mask")}
    return arrays


class Account:
    """The findings in the `Output.arrays` of some checks. Its fits use the errors as given.

    Attributes:
        dependences: The best account first.
        members: (N,) the suspects of a second population.
        shift: (N,) what to subtract from the data to undo that population; None if there is none.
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
        self.shift: Floats | None = None
        for own in arrays:
            if SUBSET_SHIFT in own:
                self.members, self.shift = own[SUBSET_ROWS], own[SUBSET_SHIFT]
        parts = [part for found in self.dependences for part in (found.vectors, found.nuisance)]
        #: (T, N) the vectors of all the dependences.
        self.vectors = np.vstack([np.empty((0, rows)), *parts])

    @cached_property
    def fit(self) -> Fit:
        """The fit with every dependence free."""
        best = self._prepared.fit
        return refit(best, self.vectors) if self.dependences else best

    @cached_property
    def outliers(self) -> Outliers:
        """The gross outliers that neither a dependence nor the second population explains."""
        found = gross_outliers(self.fit) if self.dependences else self._prepared.outliers
        if self.shift is None:
            return found
        remaining = found.pulls * (1 - self.shift[found.rows] / found.offsets[found.rows])
        inside = self.members[found.rows] & (np.abs(remaining) < found.threshold)
        return found.only(~inside | (self.members.sum() <= _MEMBERS_PER_OUTLIER * inside.sum()))

    @cached_property
    def final(self) -> LinearFit:
        """The fit with every dependence free, the population moved back, and no outlier."""
        data, dropped = self._prepared.catalogue, self.outliers.mask
        if self.shift is None and not dropped.any():
            return LinearFit.of(self.fit)
        moved = data if self.shift is None else data.with_values(data.mu - self.shift)
        return LinearFit.of(refit(self.fit, unit_vectors(dropped), moved)).without(dropped)
