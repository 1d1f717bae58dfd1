"""Partitions of a catalogue into a subset d2 and its complement d1."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from irobust.arrays import Bools, Floats, Ints
from irobust.errors import InputError
from irobust.jit import compiled, inlined
from irobust.mocks.seeds import stream

#: The complete enumeration is refused past this many rows: 2^25 partitions.
MAX_ENUMERATED = 26
#: A block of partitions has about this many cells (partitions x rows).
_BLOCK_CELLS = 1 << 23
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, eq=False)
class Partitions:
    """T partitions of n rows, each stored as the list of the rows on its smaller side.

    Side 0 of partition t is `rows[starts[t]:starts[t + 1]]`, and side 1 is the rest. Side 0 is d2
    unless `flipped[t]`.
    """

    n: int
    starts: Ints
    rows: Ints
    flipped: Bools

    @classmethod
    def from_masks(cls, masks: Bools) -> "Partitions":
        """Build from a boolean (T, n) array that is true on d2."""
        n = masks.shape[1]
        flipped = 2 * masks.sum(axis=1) > n
        smaller = masks ^ flipped[:, None]
        starts = np.concatenate([[0], np.cumsum(smaller.sum(axis=1))])
        return cls(n, starts, np.nonzero(smaller)[1].astype(np.uint32), flipped)

    def __len__(self) -> int:
        return len(self.flipped)

    @cached_property
    def side_sizes(self) -> Ints:
        """The number of rows (T, 2) on sides 0 and 1."""
        smaller = np.diff(self.starts)
        return np.column_stack([smaller, self.n - smaller])

    @property
    def size(self) -> Ints:
        """The number of rows (T,) in d2."""
        return np.where(self.flipped, self.side_sizes[:, 1], self.side_sizes[:, 0])

    def pieces(self, longest: int) -> Iterator["Partitions"]:
        """Yield the partitions in order, at most `longest` at a time."""
        for first in range(0, len(self), longest):
            starts = self.starts[first : first + longest + 1]
            rows, flipped = self.rows[starts[0] : starts[-1]], self.flipped[first : first + longest]
            yield Partitions(self.n, starts - starts[0], rows, flipped)

    def side_masks(self, partition: Ints, side: Ints) -> Bools:
        """Return a mask (K, n) for each of K pairs of a partition and one of its sides."""
        masks = np.empty((len(partition), self.n), dtype=bool)
        _fill_masks(self.starts, self.rows, partition, side.astype(bool), masks)
        return masks

    @property
    def is_d2(self) -> Bools:
        """Which of the two sides (T, 2) is d2."""
        return np.column_stack([~self.flipped, self.flipped])

    def masks(self) -> Bools:
        """Return the boolean (T, n) array that is true on d2."""
        return self.side_masks(np.arange(len(self)), self.flipped.astype(int))

    def sums(self, values: Floats) -> Floats:
        """Sum the values (k, n) over each side, giving (T, 2, k)."""
        sums = np.empty((len(self), 2, len(values)))
        _sum_rows(self.starts, self.rows, np.ascontiguousarray(values), sums)
        return sums


#: Gives ln I (T, 2) for both sides of each partition, valid where the mask (T, 2) wants it.
SideEvidence = Callable[[Partitions, Bools], Floats]
#: Gives R (sets, T) of several catalogues, and marks the values that had to be recomputed.
SharedRobustness = Callable[[Partitions], tuple[Floats, Bools]]


class Sampler:
    """The paper's set Xi: a size that is uniform in its range, then rows that are uniform.

    Partition t is a function of the key and t alone, so any range can be drawn by itself.

    Args:
        n: The number of rows.
        min_size: The least size of either side.
        symmetric: Whether d1 and d2 play the same part, so that sizes can stop at a half.
        groups: A label for each row. Rows that share one stay together, and count as one.
    """

    def __init__(
        self, n: int, min_size: int, symmetric: bool = True, groups: ArrayLike | None = None
    ) -> None:
        self.n, self.min_size, self.symmetric = n, min_size, symmetric
        self._group = None if groups is None else np.unique(groups, return_inverse=True)[1]
        self.units = n if self._group is None else int(self._group.max()) + 1
        self.max_size = self.units // 2 if symmetric else self.units - min_size
        if self.units < 2 * min_size:
            what = "rows" if self._group is None else "different names"
            raise InputError(
                f"The catalogue has {self.units} {what}, too few for two subsets of at least "
                f"{min_size}. Lower min_size."
            )

    def draw(self, start: int, stop: int, seed: int, index: int = 0) -> Iterator[Partitions]:
        """Yield partitions `start` to `stop` of stream number `index`, in blocks."""
        key = stream(seed, "partitions", index).integers(2**64, dtype=np.uint64)
        for first, last in blocks(start, stop, self.n):
            states, size = _draw_sizes(key, first, last, self.min_size, self.max_size)
            starts = np.concatenate([[0], np.cumsum(np.minimum(size, self.units - size))])
            rows = _draw_rows(states, starts, self.units)
            yield self._of_rows(Partitions(self.units, starts, rows, 2 * size > self.units))

    def enumerate(self) -> Iterator[Partitions]:
        """Yield every partition once, in blocks."""
        if self.units > MAX_ENUMERATED:
            raise InputError(
                f"{self.units} rows have too many partitions to enumerate; the limit is "
                f"{MAX_ENUMERATED} rows. Give a number of random partitions."
            )
        # In the symmetric case the last row stays on one side, or each partition would come twice.
        for first, last in blocks(1, 2 ** (self.units - self.symmetric), 16 * self.units):
            masks = (np.arange(first, last)[:, None] >> np.arange(self.units) & 1).astype(bool)
            size = masks.sum(axis=1)
            if self.symmetric:
                masks ^= (2 * size > self.units)[:, None]
            wanted = np.minimum(size, self.units - size) >= self.min_size
            if wanted.any():
                yield self._of_rows(Partitions.from_masks(masks[wanted]))

    def _of_rows(self, of_units: Partitions) -> Partitions:
        if self._group is None:
            return of_units
        chosen = of_units.masks()
        size = of_units.sums(np.bincount(self._group)[None] * 1.0)[:, 0, 0].astype(int)
        size = np.where(of_units.flipped, self.n - size, size)
        flipped = 2 * size > self.n
        starts = np.concatenate([[0], np.cumsum(np.minimum(size, self.n - size))])
        return Partitions(
            self.n, starts, _group_rows(chosen, self._group, flipped, starts), flipped
        )


def hard_sample(size: Ints, robustness: Floats, count: int) -> Ints:
    """Choose up to `count` of T partitions on which to check R.

    A quarter are the smallest subsets and a quarter those of the lowest R, where a scan's errors
    are largest. The rest are the first.
    """
    hard = [np.argsort(key, kind="stable")[: count // 4] for key in (size, robustness)]
    return np.array([*dict.fromkeys([*hard[0], *hard[1], *range(len(size))])][:count], dtype=int)


def blocks(start: int, stop: int, n: int) -> Iterator[tuple[int, int]]:
    """Cut a range of partitions of `n` rows into pieces of modest memory."""
    step = max(256, _BLOCK_CELLS // max(n, 512))
    return ((first, min(first + step, stop)) for first in range(start, stop, step))


@inlined
def _mix(x: np.uint64) -> np.uint64:
    """Scramble a counter into 64 random bits: SplitMix64 (Steele, Lea and Flood 2014)."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@inlined
def _below(bits: np.uint64, limit: int) -> np.uint64:
    """Turn the lower 32 bits into a number from 0 to `limit` - 1."""
    return ((bits & np.uint64(0xFFFFFFFF)) * np.uint64(limit)) >> np.uint64(32)


@compiled
def _draw_sizes(
    key: np.uint64, first: int, last: int, smallest: int, largest: int
) -> tuple[NDArray[np.uint64], Ints]:
    states = np.empty(last - first, dtype=np.uint64)
    size = np.empty(last - first, dtype=np.int64)
    for t in range(last - first):
        states[t] = _mix(key + np.uint64(first + t) * _GOLDEN)
        size[t] = smallest + np.int64(_below(_mix(states[t]), largest - smallest + 1))
    return states, size


@compiled
def _draw_rows(states: NDArray[np.uint64], starts: Ints, n: int) -> Ints:
    """Draw rows at random, and keep the new ones. A repeat is overwritten, to save a branch."""
    rows = np.empty(starts[-1] + 2, dtype=np.uint32)
    taken_by = np.zeros(n, dtype=np.uint32)
    for t in range(len(states)):
        state, stamp = states[t], np.uint32(t + 1)
        place, stop = np.uint64(starts[t]), np.uint64(starts[t + 1])
        while place < stop:
            state += _GOLDEN
            bits = _mix(state)
            for row in (_below(bits, n), _below(bits >> np.uint64(32), n)):
                rows[place] = row
                place += np.uint64(taken_by[row] != stamp)
                taken_by[row] = stamp
    return rows[: starts[-1]]


@compiled
def _group_rows(chosen: Bools, group: Ints, flipped: Bools, starts: Ints) -> Ints:
    """List the rows whose group is chosen, or the others where `flipped`."""
    rows = np.empty(starts[-1] + 1, dtype=np.uint32)
    place = np.uint64(0)
    for t in range(len(chosen)):
        own, rest = chosen[t], flipped[t]
        for row in range(len(group)):
            rows[place] = row
            place += np.uint64(own[np.uint64(group[row])] != rest)
    return rows[:-1]


@compiled
def _fill_masks(starts: Ints, rows: Ints, partition: Ints, rest: Bools, masks: Bools) -> None:
    for k in range(len(partition)):
        masks[k] = rest[k]
        for row in rows[starts[partition[k]] : starts[partition[k] + 1]]:
            masks[k, row] = not rest[k]


@compiled
def _sum_rows(starts: Ints, rows: Ints, values: Floats, sums: Floats) -> None:
    for k in range(len(values)):
        value = values[k]
        total = value.sum()
        for t in range(len(starts) - 1):
            place, stop = np.uint64(starts[t]), np.uint64(starts[t + 1])
            even = odd = 0.0
            while place + np.uint64(1) < stop:
                even += value[rows[place]]
                odd += value[rows[place + np.uint64(1)]]
                place += np.uint64(2)
            if place < stop:
                even += value[rows[place]]
            sums[t, 0, k] = even + odd
            sums[t, 1, k] = total - (even + odd)
