import subprocess
import sys

import numpy as np
import pytest

import irobust
from irobust import Catalogue
from irobust.errors import InputError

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
