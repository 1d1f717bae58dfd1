"""The robustness of every split, for a catalogue and for its mocks."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.checks.splits import correlated
from irobust.checks.splits.condensing import Condenser
from irobust.checks.splits.families import Division, Family
from irobust.fitting import Fit, fit
from irobust.models import get_model
from irobust.scanning.evidence.exact import ExactEvidence
from irobust.scanning.evidence.grid import MAX_PARAMETERS
from irobust.scanning.evidence.independent import evidence_by
from irobust.scanning.partitions import Partitions
from irobust.scanning.result import warn_of_hard_cases
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings, default_method

CONDENSE_ABOVE = 4000
"""A catalogue with more rows is condensed before its exact integrals."""

CONDENSED_ROWS = 2000
"""Splits share one condensed catalogue while it has no more rows than this."""

Robustness: TypeAlias = Callable[[Sequence[Catalogue]], Floats]
"""Gives R, (C, T), of T splits in C catalogues with the same rows."""

LogEvidences: TypeAlias = Callable[[Catalogue, Counter[str]], Floats]
"""Gives ln I, (K,), of K sets of rows in one catalogue, and counts the hard cases."""


def most_exact(settings: ScanSettings, catalogue: Catalogue) -> ScanSettings:
    """Replace a method that only approximates R, which fails worst on directed subsets."""
    method = settings.method or default_method(catalogue.correlation is not None)
    if not method.startswith("linear"):
        specs = (settings.model, settings.systematic_model or settings.model)
        models = [get_model(spec, catalogue) for spec in specs]
        feasible = all(m.linear or len(m.parameters) <= MAX_PARAMETERS for m in models)
        method = "exact" if feasible else "linear"
    return replace(settings, method=method)


def robustness_of(
    families: Sequence[Family], data: Catalogue, settings: ScanSettings
) -> Robustness:
    """Prepare R of all the families' splits, in their order, for a catalogue and its mocks."""
    scanner = Scanner(data, settings)
    divisions = [division for family in families for division in family.divisions()]
    if scanner.shares_partitions:
        # Splits that leave out the same rows share a covariance.
        keys = [np.packbits(division.rows).tobytes() for division in divisions]
        measure = correlated.whole if scanner.method == "linear" else correlated.blocks
        return _in_groups(divisions, keys, lambda some: measure(some, scanner))
    models = [best.model for best in scanner.fits]
    analytic = scanner.method != "exact" or all(model.linear for model in models)
    if analytic or len(data) <= CONDENSE_ABOVE or not all(model.smooth for model in models):
        return _independent(divisions, scanner.fits, partial(_by_method, scanner.method))
    # Hemispheres cross each other, and would make too many cells for the other splits.
    sky = [family.kind == "hemispheres" for family in families for _ in family.splits]
    return _in_groups(divisions, sky, lambda some: _condensed(some, scanner.fits))


def _in_groups(
    divisions: Sequence[Division],
    keys: Sequence[object],
    prepare: Callable[[list[Division]], Robustness],
) -> Robustness:
    """Prepare the divisions of each key together, and return R in the original order."""
    groups = [[t for t, own in enumerate(keys) if own == key] for key in dict.fromkeys(keys)]
    parts = [prepare([divisions[t] for t in group]) for group in groups]
    order = np.argsort(np.concatenate(groups))
    return lambda catalogues: np.hstack([part(catalogues) for part in parts])[:, order]


def _condensed(divisions: list[Division], fits: tuple[Fit, Fit]) -> Robustness:
    """Prepare the exact R on one condensed catalogue, or on several."""
    main, other = fits
    condenser = Condenser(main, np.array([division.group for division in divisions]))
    if len(condenser.z) > CONDENSED_ROWS and len(divisions) > 1:
        first = [2 * t < len(divisions) for t in range(len(divisions))]
        return _in_groups(divisions, first, lambda half: _condensed(half, fits))
    # The models go along, since their domains depend on the largest redshift.
    small = fit(condenser(main.catalogue), main.model, start=main.theta)
    second = small if other is main else fit(small.catalogue, other.model, start=other.theta)
    shrunk = [d._replace(group=group) for d, group in zip(divisions, condenser.sides, strict=True)]
    robustness = _independent(shrunk, (small, second), _by_dense_grids)
    return lambda catalogues: robustness([condenser(each) for each in catalogues])


def _by_method(method: str, best: Fit, masks: Bools) -> LogEvidences:
    evidence, partitions = evidence_by(method, best), Partitions.from_masks(masks)
    own = np.column_stack([~partitions.flipped, partitions.flipped])
    return lambda data, counts: evidence.of(data, counts)(partitions, own)[own]


def _by_dense_grids(best: Fit, masks: Bools) -> LogEvidences:
    """Pass over the low-rank tables, whose error estimate can fail on condensed rows."""
    if best.model.linear:
        return _by_method("exact", best, masks)
    evidence = ExactEvidence(best)
    return lambda data, counts: evidence.refine(data, masks, counts)


def _independent(
    divisions: Sequence[Division],
    fits: tuple[Fit, Fit],
    integrator: Callable[[Fit, Bools], LogEvidences],
) -> Robustness:
    """Prepare R = ln I(total) − Σ ln I(group), with each distinct set of rows integrated once."""
    # For each model, its sets of rows; and for each division, its total and then its groups.
    sets: list[dict[bytes, Bools]] = [{} for _ in fits[: 1 if fits[1] is fits[0] else 2]]
    terms = []
    for division in divisions:
        wanted = [(division.rows, 0), *division.parts(len(sets) > 1)]
        terms.append([(model, np.packbits(mask).tobytes()) for mask, model in wanted])
        for (mask, _), (model, key) in zip(wanted, terms[-1], strict=True):
            sets[model][key] = mask
    order = ((model, key) for model, masks in enumerate(sets) for key in masks)
    place = {term: index for index, term in enumerate(order)}
    integrals = [
        integrator(best, np.array(list(masks.values())))
        for best, masks in zip(fits, sets, strict=False)
        if masks
    ]

    def robustness(catalogues: Sequence[Catalogue]) -> Floats:
        counts = Counter[str]()
        values = np.array(
            [np.concatenate([f(data, counts) for f in integrals]) for data in catalogues]
        )
        del counts["not_positive"]  # such splits are listed as skipped
        warn_of_hard_cases([counts])
        parts = (values[:, [place[term] for term in own]] for own in terms)
        return np.column_stack([part[:, 0] - part[:, 1:].sum(axis=1) for part in parts])

    return robustness
