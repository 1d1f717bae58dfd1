"""What a covariance offers, against dense algebra."""

import subprocess
import sys
import tracemalloc

import h5py
import numpy as np
import pytest

from irobust import normalise, simulate
from irobust.catalogue import covariance as module
from irobust.catalogue.covariance import Covariance, dense
from irobust.catalogue.covariance.smooth import SmoothChi2
from irobust.catalogue.covariance.structure import MAX_BLOCK
from irobust.errors import InputError, StorageError
from irobust.storage.catalogues import load_both, load_catalogue, save_catalogue
from irobust.storage.container import Provenance

N = 300
#: Some supernovae have two or three rows, which are not neighbours.
OWNER = np.random.default_rng(0).permutation(np.r_[:260, :30, :10])


def structured(rank=5, seed=0):
    rng = np.random.default_rng(seed)
    sigma = rng.uniform(0.1, 0.3, N) * np.where(np.arange(N) % 50, 1, 1000)
    modes = 0.04 * rng.standard_normal((N, rank))
    blocks = np.outer(sigma, sigma) * (0.4 * np.eye(N) + 0.6 * (OWNER[:, None] == OWNER))
    return blocks + modes @ modes.T


def unstructured():
    sigma = np.random.default_rng(1).uniform(0.1, 3, N)
    return np.outer(sigma, sigma) * 0.7 ** abs(np.arange(N)[:, None] - np.arange(N))


def rebuilt(structure):
    return structure.blocks.times(np.eye(N)) + structure.modes @ structure.modes.T


def error_in_log_likelihood(matrix, structure):
    factor = np.linalg.cholesky(matrix)
    relative = factor.T @ np.linalg.solve(rebuilt(structure), factor) - np.eye(N)
    return np.linalg.norm(relative) / np.sqrt(2)


def test_solving_gives_the_inverse():
    matrix = unstructured()
    covariance, inverse = Covariance(matrix, N), np.linalg.inv(matrix)
    rows = np.random.default_rng(1).standard_normal((2, 3, N))
    np.testing.assert_allclose(covariance.solve(rows), rows @ inverse)
    np.testing.assert_allclose(covariance.solve(rows[0, 0]), inverse @ rows[0, 0])
    np.testing.assert_allclose(covariance.precision_diagonal, inverse.diagonal())
    np.testing.assert_allclose(covariance.colour(rows), rows @ np.linalg.cholesky(matrix).T)


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("matrix", [structured(), structured(0), unstructured()])
def test_decorrelating_whitens_and_is_undone(matrix, large, monkeypatch):
    if large:
        monkeypatch.setattr(module, "MAX_SYMMETRIC_ROOT", 10)
    covariance, sigma = Covariance(matrix, N), np.sqrt(matrix.diagonal())
    root, correlation = covariance.decorrelate(np.eye(N)), matrix / np.outer(sigma, sigma)
    np.testing.assert_allclose(root.T @ correlation @ root, np.eye(N), atol=1e-9)
    np.testing.assert_allclose(covariance.correlate(root), np.eye(N), atol=1e-9)
    assert large or np.allclose(root, root.T)


def test_the_root_of_a_large_matrix_is_as_local_as_the_symmetric_one(monkeypatch):
    symmetric = Covariance(structured(), N).decorrelate(np.eye(N))
    monkeypatch.setattr(module, "MAX_SYMMETRIC_ROOT", 10)
    other = Covariance(structured(), N).decorrelate(np.eye(N))
    # These diagonals are the correlations of the whitened numbers with their own rows.
    assert (np.linalg.inv(other).diagonal() / np.linalg.inv(symmetric).diagonal()).min() > 0.99


@pytest.mark.parametrize("rank", [0, 5, 40])
def test_blocks_and_modes_are_recovered(rank):
    matrix = structured(rank)
    found = Covariance(matrix, N).structure
    label = found.blocks.label
    assert (label[:, None] == label)[OWNER[:, None] == OWNER].all()
    assert label.max() == OWNER.max()
    assert found.rank == rank
    assert error_in_log_likelihood(matrix, found) < 0.05


@pytest.mark.parametrize("rank", [16, 256])
def test_the_error_of_a_poor_structure_is_stated(rank, monkeypatch):
    monkeypatch.setattr("irobust.catalogue.covariance.structure.MAX_RANK", rank)
    matrix = unstructured()
    found = Covariance(matrix, N).structure
    assert found.rank <= rank
    assert np.bincount(found.blocks.label).max() <= MAX_BLOCK
    assert found.error == pytest.approx(error_in_log_likelihood(matrix, found), rel=0.1)


def test_an_asymmetry_is_found_in_any_strip():
    matrix = unstructured()
    matrix[290, 270] += 1
    with pytest.raises(InputError, match="not symmetric: row 271, column 291"):
        Covariance(matrix, N)


def test_checking_a_matrix_keeps_two_and_needs_no_more(monkeypatch):
    matrix = unstructured()
    monkeypatch.setattr(dense, "STRIP", 8)
    Covariance(matrix, N)
    tracemalloc.start()
    Covariance(matrix, N)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.2 * matrix.nbytes


def test_only_a_matrix_that_cannot_change_is_kept_without_a_copy():
    matrix = unstructured()
    view = matrix.view()
    view.flags.writeable = False
    assert not any(np.shares_memory(Covariance(m, N).matrix, matrix) for m in (matrix, view))
    matrix.flags.writeable = False
    assert Covariance(matrix, N).matrix is matrix
    lopsided = np.triu(matrix)
    lopsided.flags.writeable = False
    with pytest.raises(InputError, match="not symmetric"):
        Covariance(lopsided, N)


def saved(folder, matrix):
    as_read = simulate(N, 1).replace(covariance=matrix)
    normalised, paths = normalise(as_read), (folder / "catalogue.h5", folder / "normalised.h5")
    save_catalogue(paths[0], as_read, Provenance(1, {}, ""))
    save_catalogue(paths[1], normalised, Provenance(1, {}, as_read.digest()), for_checks=True)
    return as_read, normalised, paths


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("rank", [0, 5])
def test_a_stored_covariance_gives_the_same_and_is_not_factorised_again(
    tmp_path, monkeypatch, rank, large
):
    if large:
        monkeypatch.setattr(module, "MAX_SYMMETRIC_ROOT", 10)
    as_read, normalised, paths = saved(tmp_path, structured(rank))
    for costly in ("factorised", "inverse", "SymmetricRoot.of", "StructuredRoot.factorise"):
        monkeypatch.setattr(f"irobust.catalogue.covariance.{costly}", None)
    first, second = load_both(*paths)
    assert first.correlation is second.correlation
    np.testing.assert_array_equal(first.covariance, as_read.covariance)
    for back in (second, load_catalogue(paths[1])):
        assert back.digest() == normalised.digest() != first.digest()
        np.testing.assert_array_equal(back.sigma, normalised.sigma)
        np.testing.assert_array_equal(back.whiten(back.mu), normalised.whiten(back.mu))
        np.testing.assert_allclose(back.covariance, normalised.covariance, rtol=1e-15)
        found, wanted = back.correlation, normalised.correlation
        np.testing.assert_allclose(found.decorrelate(back.mu), wanted.decorrelate(back.mu))
        np.testing.assert_array_equal(found.structure.modes, wanted.structure.modes)
        np.testing.assert_array_equal(found.precision_diagonal, wanted.precision_diagonal)


def test_a_selection_of_a_stored_catalogue_does_not_keep_the_whole_matrix(tmp_path):
    _, normalised, paths = saved(tmp_path, structured())
    back = load_both(*paths)[1]
    np.testing.assert_array_equal(
        back.select([7, 2]).covariance, normalised.select([7, 2]).covariance
    )
    assert "matrix" not in vars(back.correlation)


def test_a_file_without_the_derived_parts_opens_with_the_same_digest(tmp_path):
    _, normalised, paths = saved(tmp_path, structured())
    with h5py.File(paths[1], "r+") as file:
        del file["derived"]
    back = load_both(*paths)[1]
    back.sigma = normalised.sigma  # the root of the diagonal, to rounding
    assert back.digest() == normalised.digest()
    np.testing.assert_allclose(back.whiten(back.mu), normalised.whiten(back.mu))


def test_a_file_that_is_replaced_or_damaged_after_loading_is_noticed(tmp_path):
    paths = saved(tmp_path, structured())[2]
    early = load_catalogue(paths[0])
    saved(tmp_path, structured(seed=1))
    with pytest.raises(StorageError, match="was replaced"):
        early.whiten(early.mu)
    with h5py.File(paths[0]) as file:
        place = file["derived/factor"].id.get_chunk_info(0).byte_offset
    with paths[0].open("r+b") as file:
        file.seek(place)
        file.write(b"wrong")
    with pytest.raises(StorageError, match="damaged"):
        load_catalogue(paths[0]).whiten(early.mu)


def test_a_large_file_that_the_kernel_cuts_short_leaves_nothing(tmp_path):
    code = """
import resource, numpy as np
from irobust import Catalogue
from irobust.storage.catalogues import Provenance, save_catalogue
resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
ones = np.ones(600)
save_catalogue("c.h5", Catalogue(ones, ones, covariance=np.diag(ones)), Provenance(1, {}, ""))
"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stderr.endswith("StorageError: Could not write c.h5: File too large.\n")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("offset", [True, False])
@pytest.mark.parametrize("shift", [0, -1])
def test_chi2_of_smooth_and_rough_curves_is_that_of_the_whole_matrix(offset, shift, monkeypatch):
    matrix, data = structured(), simulate(N, 1)
    covariance, precision = Covariance(matrix, N), np.linalg.inv(matrix)
    smooth = 43 + 5 * np.log10(data.z * (1 + np.array([[0.3], [0.7]]) * data.z))
    curves = np.vstack([smooth, smooth[0] + 0.1 * (data.z > 0.5), smooth[0] * np.nan])
    if offset:
        precision -= np.outer(precision.sum(0), precision.sum(0)) / precision.sum()
    expected = np.einsum("mi,ij,mj->m", data.mu - curves, precision, data.mu - curves)
    SmoothChi2(covariance, data.z[::-1], data.mu, offset)  # its basis must not be reused
    chi2 = SmoothChi2(covariance, data.z + shift, data.mu, offset)
    np.testing.assert_allclose(chi2(curves), expected, rtol=1e-11)
    if not shift:
        monkeypatch.setattr(covariance, "whiten", None)
        np.testing.assert_allclose(chi2(smooth), expected[:2], rtol=1e-11)
