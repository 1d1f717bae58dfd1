"""Sum over all partitions of a catalogue, and say which rows belong to a second population."""

from collections.abc import Callable, Iterable

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.checks.levels import Levels
from irobust.checks.pinpoint.decision import Decision
from irobust.checks.pinpoint.description import best_separation, describe
from irobust.checks.pinpoint.evidences import evidences
from irobust.checks.pinpoint.nulls import LEAST_SUBSET_P, Flips, Mixture
from irobust.checks.pinpoint.objects import Objects
from irobust.checks.pinpoint.population import Population
from irobust.checks.pinpoint.posterior import Posterior
from irobust.checks.pinpoint.result import Pinpoint, Samples
from irobust.checks.pinpoint.settings import PinpointSettings, draws_for
from irobust.fitting import fit
from irobust.fitting.linear import LinearFit
from irobust.fitting.outliers import Outliers, gross_outliers
from irobust.mocks.flips import most_flips
from irobust.mocks.gaussian import Mocks
from irobust.mocks.seeds import stream
from irobust.mocks.significance import detects, rank_p
from irobust.models import ModelSpec

_SAMPLES = 4000
#: The mean curve is taken over this many of them.
_CURVES = 500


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

    The errors, or the covariance, are used as given but for one free factor. A population is found
    only if it survives sign flips at the 5% level; otherwise every probability is below 1/2.

    Args:
        catalogue: the data.
        seed: fixes the sampler's draws, the mocks and the sign flips.
        model: the main population's model.
        systematic_model: the second population's model; by default the same.
        mocks: how many Gaussian mocks calibrate a p-value; with 0 there is none.
        normalisation: how each mock is normalised. It must be how ``catalogue`` was.
        departure: the prior scale of the second curve's distance from the best fit, in error bars.
        draws: the most importance draws for the final estimate.
    """
    PinpointSettings(max_mocks=mocks, departure=departure, draws=draws)  # refuses bad values
    drawn: Iterable[Catalogue] = ()
    if mocks:
        drawn = map(Mocks(catalogue, seed, model, normalisation).draw, range(mocks))
    data = Mixture(fit(catalogue, model), systematic_model, departure)
    return analyse(data, gross_outliers(data.best), drawn, draws, seed, Levels())


def analyse(
    data: Mixture,
    outliers: Outliers,
    mocks: Iterable[Catalogue],
    draws: int,
    seed: int,
    levels: Levels,
    progress: Callable[[str, int, int], None] | None = None,
) -> Pinpoint:
    """Rank a fitted catalogue among its mocks and its sign flips, then sample its posterior."""
    catalogue, rng = data.best.catalogue, stream(seed, "pinpoint")
    mock_statistics = data.mock_statistics(mocks)
    flips = Flips(data, outliers)
    test = flips.test(seed, most_flips(levels.flips, LEAST_SUBSET_P), progress)
    fitted, objects = data, data.objects
    if detects(test.p_value, levels.flips):
        fitted, objects = flips.data, _for_two_populations(data, flips)

    main = Population(fitted.best, objects, catalogue.mu)
    same = fitted.other is fitted.best
    second = main if same else Population(fitted.other, objects, catalogue.mu, main.pulls)
    screening = fitted.solutions(objects, catalogue.mu)
    posterior = Posterior(main, second, data.departure, rng)
    found = evidences(posterior, screening, draws_for(draws, len(objects)), rng)
    p_value = rank_p(data.statistic, mock_statistics) if len(mock_statistics) else None
    decision = Decision(found.log_bayes_factor, p_value, len(mock_statistics), test, levels)

    samples = draws_for(_SAMPLES, len(objects))
    before = main.parameters(found.one.resample(samples, rng)[:, :-1])
    two = describe(found.posterior, found.two.resample(samples, rng), screening.membership[0])
    from_two = rng.permutation(samples)[:, None] < decision.belief * samples
    after = np.where(from_two, two.main, before)
    separation = two.separation if decision.survives else None
    if decision.survives and not decision.favoured:
        separation = best_separation(flips.data.objects, flips.population)
    members = rng.random(len(objects)) < two.likelier_membership
    return Pinpoint(
        catalogue=catalogue,
        model=main.model,
        systematic_model=second.model,
        terms=data.best.terms,
        departure=data.departure,
        log_bayes_factor=found.log_bayes_factor,
        log_bayes_factor_error=found.error,
        effective_draws=found.effective_draws,
        probability_two_populations=decision.belief,
        probability_if_two=objects.by_row(two.membership),
        single_outlier_r=-LinearFit.of(data.best).left_out(by_row=True).gain / 2,
        residuals=_residuals(catalogue, main, after if decision.finding == "found" else before),
        fraction=two.fraction,
        before=Samples(main.names, before),
        decontaminated=Samples(main.names, after),
        main=Samples(main.names, two.main),
        second=Samples(second.names, two.second),
        statistic=data.statistic,
        mock_statistics=mock_statistics,
        decision=decision,
        objects=objects,
        swapped=two.swapped,
        separation=separation,
        displacement=objects.by_row(two.displacement),
        drawn_shift=objects.by_row(members * two.displacement),
        outlier=outliers.mask,
        left_out=objects.by_row(np.ones(len(objects))) == 0,
    )


def _for_two_populations(data: Mixture, flips: Flips) -> Objects:
    """Return the objects on which to sample a population that has survived the flips.

    A gross outlier on neither curve is left out, or it would be taken for the second population.
    And a constant that normalising added to the errors is taken back as far as two populations
    explain the scatter. The free factor cannot undo a constant, which would bias the parameters.
    """
    catalogue, strays = data.best.catalogue, flips.strays()
    objects = data.objects.without(strays)
    if catalogue.sigma_extra <= 0 or catalogue.correlation is not None:
        return objects
    _, member, r1, r2 = (part[0] for part in flips.data.solutions(objects, catalogue.mu))
    scale = np.sqrt(np.mean((1 - member) * r1**2 + member * r2**2))
    most = min(catalogue.sigma_extra, 0.99 * catalogue.sigma.min())
    excess = np.clip((1 - scale) / np.mean(1 / catalogue.sigma), 0, most)
    narrower = catalogue.replace(sigma=catalogue.sigma - excess)
    return Objects(narrower, data.best.residuals, objects.label).without(strays)


def _residuals(catalogue: Catalogue, main: Population, samples: Floats) -> Floats:
    """Return the data (N,) less the mean curve of some parameters."""
    total, count = np.zeros((2, len(catalogue)))
    for block in main.blocks(samples[:_CURVES]):
        curves = main.curves(block, catalogue.z)
        total += np.nansum(curves, axis=0)
        count += np.isfinite(curves).sum(axis=0)
    return np.asarray(catalogue.mu - main.model.shift(catalogue) - total / np.maximum(count, 1))
