import subprocess
import sys

import numpy as np
import pytest
from astropy.table import MaskedColumn

import irobust
from irobust import Catalogue
from irobust.errors import InputError
from irobust.storage.catalogues import load_catalogue, save_catalogue
from irobust.storage.container import Provenance

Z, MU, SIGMA = [0.1, 0.2, 0.3], [38.0, 40.0, 41.0], [0.1, 0.2, 0.3]
MATRIX = np.array([[4.0, 1.0, 0.5], [1.0, 9.0, 2.0], [0.5, 2.0, 16.0]])
# Singular, though rounding lets a plain Cholesky factorisation through.
TWINS = np.array([[1, 1, 0], [1, 1 + 1e-15, 0], [0, 0, 1]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mu": [38, np.nan, 41]}, "mu is nan in row 2"),
        ({"mu": np.ma.array(MU, mask=[0, 0, 1])}, "mu is nan in row 3"),
        ({"mu": ["a", "b", "c"]}, "mu must hold numbers"),
        ({"sigma": [0.1, 0.0, 0.1]}, "sigma is 0 in row 2"),
        ({"sigma": [0.1, 0.1]}, "sigma has 2 rows, but z has 3"),
        ({"sigma": None}, "needs errors"),
        ({"names": ["a"]}, "names has 1 rows"),
        ({"covariance": MATRIX}, "not the root of the covariance's diagonal"),
        ({"sigma": None, "covariance": np.eye(2)}, r"shape \(2, 2\)"),
        ({"sigma": None, "covariance": np.triu(MATRIX)}, "not symmetric"),
        ({"sigma": None, "covariance": np.eye(3) + 2e-4 * np.eye(3, k=1)}, "not symmetric"),
        ({"sigma": None, "covariance": 2 - np.eye(3)}, "not positive definite"),
        ({"sigma": None, "covariance": TWINS}, "rows 1 and 2 have a correlation of 1"),
        ({"sigma": None, "covariance": np.ma.masked_equal(MATRIX, 2)}, "row 2, column 3 is not"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Catalogue(**{"z": Z, "mu": MU, "sigma": SIGMA} | arguments)


def test_a_selection_cuts_the_matrix_and_the_columns():
    whole = Catalogue(Z, MU, covariance=MATRIX, names=["a", "b", "c"], columns={"x": [7, 8, 9]})
    part = whole.with_scaled_errors(2).select([True, False, True])
    assert part.covariance.tolist() == [[16, 2], [2, 64]]
    assert part.sigma.tolist() == [4, 8]
    assert (part.names.tolist(), part.columns["x"].tolist()) == (["a", "c"], [7, 9])


def test_noise_has_the_covariance_and_whitening_removes_it():
    catalogue = Catalogue(Z, MU, covariance=MATRIX).with_scaled_errors(0.5)
    rng = np.random.default_rng(1)
    draws = np.array([catalogue.noise(rng) for _ in range(20_000)])
    assert np.cov(draws.T) == pytest.approx(MATRIX / 4, abs=0.12)
    assert np.cov(catalogue.whiten(draws).T) == pytest.approx(np.eye(3), abs=0.04)


def test_the_digest_follows_every_number():
    catalogue = Catalogue(Z, MU, SIGMA)
    changes = [{"z": [0.1, 0.2, 0.4]}, {"mu": Z}, {"sigma": Z[::-1]}, {"z_helio": Z}]
    digests = {catalogue.replace(**change).digest() for change in changes}
    assert len(digests | {catalogue.digest(), Catalogue(Z, MU, SIGMA).digest()}) == 5


def test_the_callers_arrays_are_left_alone():
    mu = np.array(MU)
    catalogue = Catalogue(Z, mu, SIGMA)
    mu[0] = 0
    assert catalogue.mu[0] == 38


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, irobust; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "scipy", "numba", "astropy", "matplotlib"} & set(loaded)


def test_every_public_name_has_a_docstring():
    assert [name for name in irobust.__all__ if not getattr(irobust, name).__doc__] == []


def test_zeros_and_ones_are_a_mask_everywhere():
    catalogue = irobust.simulate(40, 1)
    mask = np.arange(40) % 3 == 0
    for rows in (mask.astype(int), mask.astype(float), mask.astype(int).tolist()):
        assert catalogue.select(rows).names.tolist() == catalogue.names[mask].tolist()
        injected = irobust.inject(catalogue, seed=1, rows=rows, offset=1)
        assert injected.columns["contaminated"].tolist() == mask.tolist()


@pytest.mark.parametrize(
    ("n", "rows", "indices"),
    [
        (3, [0, 1], [0, 1]),
        (3, [0, 1, 1], [1, 2]),
        (3, [0, 1, 2], [0, 1, 2]),
        (3, np.ma.array([True, True, False], mask=[0, 1, 0]), [0]),
        (3, np.ma.array([2, 0], mask=[0, 1]), [2]),
        (3, [], []),
        (2, [1, 0], [1, 0]),
        (2, [True, False], [0]),
        (2, [1, 1], [0, 1]),
        (1, [0], [0]),
        (1, [1], [0]),
    ],
)
def test_masks_are_told_from_indices(n, rows, indices):
    assert Catalogue(Z[:n], MU[:n], SIGMA[:n]).indices(rows).tolist() == indices


@pytest.mark.parametrize("rows", [[3], [True, False], [0.5], ["a", "b", "c"], [[0, 1, 1]]])
def test_rows_that_are_neither_are_refused(rows):
    with pytest.raises(InputError, match="rows"):
        Catalogue(Z, MU, SIGMA).indices(rows)


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        (np.ma.array([1.5, -99, 2], mask=[0, 1, 0]), [1.5, np.nan, 2]),
        (np.ma.array([1, -99, 2], mask=[0, 1, 0]), [1, np.nan, 2]),
        (np.ma.array([True, True, False], mask=[0, 1, 0]), [1, np.nan, 0]),
        (np.ma.array(["a", "N/A", "b"], mask=[0, 1, 0]), ["a", "", "b"]),
        (np.ma.array([2**53 + 1, 0, 7], mask=[0, 1, 0]), [str(2**53 + 1), "", "7"]),
        (np.ma.array([1, 2, 3], mask=True), [np.nan] * 3),
        (MaskedColumn([1, 0, 2], mask=[0, 1, 0]), [1, np.nan, 2]),
        ([1.5, None, 2], [1.5, np.nan, 2]),
        (np.array(["None", np.nan, "b"], dtype=object), ["None", "", "b"]),
    ],
)
def test_masked_entries_are_missing_and_stay_so_on_disk(tmp_path, given, kept):
    names = np.ma.array(["x", "x", "x"], mask=[0, 1, 1])
    catalogue = Catalogue(Z, MU, SIGMA, names=names, columns={"c": given})
    save_catalogue(tmp_path / "c.h5", catalogue, Provenance(1, {}, ""))
    for each in (catalogue, load_catalogue(tmp_path / "c.h5")):
        np.testing.assert_array_equal(each.columns["c"], kept)
        assert each.names.tolist() == ["x", "row 2", "row 3"]


def test_a_copy_shares_the_factorised_matrix_but_not_the_digest():
    scaled = Catalogue(Z, MU, covariance=MATRIX).with_scaled_errors(2)
    digest, other = scaled.digest(), scaled.replace(mu=Z)
    assert other.correlation is scaled.correlation
    assert other.covariance.tolist() == (4 * MATRIX).tolist()
    assert other.digest() == scaled.with_values(Z).digest() != digest
    assert scaled.with_scaled_errors(2).digest() != digest
