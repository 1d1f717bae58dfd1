"""R of splits into any number of groups: R = ln I(total) - ln I(the groups, each on its own).

A split is a list of its groups, each a mask (N,) and the number of its model: 0 for the main one,
which also describes the total, and 1 for the systematic one. Rows in no group are left out.
"""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import TypeAlias

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.fitting.precision import Precision
from irobust.scanning.evidence.gaussian import Expansion, Prior, log_integral, variance_ratios

Split: TypeAlias = Sequence[tuple[Bools, int]]
#: Gives K values, (C, K), for each of C catalogues with the same rows: the data and its mocks.
Measure: TypeAlias = Callable[[Sequence[Catalogue]], Floats]


def separately(splits: Sequence[Split], integrator: Callable[[int, Bools], Measure]) -> Measure:
    """Prepare R with the groups independent of each other. No set of rows is integrated twice.

    `integrator` takes a model's number and masks (K, N), and prepares their ln I.
    """
    sets: dict[int, dict[bytes, Bools]] = {}
    terms = []
    for split in splits:
        wanted = [(rows_of(split), 0), *split]
        terms.append([(model, np.packbits(mask).tobytes()) for mask, model in wanted])
        for (mask, _), (model, key) in zip(wanted, terms[-1], strict=True):
            sets.setdefault(model, {})[key] = mask
    order = ((model, key) for model, masks in sets.items() for key in masks)
    place = {term: index for index, term in enumerate(order)}
    integrals = [integrator(model, np.array([*masks.values()])) for model, masks in sets.items()]

    def robustness(catalogues: Sequence[Catalogue]) -> Floats:
        values = np.hstack([integral(catalogues) for integral in integrals])
        parts = (values[:, [place[term] for term in own]] for own in terms)
        return np.column_stack([part[:, 0] - part[:, 1:].sum(axis=1) for part in parts])

    return robustness


def block_evidences(data: Catalogue, model: Expansion, masks: Bools) -> Measure:
    """Prepare ln I of a linear model for sets of rows (K, N), each under its own covariance."""

    def log_evidence(rows: Bools, residuals: Floats, ratio: Floats) -> Floats:
        own = data if rows.all() else data.select(rows)
        design, white = own.whiten(model.design[rows].T), own.whiten(residuals[:, rows])
        gain = log_integral((design @ design.T)[None], (design @ white.T)[None], model.prior, ratio)
        value = gain[0] - (white**2).sum(axis=1) / ratio / 2
        if (matrix := own.correlation) is not None:  # of |C|, the variances cancel in R
            value -= np.log(matrix.factor.diagonal() / np.sqrt(matrix.variance)).sum()
        return np.asarray(value)

    def log_evidences(catalogues: Sequence[Catalogue]) -> Floats:
        residuals = np.array([each.mu - model.prediction for each in catalogues])
        ratio = variance_ratios(catalogues, data.sigma**2)
        return np.column_stack([log_evidence(rows, residuals, ratio) for rows in masks])

    return log_evidences


def jointly(splits: Sequence[Split], data: Catalogue, models: Sequence[Expansion]) -> Measure:
    """Prepare the method `linear`: each group has its own parameters, under one covariance.

    The χ² about the main model's best fit is the same whether the groups are apart or not. So R
    needs only the products of the residuals with the precision times each group's design.
    """
    main, precision = models[0], cache(lambda: Precision(data, models[0].design.T))

    def within(alike: list[Split]) -> Measure:
        rows = rows_of(alike[0])
        # The total comes first. Each has its designs, then what its models add to the residuals.
        columns, priors = [], []
        for split in ([(rows, 0)], *alike):
            change = sum(mask * (main.prediction - models[m].prediction) for mask, m in split)
            columns.append(np.vstack([*(models[m].design.T * mask for mask, m in split), change]))
            priors.append(reduce(Prior.join, (models[m].prior for _, m in split)))
        solve = data.solve if rows.all() else precision().without(~rows).times
        weighted = np.split(solve(np.vstack(columns)), np.cumsum([len(c) for c in columns])[:-1])
        grams = [own @ other.T for own, other in zip(columns, weighted, strict=True)]

        def robustness(catalogues: Sequence[Catalogue]) -> Floats:
            residuals = np.column_stack([each.mu - main.prediction for each in catalogues])
            ratio, values = variance_ratios(catalogues, data.sigma**2), []
            for vectors, gram, prior in zip(weighted, grams, priors, strict=True):
                pull = vectors @ residuals + gram[:, -1:]
                gain = log_integral(gram[None, :-1, :-1], pull[None, :-1], prior, ratio)[0]
                values.append(gain - (pull[-1] - gram[-1, -1] / 2) / ratio)
            return np.asarray(values[0][:, None] - np.column_stack(values[1:]))

        return robustness

    return by_rows(splits, within)


def by_rows(splits: Sequence[Split], prepare: Callable[[list[Split]], Measure]) -> Measure:
    """Prepare together the splits that leave out the same rows."""
    return in_batches(splits, [np.packbits(rows_of(split)).tobytes() for split in splits], prepare)


def in_batches(
    splits: Sequence[Split], keys: Sequence[object], prepare: Callable[[list[Split]], Measure]
) -> Measure:
    """Prepare the splits of each key together, and give R in the original order."""
    batches = [[t for t, own in enumerate(keys) if own == key] for key in dict.fromkeys(keys)]
    parts = [prepare([splits[t] for t in batch]) for batch in batches]
    order = np.argsort(np.concatenate(batches))
    return lambda catalogues: np.hstack([part(catalogues) for part in parts])[:, order]


def rows_of(split: Split) -> Bools:
    return np.asarray(np.any([mask for mask, _ in split], axis=0))
