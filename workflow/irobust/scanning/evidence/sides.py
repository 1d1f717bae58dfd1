"""What every way to the evidence of independent data offers."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.fitting import Fit
from irobust.scanning.partitions import Partitions

#: Gives ln I (T, 2) for both sides of each partition, valid where the mask (T, 2) wants it.
SideEvidence = Callable[[Partitions, Bools], Floats]


class Evidence(ABC):
    """One model's evidence, set up once at a catalogue's best fit and reused for its mocks."""

    def __init__(self, best: Fit) -> None:
        self.fit, self.model = best, best.model

    @abstractmethod
    def of(self, data: Catalogue, counts: Counter[str]) -> SideEvidence:
        """Prepare for one set of measurements. Hard cases are tallied in `counts`."""
