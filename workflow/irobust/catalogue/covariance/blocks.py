"""Symmetric matrices that are block-diagonal in some order of their rows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irobust.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class BlockDiagonal:
    """A symmetric matrix whose element (i, j) is zero unless `label[i] == label[j]`."""

    #: The block of each row (N,), numbered from 0.
    label: Ints
    #: The elements inside the blocks, at the places that `pairs` gives.
    values: Floats

    @classmethod
    def of(cls, matrix: Floats, label: Ints) -> "BlockDiagonal":
        """Keep the elements of a dense matrix that lie inside the blocks."""
        return cls(label, matrix[_pairs(label)])

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """The row and the column of each of the `values`."""
        return _pairs(self.label)

    @cached_property
    def stacks(self) -> list[tuple[Ints, Floats]]:
        """For each size m that occurs, its G blocks: their rows (G, m) and matrices (G, m, m)."""
        members = _members(self.label)
        pieces = np.split(self.values, np.cumsum([rows.size * rows.shape[1] for rows in members]))
        return [
            (rows, piece.reshape(*rows.shape, -1))
            for rows, piece in zip(members, pieces, strict=False)
        ]

    @property
    def diagonal(self) -> Floats:
        """The diagonal (N,)."""
        (first, second), diagonal = self.pairs, np.empty(len(self.label))
        diagonal[first[first == second]] = self.values[first == second]
        return diagonal

    def with_diagonal(self, diagonal: Floats) -> "BlockDiagonal":
        """Return the matrix with another diagonal (N,)."""
        first, second = self.pairs
        return replace(self, values=np.where(first == second, diagonal[first], self.values))

    def times(self, x: Floats) -> Floats:
        """Multiply each row of x (..., N) by the matrix."""
        product = np.asarray(x * self.diagonal)
        for rows, matrices in self.stacks:
            if rows.shape[1] > 1:
                product[..., rows] = np.einsum("gij,...gj->...gi", matrices, x[..., rows])
        return product

    def power(self, exponent: float) -> "BlockDiagonal":
        """Return a power of a positive-definite matrix: -1 is its inverse, 0.5 its root."""
        pieces = []
        for _, matrices in self.stacks:
            values, axes = np.linalg.eigh(matrices)
            pieces.append((axes * values[:, None] ** exponent @ axes.transpose(0, 2, 1)).ravel())
        return replace(self, values=np.concatenate(pieces))

    def plus(self, columns: Floats, signs: Floats | float = 1) -> "BlockDiagonal":
        """Add, inside the blocks, each of the `columns` (N, k) times its sign and its transpose."""
        first, second = self.pairs
        added = np.einsum("pk,pk->p", columns[first] * signs, columns[second])
        return replace(self, values=self.values + added)


def _members(label: Ints) -> list[Ints]:
    """Return the rows (G, m) of the blocks of each size m, from the smallest."""
    order = np.argsort(label, kind="stable")
    size = np.bincount(label)[label[order]]
    return [order[size == m].reshape(-1, m) for m in np.flatnonzero(np.bincount(size))]


def _pairs(label: Ints) -> tuple[Ints, Ints]:
    members = _members(label)
    first = [np.repeat(rows, rows.shape[1]) for rows in members]
    second = [np.tile(rows, rows.shape[1]).ravel() for rows in members]
    return np.concatenate(first), np.concatenate(second)
