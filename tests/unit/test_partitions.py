from math import comb

import numpy as np
import pytest
from scipy.stats import chisquare

from irobust.errors import InputError
from irobust.scanning.partitions import Partitions, Sampler


def masks_of(blocks):
    return np.concatenate([block.masks() for block in blocks])


@pytest.mark.parametrize(("symmetric", "largest"), [(True, 20), (False, 36)])
def test_sizes_and_rows_are_uniform(symmetric, largest):
    masks = masks_of(Sampler(41, 5, symmetric).draw(0, 40_000, seed=1))
    sizes, counts = np.unique(masks.sum(axis=1), return_counts=True)
    assert sizes.tolist() == list(range(5, largest + 1))
    assert chisquare(counts).pvalue > 1e-3
    assert chisquare(masks.sum(axis=0)).pvalue > 1e-3


def test_every_subset_of_one_size_is_equally_likely_and_draws_are_independent():
    codes = masks_of(Sampler(6, 3).draw(0, 60_000, seed=2)) @ 2 ** np.arange(6)
    counts = np.unique(codes[:-1:2] * 64 + codes[1::2], return_counts=True)[1]
    assert len(counts) == comb(6, 3) ** 2
    assert chisquare(counts).pvalue > 1e-3


def test_a_partition_does_not_depend_on_the_range_that_is_drawn():
    sampler = Sampler(101, 10)
    whole = masks_of(sampler.draw(0, 20_000, seed=3))
    assert np.array_equal(masks_of(sampler.draw(777, 17_001, seed=3)), whole[777:17_001])
    for other in (sampler.draw(0, 50, seed=4), sampler.draw(0, 50, seed=3, index=1)):
        assert (masks_of(other) != whole[:50]).any(axis=1).all()


@pytest.mark.parametrize("n", [9, 10])
def test_the_enumeration_holds_each_partition_once(n):
    masks = masks_of(Sampler(n, 1).enumerate())
    assert len(np.unique(masks ^ masks[:, :1], axis=0)) == len(masks) == 2 ** (n - 1) - 1
    assert masks.sum(axis=1).max() == n // 2
    ordered = masks_of(Sampler(n, 3, symmetric=False).enumerate())
    assert len(np.unique(ordered, axis=0)) == sum(comb(n, size) for size in range(3, n - 2))


def test_rows_of_one_group_stay_together():
    names = np.repeat(np.arange(30), 1 + np.arange(30) % 3)
    masks = masks_of(Sampler(len(names), 4, groups=names).draw(0, 500, seed=1))
    first = np.searchsorted(names, names)
    assert np.array_equal(masks, masks[:, first])
    assert set(masks[:, np.unique(first)].sum(axis=1)) == set(range(4, 16))


def test_masks_survive_the_round_trip_and_sides_sum_correctly():
    rng = np.random.default_rng(1)
    masks, values = rng.random((50, 33)) < rng.random((50, 1)), rng.normal(size=(2, 33))
    partitions = Partitions.from_masks(masks)
    assert np.array_equal(partitions.masks(), masks)
    assert np.array_equal(partitions.size, masks.sum(axis=1))
    d2 = partitions.sums(values)[np.arange(50), partitions.flipped.astype(int)]
    assert d2 == pytest.approx(masks @ values.T)


def test_impossible_requests_are_refused():
    with pytest.raises(InputError, match="19 rows, too few"):
        Sampler(19, 10)
    with pytest.raises(InputError, match="too many partitions"):
        next(Sampler(40, 10).enumerate())


@pytest.mark.parametrize("symmetric", [True, False])
def test_groups_are_drawn_as_single_rows_would_be(symmetric):
    group = np.random.default_rng(1).permutation(np.r_[:30, :5, [0] * 20])
    found = next(Sampler(55, 3, symmetric, group).draw(0, 300, seed=1))
    single = next(Sampler(30, 3, symmetric).draw(0, 300, seed=1))
    assert (found.masks() == single.masks()[:, group]).all()
    assert found.side_sizes[:, 0].max() <= 27
    assert (np.concatenate([piece.masks() for piece in found.pieces(7)]) == found.masks()).all()
