"""The robustness of every split, for the data and for a stream of mocks."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from typing import TypeAlias

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue import Catalogue
from irobust.checks.splits.condensing import Condenser
from irobust.checks.splits.families import Family, Sides
from irobust.evidence.grid import MAX_PARAMETERS
from irobust.models import get_model
from irobust.scanning.calls import group_robustness
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings, default_method

BATCH_NUMBERS = 4_000_000
"""Catalogues are held in batches of about this many rows in all."""

CONDENSE_ABOVE = 4000
"""A catalogue with more rows is condensed before its exact integrals are taken."""

CONDENSED_ROWS = 2000
"""Splits share one condensed catalogue while it has no more rows than this."""

Meter: TypeAlias = Callable[[Sequence[Catalogue]], Floats]
"""Gives R, (C, T), of T splits in C whole catalogues."""


def most_exact(settings: ScanSettings, catalogue: Catalogue) -> ScanSettings:
    """Replace a method that only approximates R, which fails worst on directed subsets."""
    method = settings.method or default_method(catalogue.correlation is not None)
    if not method.startswith("linear"):
        specs = (settings.model, settings.systematic_model or settings.model)
        models = [get_model(spec, catalogue) for spec in specs]
        feasible = all(m.linear or len(m.parameters) <= MAX_PARAMETERS for m in models)
        method = "exact" if feasible else "linear"
    return replace(settings, method=method)


def measure(
    families: Sequence[Family], data: Catalogue, mocks: Iterable[Catalogue], settings: ScanSettings
) -> list[Floats]:
    """Return each family's R, (1 + M, T): first the data's, then that of each of M mocks."""
    # Families that use the same rows share one cut of the catalogue, and one scanner.
    samples = {family.rows.tobytes(): _Sample(data, family.rows, settings) for family in families}
    meters = []
    for family in families:
        sides = np.stack([split.sides for split in family.splits])
        meters.append(samples[family.rows.tobytes()].meter(sides, family.kind == "groups"))
    stream = chain([data], mocks)
    blocks: list[list[Floats]] = [[] for _ in families]
    while batch := list(islice(stream, max(1, BATCH_NUMBERS // len(data)))):
        for meter, found in zip(meters, blocks, strict=True):
            found.append(meter(batch))
    return [np.concatenate(found).astype(float) for found in blocks]


class _Sample:
    """Some of the rows of a catalogue, and the same rows of its mocks."""

    def __init__(self, data: Catalogue, rows: Bools, settings: ScanSettings) -> None:
        self._data, self._rows, self._settings = data, rows, settings

    @cached_property
    def _part(self) -> Catalogue:
        return self._data if self._rows.all() else self._data.select(self._rows)

    @cached_property
    def _scanner(self) -> Scanner:
        return Scanner(self._part, self._settings)

    def meter(self, sides: Sides, joint: bool) -> Meter:
        """Return the meter of the masks `sides` (T, n), or with `joint` of one row of groups."""
        scanner, condenser = self._scanner, None
        if self._worth_condensing():
            condenser = Condenser(scanner.fits[0], sides)
            if len(condenser.z) > CONDENSED_ROWS and len(sides) > 1:
                # Splits that cross, as hemispheres do, make too many cells when taken together.
                halves = [self.meter(half, joint) for half in np.array_split(sides, 2)]
                return lambda catalogues: np.hstack([half(catalogues) for half in halves])
            # The models go along, since their domains depend on the largest redshift.
            main, other = (best.model for best in scanner.fits)
            settings = replace(self._settings, model=main, systematic_model=other)
            scanner, sides = Scanner(condenser(self._part), settings), condenser.sides

        def robustness(catalogues: Sequence[Catalogue]) -> Floats:
            cut = map(self._cut, catalogues)
            parts = list(map(condenser, cut) if condenser else cut)
            if not joint:
                return scanner.robustness_of(parts, sides)
            # The first catalogue sets the fiducial model, which must be the same in every batch.
            found = group_robustness([scanner.catalogue, *parts], sides[0], scanner.settings)
            return found[1:, None]

        return robustness

    def _worth_condensing(self) -> bool:
        models = [best.model for best in self._scanner.fits]
        analytic = self._scanner.method != "exact" or all(model.linear for model in models)
        return len(self._part) > CONDENSE_ABOVE and not analytic and all(m.smooth for m in models)

    def _cut(self, catalogue: Catalogue) -> Catalogue:
        if self._rows.all():
            return catalogue
        if catalogue.correlation is None:
            return catalogue.select(self._rows)
        # A mock's covariance is the data's times one factor, so all can share one cut matrix.
        scale = float(catalogue.sigma[0] / self._data.sigma[0])
        return self._part.with_values(catalogue.mu[self._rows]).with_scaled_errors(scale)
