"""The internal robustness R of many partitions of a catalogue and of its mocks."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.errors import InputError
from irobust.fitting import Fit, descend, fit
from irobust.fitting.likelihood import Likelihood
from irobust.mocks.gaussian import Mocks
from irobust.scanning.chunks import Chunk
from irobust.scanning.evidence.correlated import DiagonalBlocks, WholeCovariance
from irobust.scanning.evidence.exact import ExactEvidence
from irobust.scanning.evidence.gaussian import Expansion, LinearEvidence, design_matrix
from irobust.scanning.evidence.grid import check_integrable
from irobust.scanning.evidence.laplace import LaplaceEvidence
from irobust.scanning.histogram import Histogram
from irobust.scanning.partitions import Partitions, Sampler, blocks
from irobust.scanning.result import COUNTS, Scan, warn_of_hard_cases
from irobust.scanning.settings import MOCKS_PER_PASS, Refinement, ScanSettings, default_method

# What is held at a time: rows of mock catalogues, and values of R.
ROWS_AT_ONCE = 2_000_000
VALUES_AT_ONCE = 20_000_000
#: One model's evidence, set up once at a catalogue's best fit and reused for its mocks. Its method
#: `of(data, counts)` gives a `SideEvidence`, which tallies its hard cases in `counts`.
Evidence = ExactEvidence | LaplaceEvidence | LinearEvidence


class Scanner:
    """Computes R for a catalogue and its mocks, with tables that are built once."""

    def __init__(
        self,
        catalogue: Catalogue,
        settings: ScanSettings | None = None,
        refinement: Refinement | None = None,
    ) -> None:
        self.catalogue, self.settings = catalogue, settings or ScanSettings()
        self.refinement = refinement
        correlation = catalogue.correlation
        self.method = self.settings.method or default_method(correlation is not None)
        #: Whether the errors are correlated. Mocks then use the same partitions as the data.
        self.shares_partitions = correlation is not None and not correlation.is_diagonal
        if self.shares_partitions and not self.method.startswith("linear"):
            raise InputError(
                f"The method {self.method} needs independent errors, but the catalogue has a "
                "covariance. Use linear or linear_blocks, or leave the covariance out."
            )
        model, other = self.settings.model, self.settings.systematic_model
        self.symmetric = other is None or other == model
        main = fit(catalogue, model)
        #: The best fits of the model of d1 and of the model of d2.
        self.fits = main, main if other is None or self.symmetric else fit(catalogue, other)
        for best in self.fits if self.method in ("exact", "hybrid") else ():
            check_integrable(best.model)
        first = Expansion(main)
        self.expansions = first, first if self.symmetric else Expansion(self.fits[1])
        self._evidence = cache(self._build_evidence)

    @cached_property
    def sampler(self) -> Sampler:
        """The source of partitions."""
        settings = self.settings
        self._check_size(settings.min_size, "min_size is")
        groups = self.catalogue.supernovae.together if settings.keep_together else None
        return Sampler(len(self.catalogue), settings.min_size, self.symmetric, groups)

    def scan(self, start: int, stop: int, seed: int) -> Scan:
        """Scan the catalogue's partitions `start` to `stop`."""
        return self.evaluate([self.catalogue], self.sampler.draw(start, stop, seed), drawn=True)[0]

    def scan_mocks(
        self, mocks: Mapping[int, Catalogue], start: int, stop: int, seed: int
    ) -> Iterator[Scan]:
        """Scan the mocks, given by index, in the mapping's order."""
        indices = list(mocks)
        step = MOCKS_PER_PASS if self.shares_partitions else 1
        for first in range(0, len(indices), step):
            index = 0 if self.shares_partitions else indices[first] + 1
            group = [mocks[key] for key in indices[first : first + step]]
            yield from self.evaluate(group, self.sampler.draw(start, stop, seed, index), drawn=True)

    def mock_histograms(self, mocks: Mocks, chunk: Chunk, seed: int) -> Iterator[Histogram]:
        """Yield one histogram for each of the chunk's mocks, in bounded memory."""
        for batch in chunk.mocks.pieces(max(1, ROWS_AT_ONCE // len(mocks.catalogue))):
            drawn = {index: mocks.draw(index) for index in range(*batch)}
            at_once = VALUES_AT_ONCE // (batch.size if self.shares_partitions else 1)
            totals: dict[int, Histogram] = {}
            for piece in chunk.partitions.pieces(at_once):
                for index, scan in zip(drawn, self.scan_mocks(drawn, *piece, seed), strict=True):
                    part = Histogram.of(scan)
                    totals[index] = totals[index] + part if index in totals else part
            yield from totals.values()

    def robustness(self, masks: ArrayLike) -> Floats:
        """Return R (T,) for the subsets d2 in a boolean (T, N) array."""
        found = self.evaluate([self.catalogue], self.partitions_of(masks))[0]
        warn_of_hard_cases([found.counts])
        return found.robustness

    def partitions_of(self, masks: ArrayLike) -> Iterator[Partitions]:
        """Check the user's masks, and yield them as blocks of partitions."""
        given, n = np.atleast_2d(masks), len(self.catalogue)
        if given.ndim != 2 or given.shape[1] != n or not np.isin(given, (0, 1)).all():
            raise InputError(
                f"The masks must be a boolean array of shape (T, {n}), not {given.dtype} of shape "
                f"{given.shape}."
            )
        smaller = np.minimum(size := given.sum(axis=1), n - size)
        if len(given):
            self._check_size(int(smaller.min()), f"Mask {smaller.argmin()} has a side of size")
        for first, last in blocks(0, len(given), n):
            yield Partitions.from_masks(given[first:last].astype(bool))

    def evaluate(
        self, catalogues: Sequence[Catalogue], stream: Iterable[Partitions], drawn: bool = False
    ) -> list[Scan]:
        """Return a `Scan` of the same partitions for each catalogue.

        With a covariance, R is exact unless the partitions are said to be `drawn` at random.
        """
        counts = [Counter[str]() for _ in catalogues]
        values: list[Floats] = [np.empty((len(catalogues), 0))]
        sizes: list[Ints] = [np.empty(0, dtype=int)]
        ratios = cache(lambda k, method: _Ratio(self._evidence(method), catalogues[k], counts[k]))
        shared = cache(lambda: self.correlated.of(catalogues, drawn and not self.refinement))
        for partitions in stream:
            if self.shares_partitions:
                block, recomputed = shared()(partitions)
                hard = zip(np.isnan(block).sum(axis=1), recomputed.sum(axis=1), strict=True)
                for tally, (undefined, refined) in zip(counts, hard, strict=True):
                    tally.update(not_positive=int(undefined), refined=int(refined))
            else:
                block = np.empty((len(catalogues), len(partitions)))
                for method, wanted in self._methods(partitions):
                    for k, row in enumerate(block):
                        np.copyto(row, ratios(k, method)(partitions, wanted), where=wanted)
            values.append(block)
            sizes.append(partitions.size)
        size = np.concatenate(sizes)
        return [
            Scan(row, size, {key: int(tally[key]) for key in COUNTS}, self._level(data))
            for row, tally, data in zip(np.hstack(values), counts, catalogues, strict=True)
        ]

    def _methods(self, partitions: Partitions) -> list[tuple[str, Bools]]:
        if self.method != "hybrid":
            return [(self.method, np.ones(len(partitions), dtype=bool))]
        small = partitions.side_sizes[:, 0] <= self.settings.hybrid_size
        return [pair for pair in (("exact", small), ("fisher", ~small)) if pair[1].any()]

    def _build_evidence(self, method: str) -> list[Evidence]:
        fits = self.fits[:1] if self.symmetric else self.fits
        return [evidence_by(method, best, self.refinement) for best in fits]

    @cached_property
    def correlated(self) -> WholeCovariance | DiagonalBlocks:
        """The way to R of a catalogue with a covariance."""
        assert self.catalogue.correlation is not None
        kind = WholeCovariance if self.method == "linear" else DiagonalBlocks
        return kind(self.catalogue.correlation, *self.expansions)

    def _level(self, data: Catalogue) -> float:
        best, linear = self.fits[1], self.expansions[1]
        if self.method == "frequentist":
            return 0.0
        design = linear.design
        if not (data is self.catalogue or best.model.linear or self.method.startswith("linear")):
            likelihood = Likelihood(data, best.model)
            theta = descend(likelihood, likelihood.chi2, best.theta).theta[0]
            design = design_matrix(best.model, theta, data.z)
        if self.shares_partitions:
            fisher = self._fisher * (self.catalogue.sigma[0] / data.sigma[0]) ** 2
        else:
            fisher = _fisher(data, design)
        return float(np.linalg.slogdet(fisher + np.diag(linear.prior.precision))[1] / 2)

    @cached_property
    def _fisher(self) -> Floats:
        return _fisher(self.catalogue, self.expansions[1].design)

    def _check_size(self, size: int, what: str) -> None:
        """Refuse a side that is empty, or too small for an unbounded flat prior."""
        unbounded = self.method.startswith("linear")
        needs = [f.model.free for f in self.fits if unbounded or f.model.linear]
        if size < (least := max(needs, default=1)):
            raise InputError(f"{what} {size}, but this model and method need at least {least}.")


def _fisher(data: Catalogue, design: Floats) -> Floats:
    white = data.whiten(design.T)
    return white @ white.T


def evidence_by(method: str, best: Fit, refinement: Refinement | None = None) -> Evidence:
    """Return the way to one model's evidence that a method takes."""
    profile = method == "frequentist"
    if best.model.linear or method.startswith("linear"):
        return LinearEvidence(best, profile)
    return ExactEvidence(best, refinement) if method == "exact" else LaplaceEvidence(best, profile)


class _Ratio:
    """R of independent measurements. The first model describes the total and d1, the last d2."""

    def __init__(self, models: Sequence[Evidence], data: Catalogue, counts: Counter[str]) -> None:
        self._sides = [model.of(data, counts) for model in models]
        nothing = Partitions.from_masks(np.zeros((1, len(data)), dtype=bool))
        # The total is left out of the counts, or they would depend on how a scan is cut up.
        before = counts.copy()
        self.total = float(self._sides[0](nothing, np.array([[False, True]]))[0, 1])
        counts.clear()
        counts.update(before)

    def __call__(self, partitions: Partitions, wanted: Bools) -> Floats:
        """Return R (T,), valid for the partitions that are wanted (T,)."""
        both = np.column_stack([wanted, wanted])
        main, d2 = self._sides[0], partitions.is_d2
        if len(self._sides) == 1:
            sides = main(partitions, both)
        else:
            sides = np.where(
                d2, self._sides[1](partitions, both & d2), main(partitions, both & ~d2)
            )
        return self.total - sides[:, 0] - sides[:, 1]
