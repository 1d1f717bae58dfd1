"""Sum over all partitions of a catalogue, and say which rows belong to a second population."""

from collections.abc import Iterable

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.checks.pinpoint.evidences import evidences
from irobust.checks.pinpoint.outliers import single_outlier_r
from irobust.checks.pinpoint.population import Population
from irobust.checks.pinpoint.posterior import Posterior
from irobust.checks.pinpoint.result import Pinpoint, Samples
from irobust.checks.pinpoint.screening import screen, statistic
from irobust.checks.pinpoint.settings import PinpointSettings, draws_for
from irobust.fitting import fit
from irobust.mocks import Mocks
from irobust.models import ModelSpec, get_model
from irobust.seeds import stream

_SAMPLES = 4000


def pinpoint(
    catalogue: Catalogue,
    seed: int = 1,
    model: ModelSpec = "lcdm",
    systematic_model: ModelSpec | None = None,
    *,
    mocks: int = 0,
    normalisation: str = "linear",
    departure: float = PinpointSettings.departure,
    draws: int = PinpointSettings.draws,
) -> Pinpoint:
    """Weigh two populations against one, and give each row its probability of being in the second.

    The errors are used as given. Of a covariance matrix only the diagonal is used.

    Args:
        catalogue: the data.
        seed: fixes the sampler's draws and the mocks.
        model: the main population's model.
        systematic_model: the second population's model; by default the same.
        mocks: how many mocks calibrate a p-value; with 0 there is none.
        normalisation: how each mock is normalised. It must be how ``catalogue`` was.
        departure: the prior scale of the second curve's distance from the best fit, in error bars.
        draws: the most importance draws for the final estimate.
    """
    settings = PinpointSettings(max_mocks=mocks, departure=departure, draws=draws)
    drawn: Iterable[Catalogue] = ()
    if mocks:
        drawn = map(Mocks(catalogue, seed, model, normalisation).draw, range(mocks))
    return analyse(catalogue, drawn, settings, seed, model, systematic_model)


def analyse(
    catalogue: Catalogue,
    mocks: Iterable[Catalogue],
    settings: PinpointSettings,
    seed: int,
    model: ModelSpec = "lcdm",
    systematic_model: ModelSpec | None = None,
) -> Pinpoint:
    """`pinpoint` with the mocks given."""
    rng = stream(seed, "pinpoint")
    model = get_model(model, catalogue)
    if systematic_model is not None:
        systematic_model = get_model(systematic_model, catalogue)

    main, second = populations(catalogue, model, systematic_model)
    screening = screen(main, second, catalogue.z, settings.departure)
    draws = draws_for(settings.draws, len(catalogue))
    found = evidences(Posterior(main, second, settings.departure), screening, draws, rng)

    samples = draws_for(_SAMPLES, len(catalogue))
    belief = float(np.exp(-np.logaddexp(0, -found.log_bayes_factor)))
    alone = found.one.resample(samples, rng)
    x1, x2, fraction, membership = found.posterior.describe(found.two.resample(samples, rng))
    from_two = np.arange(samples)[:, None] < belief * samples
    curve = sum(main.departure(b).sum(axis=0) for b in main.blocks(np.where(from_two, x1, alone)))
    before, after = main.parameters(alone), main.parameters(x1)
    return Pinpoint(
        catalogue=catalogue,
        model=model,
        systematic_model=second.model,
        departure=settings.departure,
        log_bayes_factor=found.log_bayes_factor,
        log_bayes_factor_error=found.error,
        effective_draws=found.effective_draws,
        probability_two_populations=belief,
        probability_if_two=membership,
        single_outlier_r=single_outlier_r(main.pulls, found.posterior.leverage),
        residuals=(main.pulls - curve / samples) * catalogue.sigma,
        fraction=fraction,
        before=Samples(main.names, before),
        decontaminated=Samples(main.names, np.where(from_two, after, before)),
        main=Samples(main.names, after),
        second=Samples(second.names, found.posterior.second.parameters(x2)),
        statistic=statistic(main, second, catalogue.z, settings.departure),
        mock_statistics=np.array([_of_mock(mock, main, second, settings) for mock in mocks]),
    )


def populations(
    catalogue: Catalogue,
    model: ModelSpec,
    systematic_model: ModelSpec | None = None,
    starts: tuple[Floats | None, Floats | None] = (None, None),
) -> tuple[Population, Population]:
    """The main and the second population of a catalogue, with its rows taken as independent."""
    if catalogue.correlation is not None:
        catalogue = catalogue.replace(covariance=None)
    main = Population(fit(catalogue, model, start=starts[0]))
    if systematic_model is None:
        return main, main
    return main, Population(fit(catalogue, systematic_model, start=starts[1]), main.reference)


def _of_mock(
    mock: Catalogue, main: Population, second: Population, settings: PinpointSettings
) -> float:
    """A mock's statistic. The data's populations tell its fits where to start."""
    other = None if second is main else second.model
    pair = populations(mock, main.model, other, (main.theta, second.theta))
    return statistic(*pair, mock.z, settings.departure)
