"""A subset's moments from the covariance's structure, at a cost of order N for each subset.

With the precision P = S - V V^T + E, where S is block-diagonal and V has k columns,

    X^T P X = X^T S X - (X^T V) (X^T V)^T + X^T E X.

The first two terms are sums over the subset's rows, and over the few pairs of them that share a
block. S takes up the diagonal of the remainder E. Most of the last term then comes from the part of
X that lies along G itself, since a random subset looks like the whole; that part is a sum over rows
too. What is left is noise of mean zero, and one more sum gives its size.
"""

from collections.abc import Callable

import numpy as np

from irobust.arrays import Floats, Ints
from irobust.catalogue.covariance import Covariance
from irobust.catalogue.covariance.structure import MAX_RANK
from irobust.jit import compiled
from irobust.scanning.evidence import simd
from irobust.scanning.evidence.moments import ExactMoments, Moments
from irobust.scanning.evidence.simd import LANES, load, splat, store
from irobust.scanning.partitions import Partitions, Sampler

#: Below this many rows the dense matrix is as fast.
MIN_ROWS = 250
#: The median error of R that a rank must reach to be chosen, and the error that is accepted
#: when the refitted modes run out. A scan's tolerance for the median is 0.002.
_WANTED, _ALLOWED = 0.0005, 0.001
#: How many subsets measure the error of a rank, and how many vectors measure the size of E.
_SAMPLE, _PROBES = 64, 32
_FIRST_MODES = 48
#: Steps of the subspace iteration that refits the modes, and the vectors that it adds to them.
_STEPS, _SPARE_MODES = 4, 16
#: Relative rounding error of a float32 sum, with a margin.
_ROUNDING = 2e-6
#: A row's share of one pass of the kernel: two cache lines.
_WIDTH = 4 * LANES


def choose_rank(exact: ExactMoments) -> "StructuredMoments | None":
    """Return the moments of the lowest rank that is measured to be accurate, if any is.

    The columns must be independent. The choice depends on them and on the matrix alone, so every
    job of a scan makes the same.
    """
    covariance, n = exact.covariance, len(exact.columns)
    sample, no_sets = next(Sampler(n, 10).draw(0, _SAMPLE, seed=0)), np.empty((n, 0))
    true = exact.of(no_sets)(sample)
    total = exact.columns.T @ exact.weighted
    projected = true.inner - true.cross @ np.linalg.solve(total, true.cross.transpose(0, 2, 1))
    weight = np.linalg.pinv(projected, hermitian=True)

    def measured(candidate: StructuredMoments) -> float:
        # R moves by (tr w + u.w.u) / 2 for a unit normal u, which has this mean and variance.
        w = weight @ (candidate.of(no_sets)(sample).inner - true.inner)
        mean, variance = np.einsum("tii->t", w), np.einsum("tij,tji->t", w, w) / 2
        return float(np.median(np.sqrt(np.abs(mean**2 + variance))))

    rank = 0
    # Refitting many modes is slow, and a scan seldom needs more than the first.
    for refitted in (min(_FIRST_MODES, covariance.structure.rank), min(MAX_RANK, n // 2)):
        precision = _Precision(covariance, np.linalg.norm(exact.columns, axis=1), refitted)
        most = len(precision.signs)
        while True:
            candidate = StructuredMoments(exact, precision, rank)
            if measured(candidate) <= (_ALLOWED if rank == most else _WANTED):
                return candidate
            if rank == most:
                break
            rank = min(max(rank + 4, rank * 5 // 4), most)
    return None


class _Precision:
    """The precision's part inside the blocks, and its modes as a scan needs them.

    They start from the structure's first `rank`, or all that it has. But a scan weighs each row by
    its `length` in G, and unlike a nuisance parameter, its modes may have either sign.
    """

    def __init__(self, covariance: Covariance, length: Floats, rank: int) -> None:
        structure, diagonal = covariance.structure, covariance.precision_diagonal
        rng, n = np.random.default_rng(0), len(diagonal)
        self.modes = structure.precision_modes[:, :rank]
        self.signs = np.ones(self.modes.shape[1])
        inside = structure.blocks.power(-1).plus(structure.precision_modes, -1)
        self.blocks = inside.with_diagonal(diagonal)
        root = np.sqrt(diagonal)
        weight = np.maximum(length, 1e-3 * (length * root).mean() / root)
        more = rng.standard_normal((rank + _SPARE_MODES - len(self.signs), n))
        vectors = np.vstack([self.modes.T * weight, more])
        for _ in range(_STEPS):
            basis = np.linalg.qr(vectors.T)[0].T
            x, sparse = basis * weight, self.blocks.plus(self.modes, self.signs)
            vectors = (sparse.times(x) - covariance.solve(x)) * weight
            values, mixing = np.linalg.eigh(vectors @ basis.T)
            order = np.argsort(-np.abs(values))[: rank + _SPARE_MODES // 2]
            self.modes = basis.T @ mixing[:, order] * np.abs(values[order]) ** 0.5 / weight[:, None]
            self.signs = np.sign(values[order])
        #: Random signs over the root of P's diagonal, and P times them.
        self.probes = rng.choice([-1.0, 1.0], (_PROBES, n)) / root
        self.solved = covariance.solve(self.probes)


class StructuredMoments:
    """Moments with the strongest `rank` modes, and an estimate of their error."""

    def __init__(self, exact: ExactMoments, precision: _Precision, rank: int) -> None:
        self.rank, self.columns = rank, exact.columns
        g, modes, self._signs = exact.columns, precision.modes[:, :rank], precision.signs[:rank]
        blocks, diagonal = precision.blocks.plus(modes, self._signs), precision.blocks.diagonal
        own = blocks.diagonal

        def remainder(x: Floats, exactly: Floats) -> Floats:
            """Return E x for rows x, given P x."""
            return np.asarray(exactly - blocks.times(x) + x @ modes * self._signs @ modes.T)

        # With D the diagonal of S, X is G (G^T D G)^-1 X^T D X and a part that averages to zero.
        dual = np.linalg.inv(g.T * own @ g)
        along = remainder(g.T, exact.weighted.T).T @ dual
        along -= own[:, None] * g @ (dual @ g.T @ along) / 2
        # Take E_ij^2 to be a product of one number for each row, as each row's squares add up.
        squares = (remainder(precision.probes, precision.solved) ** 2).mean(axis=0) / diagonal
        size = diagonal * squares / np.sqrt(squares.sum() + 1e-300)
        square = _outer(g, g)
        rounding = _ROUNDING * np.outer(own, np.eye(g.shape[1]))
        self._by_row = [
            own[:, None] * square,
            (size[:, None] + rounding) * square,
            _outer(g, exact.weighted),
            _outer(g, along),
            _outer(g, modes),
        ]
        first, second = blocks.pairs
        pair = first < second
        self._pairs = first[pair], second[pair]
        one, other = g[first[pair]], g[second[pair]] * blocks.values[pair, None]
        self._by_pair = _table([_outer(one, other) + _outer(other, one)])

    def of(self, weighted_residuals: Floats) -> Callable[[Partitions], Moments]:
        """Prepare for some sets of residuals, given as P r (N, sets)."""
        q = self.columns.shape[1]
        features = [*self._by_row, _outer(self.columns, weighted_residuals)]
        table, edges = _table(features), np.cumsum([each.shape[1] for each in features])

        def moments(partitions: Partitions) -> Moments:
            count, starts, rows = len(partitions), partitions.starts, partitions.rows
            sums = np.split(_sums(starts, rows, table), edges, axis=1)[:-1]
            own, error, cross, along, modes, pull = (
                each.reshape(count, q, each.shape[1] // q).astype(float) for each in sums
            )
            along = own @ along
            inner = (
                own
                + along
                + along.transpose(0, 2, 1)
                - modes * self._signs @ modes.transpose(0, 2, 1)
            )
            if len(self._pairs[0]):
                inside = _pairs_inside(starts, rows, partitions.n, *self._pairs)
                inner += _sums(*inside, self._by_pair)[:, : q * q].reshape(count, q, q)
            return Moments(inner, cross, pull, error)

        return moments


def _outer(left: Floats, right: Floats) -> Floats:
    """Return all products (N, a b) of the columns of `left` (N, a) and `right` (N, b)."""
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), left.shape[1] * right.shape[1])


def _table(features: list[Floats]) -> Floats:
    """Lay out columns for the kernel, as float32 (passes, N, `_WIDTH`)."""
    columns = np.concatenate(features, axis=1, dtype=np.float32)
    table = simd.aligned((-(-columns.shape[1] // _WIDTH), len(columns), _WIDTH))
    for number, part in enumerate(table):
        chosen = columns[:, number * _WIDTH : (number + 1) * _WIDTH]
        part[:, : chosen.shape[1]] = chosen
    return table


@compiled
def _sums(starts: Ints, rows: Ints, table: Floats) -> Floats:
    """Add up the table's rows for each subset. A pass keeps its part of the table in the cache."""
    passes, n = table.shape[:2]
    sums = np.empty((len(starts) - 1, passes * _WIDTH), dtype=np.float32)
    for number in range(passes):
        for t in range(len(sums)):
            a = b = c = d = splat(0.0)
            for place in range(starts[t], starts[t + 1]):
                at = (number * n + rows[np.uint64(place)]) * _WIDTH
                a, b = a + load(table, at), b + load(table, at + LANES)
                c, d = c + load(table, at + 2 * LANES), d + load(table, at + 3 * LANES)
            at = (t * passes + number) * _WIDTH
            store(sums, at, a)
            store(sums, at + LANES, b)
            store(sums, at + 2 * LANES, c)
            store(sums, at + 3 * LANES, d)
    return sums


@compiled
def _pairs_inside(starts: Ints, rows: Ints, n: int, first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """List the pairs that have both rows in a subset, in the form of `starts` and `rows`."""
    pair_starts = np.zeros(len(starts), dtype=np.int64)
    pairs = np.empty((len(starts) - 1) * len(first) + 1, dtype=np.uint32)
    taken_by = np.zeros(n, dtype=np.uint32)
    found = 0
    for t in range(1, len(starts)):
        for place in range(starts[t - 1], starts[t]):
            taken_by[rows[np.uint64(place)]] = t
        for pair in range(len(first)):
            pairs[np.uint64(found)] = pair
            found += (taken_by[np.uint64(first[pair])] == t) & (
                taken_by[np.uint64(second[pair])] == t
            )
        pair_starts[t] = found
    return pair_starts, pairs
