"""R for independent data: R = ln I(total) - ln I(d1) - ln I(d2)."""

from collections import Counter

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.fitting import Fit
from irobust.scanning.evidence.exact import ExactEvidence
from irobust.scanning.evidence.gaussian import LinearEvidence
from irobust.scanning.evidence.laplace import LaplaceEvidence
from irobust.scanning.partitions import Partitions
from irobust.scanning.settings import Refinement

#: One model's evidence, set up once at a catalogue's best fit and reused for its mocks. Its method
#: `of(data, counts)` gives a `SideEvidence`, which tallies its hard cases in `counts`.
Evidence = ExactEvidence | LaplaceEvidence | LinearEvidence


def evidence_by(method: str, best: Fit, refinement: Refinement | None = None) -> Evidence:
    """Return the way to one model's evidence that a method takes."""
    profile = method == "frequentist"
    if best.model.linear or method.startswith("linear"):
        return LinearEvidence(best, profile)
    return ExactEvidence(best, refinement) if method == "exact" else LaplaceEvidence(best, profile)


class Ratio:
    """R of one set of measurements. `main` describes the total and d1, and `systematic` d2."""

    def __init__(
        self, main: Evidence, systematic: Evidence, data: Catalogue, counts: Counter[str]
    ) -> None:
        self._main = main.of(data, counts)
        self._systematic = None if systematic is main else systematic.of(data, counts)
        nothing = Partitions.from_masks(np.zeros((1, len(data)), dtype=bool))
        # The total is left out of the counts, or they would depend on how a scan is cut up.
        before = counts.copy()
        self.total = float(self._main(nothing, np.array([[False, True]]))[0, 1])
        counts.clear()
        counts.update(before)

    def __call__(self, partitions: Partitions, wanted: Bools) -> Floats:
        """Return R (T,), valid for the partitions that are wanted (T,)."""
        both = np.column_stack([wanted, wanted])
        if self._systematic is None:
            sides = self._main(partitions, both)
        else:
            d2 = partitions.is_d2
            sides = np.where(
                d2, self._systematic(partitions, both & d2), self._main(partitions, both & ~d2)
            )
        return self.total - sides[:, 0] - sides[:, 1]
