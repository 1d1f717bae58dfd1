"""The sum over a grid's nodes, with a test of whether the grid resolves what it sums."""

import math
from dataclasses import dataclass

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.jit import inlined
from irobust.models import Model
from irobust.scanning.evidence import simd
from irobust.scanning.evidence.grid import Grid
from irobust.scanning.evidence.simd import LANES, load, maximum, minimum, splat

#: Tables are padded to a multiple of this many nodes.
BLOCK = 2 * LANES
#: Stands for ln 0.
NOTHING = -1e30

# Rows of `Nodes.table`.
LOG_WEIGHT, _BEHIND, _AHEAD, _LEAST_ERROR = range(4)
# With nodes h apart, the second difference of ln(Gaussian) is c = (h / sigma)^2, and the rule's
# relative error is 2 exp(-2 pi^2 / c). That lies below the ramp (c - _ONSET) / _RAMP, plus 0.003.
_ONSET, _RAMP = 3.0, 25.0
# Errors within columns average out, and those across them do not. So this ramp is stricter.
_SLICE_ONSET, _SLICE_RAMP = math.exp(2.3), 15.0
# What may lie beyond the border, as a multiple of what lies on it.
_BEYOND = 2.0


@dataclass(frozen=True, eq=False)
class Nodes:
    """The kept nodes (M, p) of a grid, and the float32 table that `log_sum` reads."""

    theta: Floats
    table: Floats
    #: The columns, then the planes and so on, as rows of (start, stop, behind, ahead). These are
    #: places in a list of the nodes' shares that goes on with the share of each row here.
    slices: Ints

    @classmethod
    def of(cls, grid: Grid, model: Model, error: Floats | None = None) -> "Nodes":
        """Tabulate a grid, given a bound on the error in ln L at each node.

        A node whose error is infinite is dropped, and those next to it form the border.
        """
        error = np.zeros(grid.shape) if error is None else error.reshape(grid.shape)
        kept = np.isfinite(error)
        index = np.indices(grid.shape)
        first, last = index[-1] == 0, index[-1] == grid.shape[-1] - 1
        # At the domain's edge, the one neighbour stands for both.
        rows = [
            (grid.log_volume + model.log_prior(grid.theta)).reshape(grid.shape),
            np.where(first, 0, np.where(last, 2, 1)) / _RAMP,
            np.where(last, 0, np.where(first, 2, 1)) / _RAMP,
            np.where(_border(kept), _BEYOND, error),
        ]
        count = int(kept.sum())
        table = simd.aligned((len(rows), -(-count // BLOCK) * BLOCK))
        table[LOG_WEIGHT] = NOTHING
        table[:, :count] = [row[kept] for row in rows]
        return cls(grid.theta[kept.ravel()], table, _slices(kept, table.shape[1]))

    @property
    def width(self) -> int:
        """The number of nodes with the padding."""
        return int(self.table.shape[1])


def _slices(kept: Bools, width: int) -> Ints:
    levels, first, place = [np.empty((0, 4), dtype=int)], 0, width
    while kept.ndim > 1:
        members, kept = kept.sum(axis=-1), np.asarray(kept.any(axis=-1))
        stop = first + np.cumsum(members[kept])
        own = place + np.arange(len(stop))
        parent = np.nonzero(kept.reshape(-1, kept.shape[-1]))[0]
        joined = np.diff(parent) == 0
        back, on = np.r_[False, joined].astype(int), np.r_[joined, False].astype(int)
        behind, ahead = np.where(back, own - 1, own + on), np.where(on, own + 1, own - back)
        levels.append(np.column_stack([stop - members[kept], stop, behind, ahead]))
        first, place = place, place + len(stop)
    return np.concatenate(levels).astype(np.uint32)


def _border(kept: Bools) -> Bools:
    """Find the nodes beside a dropped node of their column, or beside a dropped column."""
    border = _beside(~kept, kept.ndim - 1)
    for axis in range(kept.ndim - 1):
        members = kept.sum(axis=tuple(range(axis + 1, kept.ndim)), keepdims=True)
        border |= _beside(members == 0, axis)
    return border


def _beside(marked: Bools, axis: int) -> Bools:
    along = np.moveaxis(marked, axis, 0)
    near = np.zeros_like(along)
    near[1:] |= along[:-1]
    near[:-1] |= along[1:]
    return np.moveaxis(near, 0, axis)


@inlined
def log_sum(
    terms: Floats, top: float, table: Floats, slices: Ints, shares: Floats
) -> tuple[float, float]:
    """Return ln of the sum of exp(terms), and an estimate of its relative error.

    A term adds its low-rank error, all of itself if it lies on the border, and more the more
    sharply it peaks between its neighbours. The sum of each column is judged by its sharpness too.

    Args:
        terms: float32, finite, with one spare vector before and after the nodes.
        top: The largest term.
        table: `Nodes.table`.
        slices: `Nodes.slices`.
        shares: float32 work space, one number for each node and slice, and a spare vector.
    """
    width = table.shape[1]
    zero, one, peak = splat(0.0), splat(1.0), splat(top)
    whole = error = zero
    for node in range(0, width, LANES):
        here = load(terms, node + LANES)
        share = simd.exp(here - peak)
        sharpness = (
            splat(-_ONSET / _RAMP)
            + load(table, _BEHIND * width + node) * (here - load(terms, node + LANES - 1))
            + load(table, _AHEAD * width + node) * (here - load(terms, node + LANES + 1))
        )
        least = load(table, _LEAST_ERROR * width + node)
        whole = whole + share
        error = error + share * maximum(minimum(sharpness, one), least)
        simd.store(shares, node, share)
    mass = simd.total(whole)
    error_sum = simd.total(error)
    for k in range(len(slices)):
        summed, member, stop = zero, np.int64(slices[k, 0]), np.int64(slices[k, 1])
        while member + LANES < stop:
            summed = summed + load(shares, member)
            member += LANES
        summed = summed + simd.first(load(shares, member), stop - member)
        shares[np.uint64(width + k)] = simd.total(summed)
    for k in range(len(slices)):
        own = np.float64(shares[np.uint64(width + k)])
        beside = np.float64(shares[slices[k, 2]]) * shares[slices[k, 3]]
        if own * own > _SLICE_ONSET * beside and own > 1e-4 * mass:
            error_sum += own * min(1.0, math.log(own * own / beside / _SLICE_ONSET) / _SLICE_RAMP)
    return top + math.log(mass), error_sum / mass if top > NOTHING / 2 else 1.0
