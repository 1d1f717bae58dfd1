"""A fit, linearised about its best parameters: give it more free vectors, and see what they take.

A step is a mask, a trend is a column, a dipole is three vectors, and dropping rows is freeing each
of them. Every check asks its questions of this one object.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.catalogue.covariance.blocks import BlockDiagonal
from irobust.catalogue.covariance.dense import strips
from irobust.fitting import Fit, refit
from irobust.fitting.span import DEGENERATE, Amplitudes, Span

#: A row whose leverage is closer to 1 than this fixes a parameter alone, and has no residual.
LEAST_FREEDOM = 1e-6


class LeftOut(NamedTuple):
    """Each of G groups of rows, left out of the fit in turn."""

    #: (G,) by how much χ² falls, and how many degrees of freedom that takes.
    gain: Floats
    freedom: Ints
    #: (N,) each row's distance from what the fit without its group predicts.
    offsets: Floats


@dataclass(frozen=True, eq=False)
class LinearFit:
    """The precision, the free vectors and the residuals of a fit. `LinearFit.of` makes one."""

    best: Fit
    span: Span
    #: (N + K,) the data less the best fit, and then the whitened outside measurements less theirs.
    residuals: Floats
    #: (N + K,) the same times the precision.
    _solved: Floats
    #: (N,) the rows that have not been dropped.
    kept: Bools
    #: The directions (f, p) in which the parameters are free.
    directions: Floats
    #: (T, N) the templates, and all that was freed since.
    freed: Floats
    #: Gives the precision between the rows of each supernova, which is costly and so is shared.
    _blocks: Callable[[], BlockDiagonal]

    @classmethod
    def of(cls, best: Fit, *, bounded: bool = True) -> "LinearFit":
        """Linearise a fit. A parameter on a bound is held there, unless `bounded` is false."""
        data, p, design = best.catalogue, len(best.theta), best.joint_design
        directions = best.free_directions if bounded else np.eye(p)
        span = Span.of(data, np.vstack([design[p:], directions @ design[:p]]))
        outside = best.outside.residuals(best.theta[None])[0] if best.outside else []
        residuals, kept = np.append(best.residuals, outside), np.ones(len(data), dtype=bool)
        blocks = cache(partial(_precision_blocks, data, None))
        solved, nothing = span.solve(residuals), np.empty((0, len(data)))
        fitted = cls(best, span, residuals, solved, kept, directions, nothing, blocks)
        return fitted.freeing(best.template_vectors)

    @property
    def catalogue(self) -> Catalogue:
        return self.best.catalogue

    def freeing(self, vectors: Floats) -> "LinearFit":
        """Return the fit with a free multiple of each of the vectors (T, N) added to the model."""
        if not len(vectors):
            return self
        return replace(
            self, span=self.span.freeing(vectors), freed=np.vstack([self.freed, vectors])
        )

    def without(self, rows: Bools) -> "LinearFit":
        """Return the fit without a few rows. `precision.Precision` drops many more cheaply."""
        return replace(self.freeing(unit_vectors(rows)), kept=self.kept & ~rows)

    def less(self, shift: Floats) -> "LinearFit":
        """Return the fit to the data less a fixed shift (N,)."""
        padded = np.pad(shift, (0, len(self.residuals) - len(shift)))
        residuals = self.residuals - padded
        return replace(self, residuals=residuals, _solved=self.span.solve(residuals))

    def amplitudes(self, vectors: Floats) -> Amplitudes:
        """Fit vectors (T, N) together."""
        return self.span.amplitudes(vectors, self.residuals)

    @cached_property
    def weighted(self) -> Floats:
        """(N + K,) the refitted residuals times the precision."""
        return np.asarray(self._solved - self.span.dual @ self.residuals @ self.span.dual)

    @property
    def chi2(self) -> float:
        return float(self.weighted @ self.residuals)

    @property
    def dof(self) -> int:
        """That of the best fit, less one for each vector that was freed since."""
        own = len(self.directions) + self.best.model.offset + len(self.best.templates)
        return self.best.dof - max(len(self.span.modes) - own, 0)

    def left_out(self, by_row: bool = False) -> LeftOut:
        """Leave out each supernova in turn, with all its rows, or else each row."""
        rows = len(self.catalogue)
        whole = _precision_blocks(self.catalogue, np.arange(rows)) if by_row else self._blocks()
        left, scale = whole.plus(self.span.dual[:, :rows].T, -1), whole.diagonal**-0.5
        gain, offsets = np.zeros(whole.label.max() + 1), np.zeros(rows)
        freedom = np.zeros(len(gain), dtype=int)
        for members, matrices in left.stacks:
            unit, group = scale[members], whole.label[members[:, 0]]
            values, axes = np.linalg.eigh(matrices * unit[:, :, None] * unit[:, None])
            scores = np.einsum("gij,gi->gj", axes, self.weighted[members] * unit)
            sizes = scores / np.where(values > LEAST_FREEDOM, values, np.inf)
            gain[group], freedom[group] = np.vecdot(sizes, scores), (values > LEAST_FREEDOM).sum(1)
            offsets[members] = np.einsum("gij,gj->gi", axes, sizes) * unit
        return LeftOut(gain, freedom, offsets)

    @cached_property
    def response(self) -> Floats:
        """(p, N + K) how far each parameter moves for a unit change in each measurement."""
        p, design = len(self.best.theta), self.best.joint_design
        slopes = self.directions @ design[:p]
        others = Span.of(self.catalogue, design[p:]).freeing(self.freed)
        covariance = np.nan_to_num(others.amplitudes(slopes, self.residuals).covariance)
        return self.directions.T @ covariance @ others.remainder(slopes)[1]

    def parameter_errors(self) -> tuple[Floats, Floats]:
        """Return the parameters' errors (p,) as stated, and under the scatter that is observed.

        The second is the sandwich estimate, in which the rows of one supernova count as one.
        Outside data keep their stated errors. A parameter that is held has none: NaN.
        """
        data, rows = self.catalogue, len(self.catalogue)
        modes, outside = self.standardise(self.span.modes[:, :rows]), self.response[:, rows:]
        weights = self.response @ self.span.modes.T @ modes
        pulls = self.standardise(self.span.remainder(self.residuals[None])[0][0, :rows])
        pulls /= np.sqrt(np.maximum(1 - np.sum(modes**2, axis=0), LEAST_FREEDOM))
        stated, observed = (
            np.sqrt(np.sum(own**2, axis=1) + np.sum(outside**2, axis=1))
            for own in (weights, data.supernovae.sums(weights * pulls))
        )
        return np.where(stated > 0, stated, np.nan), np.where(stated > 0, observed, np.nan)

    # The rest works in standardised residuals, which need a fit without outside data.

    def standardise(self, differences: Floats) -> Floats:
        """Turn magnitudes (..., N) into numbers whose noise is independent, of unit variance.

        Decorrelating is symmetric, so each number still belongs to its own row.
        """
        pulls, correlation = differences / self.catalogue.sigma, self.catalogue.correlation
        return pulls if correlation is None else correlation.decorrelate(pulls)

    def restore(self, standardised: Floats) -> Floats:
        """Undo `standardise`."""
        if (correlation := self.catalogue.correlation) is not None:
            standardised = correlation.correlate(standardised)
        return standardised * self.catalogue.sigma

    def project(self, standardised: Floats) -> Floats:
        """Refit: take out of (..., N) all that the free vectors can absorb."""
        return standardised - standardised @ self.basis @ self.basis.T

    @cached_property
    def basis(self) -> Floats:
        """(N, k) orthonormal columns that span the standardised free vectors."""
        return np.linalg.qr(self.standardise(self.span.modes).T)[0]

    @cached_property
    def values(self) -> Floats:
        """(N,) the standardised residuals, refitted."""
        return self.project(self.standardise(self.residuals))

    @cached_property
    def leverage(self) -> Floats:
        """(N,) the share of each row's variance that the fit absorbs."""
        return np.vecdot(self.basis, self.basis)

    @cached_property
    def inflation(self) -> Floats:
        """(N,) 1 / √(1 − leverage), which gives a residual the variance of its row's noise."""
        free = 1 - self.leverage
        return np.where(free > LEAST_FREEDOM, np.maximum(free, LEAST_FREEDOM) ** -0.5, 0.0)

    def each(self, standardised: Floats, free: Floats) -> tuple[Floats, Floats]:
        """Fit standardised vectors (T, N) one at a time, with others (m, N) free as well.

        Returns unit directions (T, N) and errors (T,). An amplitude is direction · `values` times
        its error. For a vector that the fit can mimic, the direction is zero and the error NaN.
        """
        free = self.project(free) / np.linalg.norm(free, axis=1, keepdims=True).clip(1e-300)
        _, values, axes = np.linalg.svd(free, full_matrices=False)
        left, axes = self.project(standardised), axes[values > DEGENERATE]
        left -= left @ axes.T @ axes
        lengths = np.linalg.norm(left, axis=1)
        measured = lengths > DEGENERATE * np.linalg.norm(standardised, axis=1)
        errors = 1 / np.where(measured, lengths, np.nan)
        left *= np.nan_to_num(errors[:, None])
        return left, errors


def is_held_back(best: Fit) -> bool:
    """Tell whether a fit is on a bound, beyond which its χ² would be lower by more than 3σ."""
    if not best.at_edge:
        return False
    held, freed = LinearFit.of(best), LinearFit.of(best, bounded=False)
    return held.chi2 - freed.chi2 > 9 * freed.chi2 / freed.dof


def recentred(best: Fit, vectors: Floats) -> Fit:
    """Move a fit to the parameters that are best with vectors (T, N) free, and leave those in.

    A large amplitude moves the parameters too far for the first order about `best`.
    """
    moved = refit(best, vectors)
    own = moved.template_values[: len(best.templates)]
    return replace(moved, templates=best.templates, template_values=own)


def unit_vectors(rows: Bools) -> Floats:
    """Return one vector (M, N) for each row of a mask. To free it is to drop that row."""
    return (np.flatnonzero(rows)[:, None] == np.arange(len(rows))).astype(float)


def _precision_blocks(catalogue: Catalogue, label: Ints | None) -> BlockDiagonal:
    """Return the elements of the precision between rows of one label, or of one supernova."""
    shape = BlockDiagonal(catalogue.supernovae.label if label is None else label, np.empty(0))
    first, second = shape.pairs
    values = np.where(first == second, catalogue.precision_diagonal[first], 0)
    if catalogue.correlation is not None:
        repeated = np.unique(first[first != second])
        for part in strips(len(repeated)):
            rows = np.isin(np.arange(len(catalogue)), repeated[part])
            solved, wanted = catalogue.solve(unit_vectors(rows)), rows[first]
            values[wanted] = solved[np.searchsorted(repeated[part], first[wanted]), second[wanted]]
    return replace(shape, values=values)
