"""Binned residuals along a variable, and the columns that mark a set of rows."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.dependence.templates import Template, Variable
from irobust.fitting.linear import LinearFit

_BINS, _ROWS_PER_BIN, _MOST_CATEGORIES = 10, 10, 12
#: The chance that members drawn at random have any mark at all, and how many are named.
_MARK_LEVEL, _MOST_MARKS = 0.01, 2


class Profile(TypedDict):
    """The mean residual in bins of a variable."""

    title: str
    #: Each bin's median value, or else its category.
    centres: list[float]
    categories: list[str]
    #: Its mean residual from the best fit, and the standard deviation that noise gives to that.
    means: list[float]
    errors: list[float]


class Mark(TypedDict):
    """Something that the members of a population have in common."""

    #: As "with colour > 0.05" or "of CSP", and the columns that it involves.
    phrase: str
    columns: list[str]
    #: How many of the members have it, of how many that have a value, and the share of the others.
    members: int
    of: int
    share_of_others: float


def profile(linear: LinearFit, variable: Variable) -> Profile:
    """Bin the residuals. With a covariance, a mean is that of generalised least squares."""
    known, values = variable.known, variable.values
    if variable.categories:
        sizes = np.bincount(values[known].astype(int))
        used = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_CATEGORIES])
        used = used[sizes[used] >= min(_ROWS_PER_BIN, sizes.max())]
        masks = used[:, None] == values
    else:
        bins = int(np.clip(known.sum() // _ROWS_PER_BIN, min(5, known.sum()), _BINS))
        codes = np.full(len(values), -1)
        codes[known] = quantile_groups(values[known], bins)
        masks = np.arange(codes.max() + 1)[:, None] == codes
    standardised = linear.standardise(masks.astype(float))
    left, weight = linear.project(standardised), np.vecdot(standardised, standardised)
    return {
        "title": variable.title,
        "centres": [float(np.median(values[mask])) for mask in masks],
        "categories": [variable.categories[k] for k in used] if variable.categories else [],
        "means": (left @ linear.values / weight).tolist(),
        "errors": (np.linalg.norm(left, axis=1) / weight).tolist(),
    }


def quantile_groups(values: Floats, count: int) -> Ints:
    """Number up to `count` nearly equal groups of rising value, without parting equal values."""
    edges = np.quantile(values, np.arange(1, count) / count, method="lower")
    return np.unique(np.searchsorted(edges, values), return_inverse=True)[1]


def marks(catalogue: Catalogue, members: Bools, templates: Sequence[Template]) -> list[Mark]:
    """Return the steps, each of another column, that hold more of the members than chance would.

    A member is easier to name where the errors are small, so members are compared with rows of
    like error and redshift. Each supernova counts once.
    """
    from scipy.special import bdtrc

    first = np.zeros(len(catalogue), dtype=bool)
    first[np.unique(catalogue.supernovae.label, return_index=True)[1]] = True
    alike = 3 * quantile_groups(catalogue.sigma, 4) + quantile_groups(catalogue.z, 3)
    steps, found = [each for each in templates if each.shape == "step"], []
    for step in steps:
        known, sides = step.known & first, [(step.phrase, step.vector.astype(bool))]
        if not step.variable.categories:
            sides.append((step.phrase.translate(str.maketrans("≤>", ">≤")), ~sides[0][1]))
        if not (own := members & known).any() or (own == known).all():
            continue
        for phrase, mask in sides:
            shares = np.bincount(alike, mask & known) / np.bincount(alike, known).clip(1)
            inside, total = int(np.sum(mask & own)), int(own.sum())
            chance = bdtrc(inside - 1, total, shares[alike[own]].mean())
            if 2 * len(steps) * chance <= _MARK_LEVEL:
                others, columns = float(mask[known & ~own].mean()), list(step.variable.columns)
                mark = Mark(
                    phrase=phrase, columns=columns, members=inside, of=total, share_of_others=others
                )
                found.append((np.log(chance + 1e-300) + step.cost / 2, mark))
    kept: list[Mark] = []
    for _, mark in sorted(found, key=lambda pair: pair[0]):
        if not any(set(mark["columns"]) & set(other["columns"]) for other in kept):
            kept.append(mark)
    return kept[:_MOST_MARKS]
