"""A catalogue made ready for the checks: as read, normalised, fitted, and with its mocks."""

from dataclasses import dataclass
from functools import cached_property

from irobust.catalogue import Catalogue
from irobust.fitting import Fit, fit
from irobust.fitting.normalisation import normalise
from irobust.fitting.outliers import Outliers, gross_outliers
from irobust.mocks.gaussian import Mocks
from irobust.scanning.settings import ScanSettings


@dataclass(frozen=True, eq=False)
class Prepared:
    """What every check starts from. `prepare` builds it, and the workflow stores it."""

    #: The data, with the errors as given.
    catalogue: Catalogue
    #: The Gaussian mocks, which hold the normalised catalogue, its fit and the seed.
    mocks: Mocks
    #: The models, and the rules for subsets.
    settings: ScanSettings

    @property
    def normalised(self) -> Catalogue:
        """The data, with errors that give χ²/dof = 1."""
        return self.mocks.catalogue

    @property
    def seed(self) -> int:
        """The source of all that is random."""
        return self.mocks.seed

    @cached_property
    def fit(self) -> Fit:
        """The best fit with the errors as given. That of `normalised` is `mocks.fiducial`."""
        return fit(self.catalogue, self.settings.model)

    @cached_property
    def outliers(self) -> Outliers:
        """The rows that lie too far from the rest for chance."""
        return gross_outliers(self.fit)


def prepare(
    catalogue: Catalogue, settings: ScanSettings, seed: int, normalisation: str = "linear"
) -> Prepared:
    """Normalise a catalogue's errors, and fit the curve that its mocks scatter about."""
    normalised = normalise(catalogue, normalisation, settings.model)
    return Prepared(catalogue, Mocks(normalised, seed, settings.model, normalisation), settings)
