"""Shared grids by subset size, pruned and cut to low rank.

At each node chi2 needs the subset's sums of w d, w r d and w d^2, where d(z) is the node's
deviation from the fiducial curve. All the d and d^2 lie close to the span of a few functions B(z),
so the sums of w B and w r B are enough. One basis serves all tiers: the narrow grids of large
subsets use its first few functions, and each wider grid adds some.
"""

from dataclasses import dataclass

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.scanning.evidence.fiducial import Fiducial
from irobust.scanning.evidence.grid import Grid
from irobust.scanning.evidence.nodes import BLOCK, Nodes
from irobust.scanning.evidence.simd import aligned

#: The largest subset of a tier is this many times its smallest.
_SIZE_RATIO = 2.5
_SMALLEST = 8
#: Core and spacing of a tier's grid, in standard deviations of its largest subsets.
_CORE, _SPACING = 5.5, 1.15
#: A small subset that happens to hold the best rows is far narrower than the average one. So a
#: grid is laid as if for this many more rows.
_EXTRA_ROWS = 120
#: Trial subsets show which nodes matter. They scatter more than the catalogue, to be safe.
_TRIALS, _TRIAL_SCATTER = 160, 1.35
#: The largest subsets all follow their mock's best fit, so one unusual mock moves all of them.
#: Their grid reaches this much further.
_FIRST_TIER_REACH = 1.3
#: A node is kept if it holds this share of some trial's evidence.
_KEPT_SHARE = 1e-5
#: The rank rises until this bounds the error of ln I, even if all rows' errors were to add up.
_TRUNCATION = 0.008
#: A node is dropped if its own bound is above this.
_USELESS = 1.0
_MAX_RANK = 32


@dataclass(frozen=True, eq=False)
class Tier:
    """The low-rank tables for subsets of at least `smallest` rows."""

    smallest: int
    nodes: Nodes
    #: float32 (blocks, rank, 2, BLOCK): the coefficients of d and of d^2 in the basis.
    coefficients: Floats

    @property
    def rank(self) -> int:
        """The number of basis functions that the tier uses."""
        return int(self.coefficients.shape[1])


def build_tiers(fiducial: Fiducial, spacing: float) -> tuple[list[Tier], Floats]:
    """Return the tiers, from large subsets to small, and the basis (rank, N); B[0] is 1.

    The tiers end where low rank stops working; smaller subsets need a dense table. A `spacing`
    below 1 shrinks the grids' steps by that factor, and the errors of pruning and rank with them.
    """
    knots, n = fiducial.knots, len(fiducial.z)
    rng = np.random.default_rng(0)
    root = np.sqrt(knots.weight)
    basis = root[None] / np.linalg.norm(root)  # orthonormal rows, sqrt(weight) B
    tiers: list[Tier] = []
    # Where a ridge runs into the domain's edge, the first parameter's marginal ends abruptly.
    steps = [
        _SPACING * spacing ** (0.5 if axis else 1.5) for axis in range(len(fiducial.fit.theta))
    ]
    largest, smallest = n, (n + 1) // 2
    while largest > _SMALLEST:
        reach = 1.0 if tiers else _FIRST_TIER_REACH
        grid = fiducial.grid(min(n, largest + _EXTRA_ROWS), reach * _CORE, steps)
        d = fiducial.deviation(grid.theta, knots.z)
        finite = np.isfinite(d.sum(axis=1))
        d[~finite] = 0
        if fiducial.model.offset:
            d -= (d @ knots.weight / knots.weight.sum())[:, None]
        sizes = rng.uniform(smallest, largest, _TRIALS)
        shares = _trial_shares(fiducial, grid, d, finite, sizes, reach * _TRIAL_SCATTER, rng)
        keep = shares.max(axis=0) > _KEPT_SHARE * spacing**4
        tables = np.stack([d[keep], d[keep] ** 2]) * root
        extended = _extend(basis, tables, shares[:, keep], fiducial, largest, spacing**2)
        if extended is None:
            break
        error = np.full(len(keep), np.inf)
        basis, error[keep] = extended
        coefficients = tables[:, np.isfinite(error[keep])] @ basis.T / np.linalg.norm(root)
        tiers.append(Tier(smallest, Nodes.of(grid, fiducial.model, error), _blocked(coefficients)))
        largest, smallest = smallest, int(smallest / _SIZE_RATIO)
    return tiers, knots.spread(basis / root * np.linalg.norm(root), fiducial.cubic)


def _blocked(coefficients: Floats) -> Floats:
    """Lay (2, M, rank) out in the order in which the kernel reads it."""
    _, nodes, rank = coefficients.shape
    padded = np.pad(coefficients, [(0, 0), (0, -nodes % BLOCK), (0, 0)])
    blocked = aligned((padded.shape[1] // BLOCK, rank, 2, BLOCK))
    blocked[...] = padded.reshape(2, -1, BLOCK, rank).transpose(1, 3, 0, 2)
    return blocked


def _trial_shares(
    fiducial: Fiducial,
    grid: Grid,
    d: Floats,
    finite: Bools,
    sizes: Floats,
    scatter: float,
    rng: np.random.Generator,
) -> Floats:
    """Return each node's share (trials, M) in the evidence of simulated subsets."""
    knots, model = fiducial.knots, fiducial.model
    taken = rng.binomial(knots.count, sizes[:, None] / len(fiducial.z))
    w: Floats = taken * (knots.weight / knots.count)
    scatter *= max(1, fiducial.fit.chi2_reduced) ** 0.5
    wr: Floats = scatter * np.sqrt(w) * rng.standard_normal(w.shape)
    w, wr, d = (values.astype(np.float32) for values in (w, wr, d))
    chi2 = w @ (d**2).T - 2 * wr @ d.T
    if model.offset:
        s0 = np.maximum(w.sum(axis=1, keepdims=True), 1e-30)
        chi2 -= (wr.sum(axis=1, keepdims=True) - w @ d.T) ** 2 / s0
    terms = np.where(finite, grid.log_volume + model.log_prior(grid.theta) - chi2 / 2, -1e300)
    shares = np.exp(np.maximum(terms - terms.max(axis=1, keepdims=True), -50))
    return np.asarray(finite * shares / shares.sum(axis=1, keepdims=True))


def _extend(
    basis: Floats, tables: Floats, shares: Floats, fiducial: Fiducial, largest: int, tighter: float
) -> tuple[Floats, Floats] | None:
    """Add basis functions until nearly all trials are accurate, and bound each node's error.

    Returns None if even the highest rank fails most trials.
    """
    knots = fiducial.knots
    left = tables - tables @ basis.T @ basis
    # What one row's error in d and in d^2 adds to ln L, for its own residual or a mock's.
    pulls = fiducial.fit.residuals / fiducial.fit.catalogue.sigma
    pull = np.maximum(1.5, np.sqrt(knots.gather(pulls**2) / knots.count))
    effect = np.stack([pull / np.sqrt(knots.count), 0.5 * np.sqrt(knots.weight) / knots.count])
    importance = (effect.mean(axis=1)[:, None] * np.sqrt(shares.mean(axis=0))).ravel() ** 2
    flat = left.reshape(-1, len(knots.z))
    while True:
        per_row = np.einsum("imk,ik->mk", np.abs(left), effect)
        error = np.minimum(per_row @ knots.count, largest * per_row.max(axis=1))
        failing = np.mean(shares @ np.minimum(error, _USELESS) > _TRUNCATION * tighter)
        if failing < 0.02 or len(basis) >= min(_MAX_RANK, len(knots.z)):
            return (basis, np.where(error < _USELESS, error, np.inf)) if failing < 0.5 else None
        direction = flat[np.argmax(importance * np.einsum("mk,mk->m", flat, flat))]
        for _ in range(2):  # power iterations, towards the leading singular vector
            direction = (importance * (flat @ direction)) @ flat
            direction -= basis.T @ (basis @ direction)
            direction /= np.linalg.norm(direction)
        basis = np.vstack([basis, direction])
        flat -= np.outer(flat @ direction, direction)
