"""The fast kernel: a subset's few sums, expanded to chi2 at every node of its tier."""

import math

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.jit import compiled
from irobust.scanning.evidence import simd
from irobust.scanning.evidence.fiducial import Fiducial
from irobust.scanning.evidence.nodes import BLOCK, LOG_WEIGHT, NOTHING, log_sum
from irobust.scanning.evidence.simd import LANES, load, maximum, splat, store
from irobust.scanning.evidence.tiers import build_tiers
from irobust.scanning.partitions import Partitions, SideEvidence

#: A sum is accepted if its estimated relative error is no more than this.
ERROR_LIMIT = 0.02
#: Long float32 sums are taken in runs of this many rows, to limit rounding.
_RUN = 128
#: Relative rounding error of such a sum, with a margin.
_ROUNDING = 1e-6


class LowRankTables:
    """All tiers of a fiducial, and the basis that they share. See `build_tiers` for `spacing`."""

    def __init__(self, fiducial: Fiducial, spacing: float) -> None:
        self._fit, self._limit = fiducial.fit, ERROR_LIMIT * spacing
        self.tiers, basis = build_tiers(fiducial, spacing)
        n = basis.shape[1]
        # Basis functions go in groups of LANES, so that a row's share of a group is one cache line.
        padded = np.zeros((-(-len(basis) // LANES) * LANES, n))
        padded[: len(basis)] = basis
        self._basis = np.ascontiguousarray(padded.reshape(-1, LANES, n).transpose(0, 2, 1))
        self._tier_of = np.full(n + 1, len(self.tiers), dtype=np.int8)
        for number, tier in reversed(list(enumerate(self.tiers))):
            self._tier_of[max(tier.smallest, 1) :] = number
        self._groups_of = np.array([-(-tier.rank // LANES) for tier in self.tiers] + [0])

    def of(self, data: Catalogue) -> SideEvidence:
        """Prepare for one set of measurements. ln I is NaN where its error is too large."""
        weights, residuals = data.sigma**-2.0, data.mu - self._fit.prediction
        # w B and w r B for each row, (groups, N, 2, LANES).
        exact = self._basis[:, :, None] * np.column_stack([weights, weights * residuals])[..., None]
        features, totals = simd.aligned(exact.shape), exact.sum(axis=1)
        features[...] = exact
        squares = (weights * residuals**2)[None]

        def log_evidence(partitions: Partitions, wanted: Bools) -> Floats:
            found = self._sum(partitions, wanted, features, totals)
            values = found[:, :, 0] - partitions.sums(squares)[:, :, 0] / 2
            values[~(found[:, :, 1] <= self._limit)] = np.nan
            return values

        return log_evidence

    def _sum(
        self, partitions: Partitions, wanted: Bools, features: Floats, totals: Floats
    ) -> Floats:
        """Return ln I + S2 / 2 and its estimated error, (T, 2 sides, 2). S2 is the fiducial's."""
        tier_of = np.where(wanted, self._tier_of[partitions.side_sizes], len(self.tiers))
        groups = np.maximum(self._groups_of[tier_of[:, 0]], self._groups_of[tier_of[:, 1]])
        sums = np.empty((len(partitions), len(features), 2, LANES), dtype=np.float32)
        _sum_features(partitions.starts, partitions.rows, groups, features, sums)
        out = np.full((len(partitions), 2, 2), np.nan)
        for number, tier in enumerate(self.tiers):
            sides = np.flatnonzero(tier_of.ravel() == number)
            tables = tier.coefficients, tier.nodes.table, tier.nodes.slices
            _integrate(sides, sums, totals, *tables, self._fit.model.offset, out)
        return out


@compiled
def _sum_features(starts: Ints, rows: Ints, groups: Ints, features: Floats, sums: Floats) -> None:
    n, zero = features.shape[1], splat(0.0)
    for group in range(len(features)):
        for t in range(len(groups)):
            if group >= groups[t]:
                continue
            sum_w = sum_wr = zero
            for run in range(starts[t], starts[t + 1], _RUN):
                a = b = zero
                for place in range(run, min(run + _RUN, starts[t + 1])):
                    at = (group * n + rows[np.uint64(place)]) * 2 * LANES
                    a = a + load(features, at)
                    b = b + load(features, at + LANES)
                sum_w, sum_wr = sum_w + a, sum_wr + b
            at = (t * len(features) + group) * 2 * LANES
            store(sums, at, sum_w)
            store(sums, at + LANES, sum_wr)


@compiled
def _integrate(
    sides: Ints,
    sums: Floats,
    totals: Floats,
    coefficients: Floats,
    table: Floats,
    slices: Ints,
    offset: bool,
    out: Floats,
) -> None:
    """With r measured from the subset's mean, and c = sum w B and b = sum w r B,

    -chi2 / 2 = constant + U1.b - U2.c / 2 + (U1.c)^2 / (2 S0),    where d = U1.B, d^2 = U2.B.
    """
    rank, width = coefficients.shape[1], table.shape[1]
    c, b = np.empty(rank, dtype=np.float32), np.empty(rank, dtype=np.float32)
    terms = np.zeros(width + 2 * LANES, dtype=np.float32)
    shares = np.zeros(width + len(slices) + LANES, dtype=np.float32)
    for side in sides:
        t, rest = np.uint64(side >> 1), np.uint64(side & 1)
        base, sign = (1.0, -1.0) if rest else (0.0, 1.0)
        s0 = base * totals[0, 0, 0] + sign * sums[t, 0, 0, 0]
        s1 = base * totals[0, 1, 0] + sign * sums[t, 0, 1, 0]
        mean = s1 / s0 if offset else 0.0
        for k in range(rank):
            group, lane = np.uint64(k >> 3), np.uint64(k & 7)
            sum_w = base * totals[group, 0, lane] + sign * sums[t, group, 0, lane]
            c[k] = -0.5 * sum_w
            b[k] = base * totals[group, 1, lane] + sign * sums[t, group, 1, lane] - mean * sum_w
        absorbed = splat(2 / s0 if offset else 0.0)
        top, at = splat(NOTHING), 0
        for node in range(0, width, BLOCK):
            linear_1 = load(table, LOG_WEIGHT * width + node)
            linear_2 = load(table, LOG_WEIGHT * width + node + LANES)
            mean_1 = mean_2 = square_1 = square_2 = splat(0.0)
            for k in range(rank):
                ck, bk = splat(c[k]), splat(b[k])
                first, second = load(coefficients, at), load(coefficients, at + LANES)
                linear_1, linear_2 = linear_1 + first * bk, linear_2 + second * bk
                mean_1, mean_2 = mean_1 + first * ck, mean_2 + second * ck
                square_1 = square_1 + load(coefficients, at + BLOCK) * ck
                square_2 = square_2 + load(coefficients, at + BLOCK + LANES) * ck
                at += 2 * BLOCK
            term_1 = linear_1 + square_1 + absorbed * mean_1 * mean_1
            term_2 = linear_2 + square_2 + absorbed * mean_2 * mean_2
            store(terms, LANES + node, term_1)
            store(terms, 2 * LANES + node, term_2)
            top = maximum(top, maximum(term_1, term_2))
        value, error = log_sum(terms, simd.largest(top), table, slices, shares)
        # Large sums, or a complement that is a small difference, lose digits in float32.
        error += (
            _ROUNDING * (abs(mean * s1) + abs(value) + 30) * (totals[0, 0, 0] / s0 if rest else 1)
        )
        if offset:
            value += 0.5 * (mean * s1 + math.log(2 * math.pi / s0))
        out[t, rest, 0] = value
        out[t, rest, 1] = error if s0 > 0 else 1.0
