"""Synthetic catalogues: clean mocks, contaminated ones, and whole simulated surveys."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.errors import InputError, check_count
from irobust.fitting import Fit, fit
from irobust.fitting.normalisation import NormalisationError, normalise
from irobust.mocks.seeds import stream
from irobust.models import ModelSpec
from irobust.models.cosmology import CurvedLCDM
from irobust.models.distances import SPEED_OF_LIGHT

_ATTEMPTS = 100


class Mocks:
    """The clean mocks of a normalised catalogue.

    Each keeps the redshifts and errors, scatters about the best fit, and is normalised in its
    turn. Mock number `index` depends on the seed and the index alone.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        seed: int,
        model: ModelSpec = "lcdm",
        normalisation: str = "linear",
    ) -> None:
        self.catalogue, self.seed, self.normalisation = catalogue, seed, normalisation
        self.fiducial = fit(catalogue, model)

    def draw(self, index: int) -> Catalogue:
        """Return one mock.

        A draw that cannot be normalised is drawn again: such data are refused too. One whose best
        fit lies on the domain's edge is kept, as such data are.
        """
        rng = stream(self.seed, "mock", index)
        best = self.fiducial
        for _ in range(_ATTEMPTS):
            mock = self.catalogue.with_values(best.prediction + self.catalogue.noise(rng))
            try:
                return normalise(mock, self.normalisation, best.model, start=best.theta)
            except NormalisationError as error:
                cause = str(error)
        raise NormalisationError(f"{_ATTEMPTS} mocks in a row failed. {cause}")


def inject(
    catalogue: Catalogue,
    *,
    seed: int,
    count: int | None = None,
    fraction: float | None = None,
    rows: ArrayLike | None = None,
    parameters: Mapping[str, float] | None = None,
    offset: float = 0.0,
    model: ModelSpec = "lcdm",
    redraw: bool = True,
) -> Catalogue:
    """Return a catalogue with a known contaminant, marked in `.columns["contaminated"]`.

    Args:
        catalogue: Gives the redshifts, the errors and, by its best fit, the clean population.
        seed: Chooses the rows and the noise.
        count: How many rows, chosen at random, are contaminated.
        fraction: The same as a share of the rows.
        rows: The contaminated rows themselves, as indices or a mask.
        parameters: The contaminant's parameters; those not named keep their best-fit value, and
            so does the offset.
        offset: A shift of the contaminated rows; positive is fainter.
        model: The model of both populations.
        redraw: Whether the scatter is drawn afresh. If not, each row keeps its real residual.
    """
    if not np.isfinite(offset):
        raise InputError(f"The contaminant's offset must be finite, not {offset}.")
    best = fit(catalogue, model)
    rng = stream(seed, "injection")
    chosen = _choose_rows(catalogue, count, fraction, rows, rng)
    change = _other_curve(best, parameters or {}) - best.curve(catalogue.z) + offset
    if not np.isfinite(change[chosen]).all():
        raise InputError(f"The contaminant {parameters} lies outside the model's domain.")
    clean = best.prediction + catalogue.noise(rng) if redraw else catalogue.mu
    return catalogue.replace(
        mu=clean + np.where(chosen, change, 0), columns=catalogue.columns | {"contaminated": chosen}
    )


def _choose_rows(
    catalogue: Catalogue,
    count: int | None,
    fraction: float | None,
    rows: ArrayLike | None,
    rng: np.random.Generator,
) -> Bools:
    if sum(choice is not None for choice in (count, fraction, rows)) != 1:
        raise InputError("An injection needs exactly one of count, fraction and rows.")
    n = len(catalogue)
    if rows is None:
        if fraction is not None and not 0 <= fraction <= 1:
            raise InputError(f"The contaminated fraction must be from 0 to 1, not {fraction}.")
        number = round((fraction or 0) * n) if count is None else count
        check_count("The count of contaminated rows", number, 0)
        if number > n:
            raise InputError(f"Cannot contaminate {number} rows of {n}.")
        rows = rng.choice(n, number, replace=False)
    chosen = np.zeros(n, dtype=bool)
    chosen[catalogue.indices(rows)] = True
    return chosen


def _other_curve(best: Fit, parameters: Mapping[str, float]) -> Floats:
    if unknown := sorted(set(parameters) - set(best.parameters)):
        raise InputError(
            f"The contaminant names {unknown[0]!r}, but the parameters of {best.model.name} are "
            f"{', '.join(best.parameters)}."
        )
    theta = np.array(list((best.parameters | dict(parameters)).values()), dtype=float)
    return np.asarray(best.model.predict(theta, best.catalogue.z)[0] + best.offset)


def simulate(n: int, seed: int) -> Catalogue:
    """Return `n` clean supernovae from three surveys, with Omega_m = 0.3 and Omega_L = 0.7.

    A quarter lie at z = 0.015 to 0.1, 65% at 0.1 to 0.9 and a tenth at 0.9 to 1.5. The errors
    grow from about 0.13 to 0.25 mag with redshift.
    """
    check_count("The number of supernovae", n)
    rng = stream(seed, "simulation")
    quantile = (rng.permutation(n) + rng.random(n)) / n
    z = np.interp(quantile, [0, 0.25, 0.9, 1], [0.015, 0.1, 0.9, 1.5])
    sigma = (0.13 + 0.08 * z) * rng.lognormal(0, 0.15, n)
    hubble_offset = 5 * np.log10(SPEED_OF_LIGHT / 70) + 25
    mu = CurvedLCDM().predict(np.array([0.3, 0.7]), z)[0] + hubble_offset
    survey = np.array(["nearby", "wide", "deep"])[np.searchsorted([0.1, 0.9], z)]
    return Catalogue(
        z,
        mu + sigma * rng.standard_normal(n),
        sigma,
        names=[f"sim{row + 1}" for row in range(n)],
        columns={"survey": survey},
    )
