"""R of one split, straight from its definition. Slow, and shares no table with the scan."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.catalogue.covariance import Covariance
from irobust.models import Model
from irobust.scanning.evidence import slow
from irobust.scanning.evidence.gaussian import Linearised, Prior, log_integral


def log_evidence(catalogue: Catalogue, rows: Bools, linear: Linearised, model: Model) -> float:
    """Return ln I of some rows of independent data, by the exact integral."""
    if not model.linear:
        return slow.integrate(catalogue.select(rows), model)[0]
    white = catalogue.select(rows).whiten
    residuals = (catalogue.mu - linear.prediction)[None, rows]
    return float(_linear(white(linear.design[rows].T), white(residuals), linear.prior, [1.0])[0])


def linear_robustness(
    catalogues: Sequence[Catalogue],
    groups: Sequence[tuple[Bools, Linearised]],
    blocks: bool = False,
) -> Floats:
    """Return each catalogue's R of the linearised models, for any number of groups of rows.

    The first group's model also describes the total. With `blocks`, the covariance between groups
    is dropped when they are taken apart. Catalogues that share a `Covariance` share the work.
    """
    covariance = catalogues[0].correlation
    assert covariance is not None
    if any(data.correlation is not covariance for data in catalogues):
        return np.concatenate([linear_robustness([data], groups, blocks) for data in catalogues])
    values = np.array([data.mu for data in catalogues])
    ratios = [data.variance_ratio for data in catalogues]

    def evidence(errors: Covariance, design: Floats, residuals: Floats, prior: Prior) -> Floats:
        k, white = design.shape[1], errors.whiten(np.vstack([design.T, residuals]))
        log_det = np.log(errors.factor.diagonal()).sum()
        return np.asarray(_linear(white[:k], white[k:], prior, ratios) - log_det)

    main = groups[0][1]
    total = evidence(covariance, main.design, values - main.prediction, main.prior)
    if blocks:
        for rows, model in groups:
            own, residuals = covariance.cut(np.flatnonzero(rows), 1.0), values - model.prediction
            total -= evidence(own, model.design[rows], residuals[:, rows], model.prior)
        return total
    design = np.column_stack([model.design * rows[:, None] for rows, model in groups])
    residuals = values - sum(model.prediction * rows for rows, model in groups)
    prior = reduce(Prior.join, (model.prior for _, model in groups))
    return total - evidence(covariance, design, residuals, prior)


def _linear(design: Floats, residuals: Floats, prior: Prior, ratios: Sequence[float]) -> Floats:
    """Return ln I for each set, from a whitened design (k, N) and residuals (sets, N)."""
    ratio = np.array(ratios)
    fisher, pull = design @ design.T / ratio[:, None, None], residuals @ design.T / ratio[:, None]
    chi2 = (residuals**2).sum(axis=1) / ratio
    return np.asarray(log_integral(fisher, pull[:, :, None], prior)[:, 0] - chi2 / 2)
