"""The robustness of splits that all leave out the same rows of a catalogue with a covariance."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.catalogue.covariance import Covariance
from irobust.catalogue.covariance.dense import strips
from irobust.checks.splits.families import Division
from irobust.scanning.calls import group_robustness
from irobust.scanning.evidence.gaussian import Prior, log_integral
from irobust.scanning.scanner import Scanner

CUT_BELOW = 0.7
"""The covariance is cut only for this share of the rows or less, which halves its memory."""


def whole(
    divisions: Sequence[Division], scanner: Scanner
) -> Callable[[Sequence[Catalogue]], Floats]:
    """Prepare the method `linear`: each group has its own parameters, under one covariance.

    The χ² about the main model's best fit is the same whether the groups are apart or not. So R
    needs only the products of the residuals with the precision times each group's design.
    """
    models, rows, covariance = scanner.linearised, divisions[0].rows, scanner.catalogue.correlation
    assert covariance is not None
    main = models[0]
    # The total comes first. Each has its designs, then what its models add to the residuals.
    columns, priors = [], []
    for parts in ([(rows, 0)], *(each.parts(not scanner.symmetric) for each in divisions)):
        change = sum(mask * (main.prediction - models[m].prediction) for mask, m in parts)
        columns.append(np.vstack([*(models[m].design.T * mask for mask, m in parts), change]))
        priors.append(reduce(Prior.join, (models[m].prior for _, m in parts)))
    edges = np.cumsum([len(own) for own in columns])[:-1]
    weighted = np.split(solve_within(covariance, rows, np.vstack(columns)), edges)
    grams = [own @ other.T for own, other in zip(columns, weighted, strict=True)]

    def robustness(catalogues: Sequence[Catalogue]) -> Floats:
        residuals = np.array([data.mu - main.prediction for data in catalogues])
        ratio = np.array([data.variance_ratio for data in catalogues])
        values = []
        for vectors, gram, prior in zip(weighted, grams, priors, strict=True):
            pull = (residuals @ vectors.T + gram[-1]) / ratio[:, None]
            gain = log_integral(gram[:-1, :-1] / ratio[:, None, None], pull[:, :-1, None], prior)
            values.append(gain[:, 0] - pull[:, -1] + gram[-1, -1] / ratio / 2)
        return np.asarray(values[0][:, None] - np.column_stack(values[1:]))

    return robustness


def solve_within(covariance: Covariance, rows: Bools, vectors: Floats) -> Floats:
    """Multiply vectors (K, N) by the inverse covariance of some `rows`; zero on the others.

    To leave a row out is to give it a free offset. With P the whole precision and o the rows left
    out, the cut one is therefore P − P[:, o] P[o, o]⁻¹ P[o, :].
    """
    kept, out = np.flatnonzero(rows), np.flatnonzero(~rows)
    found = np.zeros_like(vectors)
    if len(kept) <= CUT_BELOW * len(rows):
        found[:, kept] = covariance.cut(kept, 1.0).solve(vectors[:, kept])
        return found
    solved = covariance.solve(vectors)
    if not len(out):
        return solved
    corner = np.empty((len(out), len(out)))
    for part in strips(len(out)):
        corner[part] = covariance.solve((out[part, None] == np.arange(len(rows))) * 1.0)[:, out]
    found[:, out] = np.linalg.solve(corner, solved[:, out].T).T
    return np.asarray((solved - covariance.solve(found)) * rows)


def blocks(
    divisions: Sequence[Division], scanner: Scanner
) -> Callable[[Sequence[Catalogue]], Floats]:
    """Prepare the method `linear_blocks`, in which each group keeps only its own block."""
    rows, data = divisions[0].rows, scanner.catalogue
    if not rows.all():
        scanner = Scanner(data.select(rows), scanner.settings)
    two_way = np.array([each.two_way for each in divisions])
    groups = np.array([each.group[rows] for each in divisions])

    def robustness(catalogues: Sequence[Catalogue]) -> Floats:
        # A mock's covariance is the data's times one factor, so all can share one cut matrix.
        parts = [
            scanner.catalogue.with_values(each.mu[rows]).with_scaled_errors(
                float(each.sigma[0] / data.sigma[0])
            )
            for each in catalogues
        ]
        values = np.empty((len(parts), len(divisions)))
        values[:, two_way] = scanner.robustness_of(parts, groups[two_way] == 1)
        for t in np.flatnonzero(~two_way):
            # The first catalogue sets the fiducial model, which must be the same in every batch.
            found = group_robustness([scanner.catalogue, *parts], groups[t], scanner.settings)
            values[:, t] = found[1:]
        return values

    return robustness
