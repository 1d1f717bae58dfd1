"""R for independent data: R = ln I(total) - ln I(d1) - ln I(d2)."""

from collections import Counter

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.fitting import Fit
from irobust.models import Model
from irobust.scanning.evidence.exact import ExactEvidence
from irobust.scanning.evidence.gaussian import LinearEvidence
from irobust.scanning.evidence.grid import check_integrable
from irobust.scanning.evidence.laplace import LaplaceEvidence
from irobust.scanning.evidence.sides import Evidence
from irobust.scanning.partitions import Partitions


def check_method(method: str, model: Model) -> None:
    """Refuse a method that cannot serve a model, before any work is done."""
    if method in ("exact", "hybrid"):
        check_integrable(model)


def evidence_by(method: str, best: Fit) -> Evidence:
    """Return the way to one model's evidence that a method takes."""
    profile = method == "frequentist"
    if best.model.linear or method.startswith("linear"):
        return LinearEvidence(best, profile)
    return ExactEvidence(best) if method == "exact" else LaplaceEvidence(best, profile)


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
            d2 = np.column_stack([~partitions.flipped, partitions.flipped])
            sides = np.where(
                d2, self._systematic(partitions, both & d2), self._main(partitions, both & ~d2)
            )
        return self.total - sides[:, 0] - sides[:, 1]
