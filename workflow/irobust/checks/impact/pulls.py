"""Each row's leave-one-out pull on the parameters, in closed form.

Let P be the precision with the offset and the parameters projected out, r the residuals, and G the
weights of the data in the parameters. Dropping row i is the same as giving it a free offset, whose
best value is a_i = (P r)_i / P_ii. The parameters then change by -G[:, i] a_i.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.checks.impact.movement import Linearised

#: A row with less than this share of its weight left after the fit fixes a parameter alone.
_LEAST_FREEDOM = 1e-9


@dataclass(frozen=True, eq=False)
class Pulls:
    """What each of the N rows does to the p parameters, to first order. NaN if it fixes one."""

    catalogue: Catalogue
    parameters: tuple[str, ...]
    #: (N,) each row's distance from what all the other data predict for it.
    offsets: Floats
    #: (N, p) the fit with the row less the fit without it.
    shifts: Floats
    #: (N, p) the same, in units of each parameter's error. Positive pulls the parameter up.
    pulls: Floats
    #: (N,) the length of the whole shift in units of the errors, their correlations included.
    influence: Floats

    def table(self) -> dict[str, NDArray[Any]]:
        """Return the columns of the CSV file, with the most influential row first."""
        order = np.argsort(-np.nan_to_num(self.influence, nan=np.inf), kind="stable")
        columns = {
            "name": self.catalogue.names,
            "z": self.catalogue.z,
            "offset": self.offsets,
            "influence": self.influence,
        }
        for prefix, values in (("pull", self.pulls), ("shift", self.shifts)):
            columns |= {f"{prefix}_{n}": v for n, v in zip(self.parameters, values.T, strict=True)}
        ranked = {name: column[order] for name, column in columns.items()}
        return {"rank": np.arange(1, len(order) + 1), "row": order + 1, **ranked}


def leave_one_out(
    catalogue: Catalogue,
    parameters: tuple[str, ...],
    linear: Linearised,
    weighted: Floats,
    diagonal: Floats,
) -> Pulls:
    """Take the residuals times the precision (N,), and its diagonal, both with the offset freed."""
    gains = linear.gains[:, : len(catalogue)]
    left = diagonal - np.square(gains).sum(axis=0)
    left = np.where(left > _LEAST_FREEDOM * catalogue.sigma**-2.0, left, np.nan)
    # At the edge of the domain the residuals still hold some of the model.
    offsets = (weighted - linear.gains @ linear.residuals @ gains) / left
    moved = (gains * offsets).T
    shifts, errors = moved @ linear.units, np.linalg.norm(linear.units, axis=0)
    pulls = shifts / np.where(errors > 0, errors, np.inf)
    return Pulls(catalogue, parameters, offsets, shifts, pulls, np.linalg.norm(moved, axis=1))
