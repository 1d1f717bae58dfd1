"""The robustness of every split, for a catalogue and for its mocks."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.checks.splits.condensing import Condenser
from irobust.checks.splits.families import Family
from irobust.fitting import Fit, fit
from irobust.models import get_model
from irobust.scanning import groups
from irobust.scanning.evidence.exact import ExactEvidence
from irobust.scanning.evidence.grid import MAX_PARAMETERS
from irobust.scanning.groups import Measure, Split
from irobust.scanning.partitions import Partitions
from irobust.scanning.result import warn_of_hard_cases
from irobust.scanning.scanner import Scanner, evidence_by
from irobust.scanning.settings import ScanSettings, default_method

CONDENSE_ABOVE = 4000
"""A catalogue with more rows is condensed before its exact integrals."""

CONDENSED_ROWS = 2000
"""Splits share one condensed catalogue while it has no more rows than this."""


def most_exact(settings: ScanSettings, catalogue: Catalogue) -> ScanSettings:
    """Replace a method that only approximates R, which fails worst on directed subsets."""
    method = settings.method or default_method(catalogue.correlation is not None)
    if not method.startswith("linear"):
        specs = (settings.model, settings.systematic_model or settings.model)
        models = [get_model(spec, catalogue) for spec in specs]
        feasible = all(m.linear or len(m.parameters) <= MAX_PARAMETERS for m in models)
        method = "exact" if feasible else "linear"
    return replace(settings, method=method)


def robustness_of(families: Sequence[Family], data: Catalogue, settings: ScanSettings) -> Measure:
    """Prepare R of all the families' splits, in their order, for a catalogue and its mocks."""
    scanner = Scanner(data, settings)
    divisions = [(family, each) for family in families for each in family.divisions()]
    splits = [division.parts(not scanner.symmetric) for _, division in divisions]
    if scanner.shares_partitions and scanner.method == "linear":
        return groups.jointly(splits, data, scanner.expansions)
    if scanner.shares_partitions:
        return groups.by_rows(splits, partial(_own_blocks, scanner))
    models = [best.model for best in scanner.fits]
    analytic = scanner.method != "exact" or all(model.linear for model in models)
    if analytic or len(data) <= CONDENSE_ABOVE or not all(model.smooth for model in models):
        return groups.separately(splits, partial(_evidences, scanner.method, scanner.fits))
    # Hemispheres cross each other, and would make too many cells for the other splits.
    sky = [family.kind == "hemispheres" for family, _ in divisions]
    return groups.in_batches(splits, sky, partial(_condensed, scanner.fits))


def _own_blocks(scanner: Scanner, splits: list[Split]) -> Measure:
    """Prepare the method `linear_blocks`, about the best fit of the rows that take part."""
    rows, data = groups.rows_of(splits[0]), scanner.catalogue
    own = scanner if rows.all() else Scanner(data.select(rows), scanner.settings)
    robustness = groups.separately(
        [[(mask[rows], model) for mask, model in split] for split in splits],
        lambda model, masks: groups.block_evidences(own.catalogue, own.expansions[model], masks),
    )

    def cut(mock: Catalogue) -> Catalogue:
        scale = float(mock.sigma[0] / data.sigma[0])
        return own.catalogue.with_values(mock.mu[rows]).with_scaled_errors(scale)

    return lambda catalogues: robustness([cut(each) for each in catalogues])


def _condensed(fits: tuple[Fit, Fit], splits: list[Split]) -> Measure:
    """Prepare the exact R on one condensed catalogue, or on several."""
    main, other = fits
    labels = [sum(k * mask for k, (mask, _) in enumerate(split, 1)) - 1 for split in splits]
    condenser = Condenser(main, np.array(labels, dtype=np.int16))
    if len(condenser.z) > CONDENSED_ROWS and len(splits) > 1:
        first = [2 * t < len(splits) for t in range(len(splits))]
        return groups.in_batches(splits, first, partial(_condensed, fits))
    # The models go along, since their domains depend on the largest redshift.
    small = fit(condenser(main.catalogue), main.model, start=main.theta)
    second = small if other is main else fit(small.catalogue, other.model, start=other.theta)
    shrunk = [
        [(label == k, model) for k, (_, model) in enumerate(split)]
        for split, label in zip(splits, condenser.sides, strict=True)
    ]
    # The low-rank tables are passed over, since their error estimate can fail on condensed rows.
    evidences = partial(_evidences, "exact", (small, second), low_rank=False)
    robustness = groups.separately(shrunk, evidences)
    return lambda catalogues: robustness([condenser(each) for each in catalogues])


def _evidences(
    method: str, fits: tuple[Fit, Fit], model: int, masks: Bools, low_rank: bool = True
) -> Measure:
    """Prepare ln I of sets of rows (K, N) with independent errors."""
    evidence, parts = evidence_by(method, fits[model]), Partitions.from_masks(masks)

    def log_evidences(catalogues: Sequence[Catalogue]) -> Floats:
        counts = Counter[str]()
        if isinstance(evidence, ExactEvidence) and not low_rank:
            values = [evidence.refine(data, masks, counts) for data in catalogues]
        else:
            values = [evidence.of(c, counts)(parts, parts.is_d2)[parts.is_d2] for c in catalogues]
        del counts["not_positive"]  # such splits are listed as skipped
        warn_of_hard_cases([counts])
        return np.array(values)

    return log_evidences
