"""Each row's leave-one-out pull on the parameters, in closed form.

Dropping a row is the same as giving it a free offset. The parameters then change by that offset
times the row's weight in them. One that is held on a bound does not change.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.fitting.linear import LinearFit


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
        # Where every parameter is held on a bound, only the rows' own distances rank them.
        distances = np.abs(self.offsets) / self.catalogue.sigma
        order = np.lexsort((-distances, -np.nan_to_num(self.influence, nan=np.inf)))
        columns = {
            "name": self.catalogue.names,
            "z": self.catalogue.z,
            "offset": self.offsets,
            "influence": self.influence,
        }
        for prefix, values in (("pull", self.pulls), ("shift", self.shifts)):
            columns |= {f"{prefix}_{n}": v for n, v in zip(self.parameters, values.T, strict=True)}
        ranked = {name: column[order] for name, column in columns.items()}
        return {"rank": np.arange(1, len(order) + 1), "row": order + 1, **ranked, "index": order}

    @classmethod
    def of(cls, linear: LinearFit) -> "Pulls":
        """Leave each row out of a fit in turn."""
        model, data, left_out = linear.best.model, linear.catalogue, linear.left_out(by_row=True)
        offsets = np.where(left_out.freedom > 0, left_out.offsets, np.nan)
        shifts = (linear.response[:, : len(data)] * offsets).T
        errors = np.linalg.norm(linear.response @ linear.span.modes.T, axis=1)
        pulls = shifts / np.where(errors > 0, errors, np.inf)
        gains = linear.span.dual[int(model.offset) :, : len(data)]
        influence = np.linalg.norm(gains, axis=0) * np.abs(offsets)
        return cls(data, model.parameters, offsets, shifts, pulls, influence)
