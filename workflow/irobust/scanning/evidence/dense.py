"""The evidence of any subset on shared grids, from the model's full tables."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.fitting.likelihood import BATCH
from irobust.jit import compiled, inlined
from irobust.scanning.evidence.fiducial import Fiducial
from irobust.scanning.evidence.grid import Ridge, ridge_grid
from irobust.scanning.evidence.knots import CubicKnots
from irobust.scanning.evidence.nodes import LOG_WEIGHT, NOTHING, Nodes, log_sum
from irobust.scanning.evidence.simd import LANES

#: The core of the grids; see `ridge_grid`.
CORE = 4.0
#: The limit on a sum's estimated error, and that for a grid that agrees so well with the last.
_DENSE_LIMIT, _LOOSE_LIMIT, _AGREEMENT = 0.007, 0.1, 3e-3
#: A table with more cells (rows x nodes) is not kept, but computed for each subset's rows.
_MAX_CELLS = 100_000_000
#: Calls fill only the rows that they need, but a small table in steady demand is filled whole.
_PARTIAL_FILLS, _SMALL_CELLS = 4, 20_000_000
#: A subset is interpolated if it has this many rows a knot, spread over this share of the knots.
_ROWS_PER_KNOT, _LEAST_SPREAD = 2, 0.5
#: With three parameters, a table for every row is too large. All subsets use this many knots.
_CUBIC_KNOTS = 80


class DenseQuadrature:
    """Dense grids over the whole domain, each built when it is first needed.

    They follow the ridge of the whole catalogue, and the other `ridges`.
    """

    def __init__(self, fiducial: Fiducial, ridges: Sequence[Ridge] = ()) -> None:
        self._fiducial, self.ridges = fiducial, ridges
        self._tables: dict[float, DenseTable] = {}

    def integrate(self, data: Catalogue, masks: Bools, spacings: Sequence[float]) -> Floats:
        """Return ln I (K,) from the first grid that resolves each subset (K, N), or else NaN.

        The spacings are in standard deviations of the whole catalogue.
        """
        weights, residuals = data.sigma**-2.0, data.mu - self._fiducial.fit.prediction
        values, waiting = np.full(len(masks), np.nan), np.arange(len(masks))
        for place, spacing in enumerate(spacings):
            if not len(waiting):
                break
            value, error = self._table(spacing).integrate(masks[waiting], weights, residuals).T
            # The middle one of three grids only confirms the first.
            limit = 0.0 if 0 < place < len(spacings) - 1 else _DENSE_LIMIT
            agreed = np.abs(value - values[waiting]) < _AGREEMENT
            values[waiting] = value
            waiting = waiting[~(error <= np.where(agreed, _LOOSE_LIMIT, limit))]
        values[waiting] = np.nan
        return values

    def _table(self, spacing: float) -> "DenseTable":
        if spacing not in self._tables:
            fiducial = self._fiducial
            ridges = [fiducial.ridge(len(fiducial.z)), *self.ridges]
            grid = ridge_grid(ridges, fiducial.model, CORE, spacing)
            self._tables[spacing] = DenseTable(fiducial, Nodes.of(grid, fiducial.model))
        return self._tables[spacing]


class DenseTable:
    """The model's deviation from the fiducial curve, for every row at every node."""

    def __init__(self, fiducial: Fiducial, nodes: Nodes, z: Floats | None = None) -> None:
        self.fiducial, self.nodes = fiducial, nodes
        self._z = fiducial.z if z is None else z
        n = len(self._z)
        self._kept = np.empty((n if n * nodes.width <= _MAX_CELLS else 0, nodes.width), np.float32)
        self._filled, self._fills = np.zeros(n, dtype=bool), 0
        self._few = _CUBIC_KNOTS * fiducial.detail
        self._cubic = fiducial.cubic and n > self._few
        self._knots = CubicKnots(self._z, self._few) if self._cubic else fiducial.knots

    def integrate(self, masks: Bools, weights: Floats, residuals: Floats) -> Floats:
        """Return ln I and its estimated error, (K, 2), for the subsets (K, N)."""
        out = np.full((len(masks), 2), np.nan)
        long = masks.sum(axis=1) > _ROWS_PER_KNOT * len(self._knots.z)
        for k in np.flatnonzero(long | self._cubic):
            out[k] = self._by_knots(masks[k], weights, residuals)
        rest = np.isnan(out[:, 1])
        out[rest] = self._by_rows(masks[rest], weights, residuals)
        return out

    def _by_knots(self, mask: Bools, weights: Floats, residuals: Floats) -> Floats:
        """Integrate a subset as one row per knot; NaN if it is too bunched for straight lines."""
        weight, pull = self._knots.condense(mask, weights, weights * residuals)
        used = weight != 0
        if used.mean() < _LEAST_SPREAD and not self._cubic:
            return np.full(2, np.nan)
        mean = pull / np.where(used, weight, 1)
        scatter = weights[mask] @ residuals[mask] ** 2 - pull @ mean
        return np.asarray(self._on_knots._by_rows(used[None], weight, mean)[0] - [scatter / 2, 0])

    @cached_property
    def _on_knots(self) -> "DenseTable":
        return DenseTable(self.fiducial, self.nodes, self._knots.z)

    def _by_rows(self, masks: Bools, weights: Floats, residuals: Floats) -> Floats:
        out = np.empty((len(masks), 2))
        rest = (self.nodes.table, self.nodes.slices, self.fiducial.model.offset)
        if len(self._kept):
            self._fill(np.asarray(masks.any(axis=0)))
            _integrate(masks, weights, residuals, self._kept, *rest, out)
            return out
        for k, mask in enumerate(masks):
            if mask.sum() * self.nodes.width > _SMALL_CELLS:
                out[k] = np.nan, 1
            else:
                own = (mask[None, mask], weights[mask], residuals[mask], self._rows(mask))
                _integrate(*own, *rest, out[k : k + 1])
        return out

    def _fill(self, needed: Bools) -> None:
        if (needed & ~self._filled).any():
            self._fills += 1
            small = self._kept.size <= _SMALL_CELLS or len(self._z) <= self._few
            whole = self._fills > _PARTIAL_FILLS and small
            missing = (needed | whole) & ~self._filled
            self._kept[missing] = self._rows(missing)
            self._filled |= missing

    def _rows(self, mask: Bools) -> Floats:
        theta, z = self.nodes.theta, self._z[mask]
        table = np.zeros((len(z), self.nodes.width), dtype=np.float32)
        step = max(32, BATCH // len(z))
        for start in range(0, len(theta), step):
            part = self.fiducial.deviation(theta[start : start + step], z)
            table[:, start : start + len(part)] = part.T
        return table


@inlined
def _sum_rows(
    rows: Ints, weights: Floats, residuals: Floats, deviation: Floats, s1: Floats, s2: Floats
) -> float:
    """Fill in S1 and S2 at every node, and return S0.

    Four rows share each pass over the sums. The last row, with no weight, fills the last four.
    """
    s0, last = 0.0, len(rows) - 1
    s1[:] = 0
    s2[:] = 0
    for at in range(0, len(rows), 4):
        a, b, c, d = (
            rows[at],
            rows[min(at + 1, last)],
            rows[min(at + 2, last)],
            rows[min(at + 3, last)],
        )
        wa, wb = weights[a], weights[b] * (at + 1 <= last)
        wc, wd = weights[c] * (at + 2 <= last), weights[d] * (at + 3 <= last)
        ya, yb, yc, yd = residuals[a], residuals[b], residuals[c], residuals[d]
        da, db, dc, dd = deviation[a], deviation[b], deviation[c], deviation[d]
        s0 += wa + wb + wc + wd
        for node in range(len(s1)):
            ra, rb, rc, rd = ya - da[node], yb - db[node], yc - dc[node], yd - dd[node]
            s1[node] += wa * ra + wb * rb + wc * rc + wd * rd
            s2[node] += wa * ra * ra + wb * rb * rb + wc * rc * rc + wd * rd * rd
    return s0


@compiled
def _integrate(
    masks: Bools,
    weights: Floats,
    residuals: Floats,
    deviation: Floats,
    table: Floats,
    slices: Ints,
    offset: bool,
    out: Floats,
) -> None:
    width = table.shape[1]
    s1, s2 = np.empty(width), np.empty(width)
    terms = np.zeros(width + 2 * LANES, dtype=np.float32)
    shares = np.zeros(width + len(slices) + LANES, dtype=np.float32)
    for k in range(len(masks)):
        s0 = _sum_rows(np.flatnonzero(masks[k]), weights, residuals, deviation, s1, s2)
        absorbed = 1 / s0 if offset else 0.0
        for node in range(width):
            term = table[LOG_WEIGHT, node] - 0.5 * (s2[node] - absorbed * s1[node] ** 2)
            s2[node] = term if term > NOTHING else NOTHING
        top = NOTHING
        for node in range(width):
            top = max(top, s2[node])
        for node in range(width):
            terms[LANES + node] = s2[node] - top
        value, error = log_sum(terms, 0.0, table, slices, shares)
        out[k, 0] = top + value + (0.5 * math.log(2 * math.pi / s0) if offset else 0.0)
        out[k, 1] = error if top > NOTHING else 1.0
