"""What a covariance offers, against plain dense algebra."""

import numpy as np
import pytest

from irobust.covariance import Covariance


def random_covariance(n, seed=0):
    rng = np.random.default_rng(seed)
    shared = 0.05 * rng.standard_normal((n, n))
    return np.diag(rng.uniform(0.1, 3, n) ** 2) + shared @ shared.T


def test_solving_gives_the_inverse():
    matrix = random_covariance(40)
    covariance, inverse = Covariance(matrix, 40), np.linalg.inv(matrix)
    rows = np.random.default_rng(1).standard_normal((2, 3, 40))
    assert covariance.solve(rows) == pytest.approx(rows @ inverse)
    assert covariance.solve(rows[0, 0]) == pytest.approx(inverse @ rows[0, 0])
    assert covariance.precision_diagonal == pytest.approx(inverse.diagonal())


def test_decorrelating_is_the_symmetric_inverse_root_of_the_correlation():
    matrix = random_covariance(40)
    covariance, sigma = Covariance(matrix, 40), np.sqrt(matrix.diagonal())
    root = covariance.decorrelate(np.eye(40))
    assert root == pytest.approx(root.T)
    assert root @ (matrix / np.outer(sigma, sigma)) @ root == pytest.approx(np.eye(40))
    assert covariance.correlate(root) == pytest.approx(np.eye(40))
