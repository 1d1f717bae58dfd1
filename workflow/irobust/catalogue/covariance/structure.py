"""A covariance as small blocks plus a few modes, found from the matrix alone.

Rows of one supernova share their noise, and each systematic moves all rows along one vector. So

    C = B + U U^T,    or    C^-1 = B^-1 - V V^T,

with B block-diagonal and U and V of low rank. Blocks show in the precision C^-1, where a systematic
adds little to any one element. The fit alternates two steps that each lower the Kullback-Leibler
divergence: V from the leading eigenvectors of I - B^1/2 C^-1 B^1/2, by subspace iteration, and B^-1
from the blocks of C^-1 + V V^T.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irobust.arrays import Floats, Ints
from irobust.catalogue.covariance.blocks import BlockDiagonal
from irobust.catalogue.covariance.dense import multiplied, strips

MAX_BLOCK = 8
#: The rank is doubled from the first to the largest, and each fit starts from the last.
_FIRST_RANK, MAX_RANK = 16, 256
_STEPS, _SPARE_VECTORS, _PROBES = 4, 16, 32
#: Modes are left out if together they move ln L by less than this.
_NEGLIGIBLE = 0.02
#: Past this many modes, the rank grows only for one that adds this share to the noise's variance.
_MANY, _WEAK_MODE = 64, 0.05
#: Rows are joined above this partial correlation, before and after the first modes are taken out.
_STRONG, _WEAK = 0.15, 0.05


@dataclass(frozen=True, eq=False)
class Structure:
    """The approximation C = B + U U^T.

    That is, the errors are noise of covariance B plus U a, where the k nuisance parameters a have
    independent unit normal priors.
    """

    #: B, positive definite, with at most `MAX_BLOCK` rows in a block.
    blocks: BlockDiagonal
    #: U (N, k), from the strongest mode to the weakest. k may be 0.
    modes: Floats
    #: The standard deviation of the error in ln L, over errors drawn from C itself.
    error: float

    @property
    def rank(self) -> int:
        """The number k of modes."""
        return int(self.modes.shape[1])

    @cached_property
    def precision_modes(self) -> Floats:
        """V (N, k) in C^-1 = B^-1 - V V^T, from the strongest mode to the weakest."""
        weighted = self.blocks.power(-1).times(self.modes.T)
        strength, axes = np.linalg.eigh(weighted @ self.modes)
        return np.asarray(weighted.T @ (axes / np.sqrt(1 + strength))[:, ::-1])


def find_structure(precision: Floats, factor: Floats) -> Structure:
    """Fit blocks and modes to a covariance, given its inverse and its Cholesky factor."""
    n, rng = len(precision), np.random.default_rng(0)
    vectors: Floats = np.empty((0, n))
    lowering, rank, last = vectors, _FIRST_RANK, False
    while True:
        own = BlockDiagonal.of(precision, _find_blocks(precision, lowering))
        more = min(rank + _SPARE_VECTORS, n) - len(vectors)
        vectors = np.vstack([vectors, rng.standard_normal((more, n))])
        for _ in range(_STEPS):
            noise = own.plus(lowering.T).power(-1)
            shares, axes, vectors = _leading(precision, noise.power(0.5), vectors)
            lowering = noise.power(-0.5).times(axes[:rank] * np.sqrt(shares[:rank, None]))
        strength = shares / (1 - shares)
        # Leaving out modes moves ln L by the root of half the sum of their squared strengths.
        needed = int((np.cumsum(strength[::-1] ** 2) / 2 > _NEGLIGIBLE**2).sum())
        enough = needed <= rank or (rank >= _MANY and strength[rank] < _WEAK_MODE)
        if (last and enough) or rank == MAX_RANK:
            break
        # Once the rank is high enough, one more turn mends the blocks that a lower one misjudged.
        rank, last = (rank, True) if enough else (2 * rank, False)
    kept = min(needed, rank)
    modes = noise.power(0.5).times(axes[:kept] * np.sqrt(strength[:kept, None]))
    return _measured(noise, np.ascontiguousarray(modes.T), factor)


def _leading(
    precision: Floats, root: BlockDiagonal, vectors: Floats
) -> tuple[Floats, Floats, Floats]:
    """Take one step towards the leading eigenvectors of I - root C^-1 root.

    Returns the eigenvalues, the eigenvectors (k, N), and the vectors for the next step.
    """
    basis = np.linalg.qr(vectors.T)[0].T
    image = basis - root.times(root.times(basis) @ precision)
    values, mixing = np.linalg.eigh(image @ basis.T)
    mixing = mixing.T[::-1]
    # The shift keeps negative eigenvalues from crowding out the positive ones.
    shifted = image - min(values[0], 0) / 2 * basis
    return values[::-1].clip(0, 1 - 1e-14), mixing @ basis, mixing @ shifted


def _find_blocks(precision: Floats, lowering: Floats) -> Ints:
    """Label the small groups of rows whose partial correlations stand out from V^T = `lowering`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    n, scale = len(precision), precision.diagonal() ** -0.5
    links, least = [], _WEAK if len(lowering) else _STRONG
    for part in strips(n):
        lower, unit = precision[part, : part.stop], np.outer(scale[part], scale[: part.stop])
        size = np.abs(lower + lowering[:, part].T @ lowering[:, : part.stop]) * unit
        i, j = np.nonzero(size > least)
        links.append((i + part.start, j, size[i, j]))
    first, second, size = (np.concatenate(each) for each in zip(*links, strict=True))
    while True:
        graph = coo_array((size, (first, second)), shape=(n, n))
        label: Ints = connected_components(graph, directed=False)[1]
        crowded = np.bincount(label)[label[first]] > MAX_BLOCK
        if not crowded.any():
            return label
        least *= 1.5
        kept = ~crowded | (size > least)
        first, second, size = first[kept], second[kept], size[kept]


def _measured(blocks: BlockDiagonal, modes: Floats, factor: Floats) -> Structure:
    """Measure |L^T (B + U U^T)^-1 L - I| / sqrt 2, in the Frobenius norm, with random vectors."""
    unit = np.random.default_rng(1).standard_normal((_PROBES, len(factor)))
    errors, lowering = multiplied(unit, factor), Structure(blocks, modes, 0).precision_modes
    weighted = blocks.power(-1).times(errors) - errors @ lowering @ lowering.T
    error = np.linalg.norm(weighted @ factor - unit) / np.sqrt(2 * _PROBES)
    return Structure(blocks, modes, float(error))
