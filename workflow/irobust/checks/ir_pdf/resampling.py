"""The paper's bound on a Pearson σ, which allows for the noise in four moments of few mocks."""

import numpy as np

from irobust.checks.ir_pdf.pearson import Pearson, has_template, moments

# Cell edges in standard deviations from the mean: 0.02 apart there, and 2% apart out to 200.
_CELL_EDGES = np.sinh(np.linspace(-6, 6, 601))


def lower_bound(
    template: Pearson, height: float, mocks: int, rng: np.random.Generator, resamples: int = 1000
) -> float:
    """Return the X of "more than X σ at 95%", or NaN where there is no finite one.

    `resamples` times, `mocks` values are drawn from the template, a new template is fitted to
    them, and the height's σ is taken under it. X is the 5% quantile of these, counted in the
    direction in which the height deviates, and at least 0. The draws are multinomial counts in
    narrow cells, so that 10,000 mocks cost no more than 100.
    """
    edges = np.unique(np.clip(template.mean + template.std * _CELL_EDGES, *template.support))
    share = np.diff(np.exp(template.log_cdf(edges))).clip(0)
    reached = share > 1e-12
    centres = ((edges[1:] + edges[:-1]) / 2)[reached]
    counts = rng.multinomial(mocks, share[reached] / share[reached].sum(), size=resamples)
    refitted = moments(centres, counts)
    refitted = refitted[:, has_template(*refitted[1:])]
    if not refitted.size:
        return np.nan
    direction = 1 if template.sigma(height) >= 0 else -1
    bound = np.quantile(direction * Pearson(*refitted).sigma(height), 0.05, method="lower")
    return max(0.0, float(bound)) if bound < np.inf else np.nan
