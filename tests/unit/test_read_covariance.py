"""Covariance matrices: their forms, their kind, cuts, and faults."""

import gzip
import io

import numpy as np
import pytest
from astropy.io import fits

from irobust.errors import InputError, IrobustWarning
from irobust.read import limits, read_catalogue

pytestmark = pytest.mark.filterwarnings("error::irobust.errors.IrobustWarning")

N = 12
Z = np.geomspace(0.02, 1.0, N)
SIGMA = np.linspace(0.1, 0.2, N)
MODES = np.random.default_rng(1).normal(0, 0.05, (N, 3))
SYSTEMATIC = MODES @ MODES.T
TOTAL = SYSTEMATIC + np.diag(SIGMA**2)


def saved(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def counted(matrix):
    return f"{len(matrix)}\n".encode() + saved(np.savetxt, matrix.ravel())


def triangle(matrix):
    upper = matrix[np.triu_indices(len(matrix))]
    return saved(np.savez_compressed, nsn=[len(matrix)], cov=upper.astype(np.float32))


def packed(matrix):
    return triangle(np.linalg.inv(matrix))


def edited(matrix, i, j, value, mirrored=True):
    matrix = matrix.copy()
    matrix[i, j] = value
    matrix[j, i] = value if mirrored else matrix[j, i]
    return matrix


@pytest.fixture
def read(tmp_path):
    def with_matrix(matrix, sigma=SIGMA, header="z mu sigma", **options):
        columns = [Z, 43.2 + 5 * np.log10(Z * (1 + Z / 2)), sigma][: len(header.split())]
        np.savetxt(tmp_path / "table.txt", np.transpose(columns), header=header)
        if isinstance(matrix, bytes):
            (tmp_path / "matrix").write_bytes(matrix)
            matrix = tmp_path / "matrix"
        return read_catalogue(tmp_path / "table.txt", covariance=matrix, **options)

    return with_matrix


FORMS = {
    "N then N2": counted(TOTAL),
    "N then rows": b"12\n" + saved(np.savetxt, TOTAL),
    "N N then rows": b"12 12\n" + saved(np.savetxt, TOTAL),
    "N2": saved(np.savetxt, TOTAL.ravel()),
    "square": saved(np.savetxt, TOTAL, header="a comment"),
    "csv": saved(np.savetxt, TOTAL, delimiter=","),
    "decimal commas": saved(np.savetxt, TOTAL, delimiter=";").replace(b".", b","),
    "windows": counted(TOTAL).decode().replace("\n", "\r\n").replace("-", "−").encode("utf-16"),
    "gzip": gzip.compress(counted(TOTAL)),
    "npy": saved(np.save, TOTAL),
    "npy gzip": gzip.compress(saved(np.save, TOTAL)),
    "npz": saved(np.savez, covariance=TOTAL),
    "packed inverse": packed(TOTAL),
    "array": TOTAL,
    "systematic": counted(SYSTEMATIC),
    "rounded asymmetry": edited(TOTAL, 5, 7, TOTAL[5, 7] + 1e-8, mirrored=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_total_of_the_rows_that_are_kept(read, form):
    catalogue = read(FORMS[form], z_min=Z[2], exclude=["10"])
    kept = [3, 4, 5, 6, 7, 8, 10, 11]
    np.testing.assert_allclose(catalogue.covariance, TOTAL[np.ix_(kept, kept)], atol=1e-8)
    kind = "systematic" if form == "systematic" else "total"
    assert catalogue.source["covariance"]["kind"] == kind


def test_a_dropped_row_leaves_the_matrix(read):
    with pytest.warns(IrobustWarning, match="Dropped 1 row"):
        catalogue = read(SYSTEMATIC, sigma=np.r_[np.nan, SIGMA[1:]], drop_invalid=True)
    np.testing.assert_allclose(catalogue.covariance, TOTAL[1:, 1:])


def test_a_table_without_errors_takes_the_matrix_as_the_total(read):
    for catalogue in read(TOTAL, sigma=np.zeros(N)), read(TOTAL, header="z mu"):
        np.testing.assert_allclose(catalogue.covariance, TOTAL)


@pytest.mark.parametrize("placeholder", [1e-4, -9, np.nan])
def test_a_placeholder_is_no_error(read, placeholder):
    np.testing.assert_allclose(read(TOTAL, sigma=np.full(N, placeholder)).covariance, TOTAL)


def test_a_matrix_of_zeros_is_a_systematic_part(read):
    np.testing.assert_allclose(read(counted(np.zeros((N, N)))).sigma, SIGMA)


def test_the_user_says_what_cannot_be_told(read):
    half = TOTAL / 2
    with pytest.raises(InputError, match=r"cannot be told safely.*--covariance-kind total"):
        read(half)
    added = read(half, covariance_kind="systematic")
    np.testing.assert_allclose(added.covariance, half + np.diag(SIGMA**2))
    with pytest.warns(IrobustWarning, match="less than the square of sigma"):
        np.testing.assert_allclose(read(half, covariance_kind="total").covariance, half)


@pytest.mark.parametrize("scale", [1, 100])
def test_a_correlation_matrix_is_not_taken_for_a_covariance(read, scale):
    errors = np.sqrt(TOTAL.diagonal())
    with pytest.raises(InputError, match="correlation matrix"):
        read(TOTAL / np.outer(errors, errors), sigma=SIGMA * scale)


@pytest.mark.parametrize("scale", [5, 7, 10, 100])
def test_with_large_errors_an_inverse_must_be_stated(read, scale):
    total, sigma = TOTAL * scale**2, SIGMA * scale
    with pytest.raises(InputError, match="--covariance-kind inverse"):
        read(np.linalg.inv(total), sigma=sigma)
    stated = read(np.linalg.inv(total), sigma=sigma, covariance_kind="inverse")
    np.testing.assert_allclose(stated.covariance, total)
    np.testing.assert_allclose(read(total, sigma=sigma).covariance, total)


def test_without_errors_a_matrix_near_one_is_not_taken_in_silence():
    table, _, total = drawn(1)
    factor = np.median(total.diagonal()) ** -0.5
    trend = 5 * np.log10(table["z"] * (1 + table["z"] / 2))
    columns = {"x": table["z"], "y": factor * (table["mu"] - trend)}
    with pytest.warns(IrobustWarning, match="look alike"):
        read_catalogue(columns, covariance=total * factor**2, supernovae=False)


def test_a_total_with_a_wide_offset_mode_is_not_taken_for_an_inverse(read):
    with pytest.raises(InputError, match="cannot be told safely"):
        read(TOTAL + 45)
    with pytest.warns(IrobustWarning, match="is typically"):
        np.testing.assert_allclose(read(TOTAL + 45, covariance_kind="total").covariance, TOTAL + 45)


def test_snanas_inverse_may_still_be_called_the_total(read):
    with pytest.warns(IrobustWarning, match="--covariance-kind inverse"):
        catalogue = read(packed(TOTAL), covariance_kind="total")
    np.testing.assert_allclose(catalogue.covariance, TOTAL, atol=1e-8)


def test_rounded_errors_are_no_sign_of_another_order(read):
    sigma = np.resize([0.1451, 0.1449], N)
    total = np.diag(sigma**2 + np.resize([0, 0.004, 0.003], N))
    np.testing.assert_allclose(read(total, sigma=sigma.round(2)).covariance, total)


def test_the_users_array_is_left_alone(read):
    inverse = np.linalg.inv(TOTAL)
    read(inverse, z_min=Z[2])
    np.testing.assert_array_equal(inverse, np.linalg.inv(TOTAL))


@pytest.mark.parametrize("form", ["N then N2", "square", "csv", "windows", "gzip"])
def test_a_text_of_many_blocks(read, monkeypatch, form):
    monkeypatch.setattr("irobust.read.matrix._BLOCK_BYTES", 401)
    monkeypatch.setattr("irobust.read.matrix._PIECE", 350)
    np.testing.assert_allclose(read(FORMS[form]).covariance, TOTAL)
    np.testing.assert_allclose(read(saved(np.savetxt, [TOTAL.ravel()])).covariance, TOTAL)
    with pytest.raises(InputError, match="'abc' in line 146"):
        read(counted(TOTAL) + b"abc\n")


CONTAINERS = {
    "text": counted,
    "npy": lambda matrix: saved(np.save, matrix),
    "npz": lambda matrix: saved(np.savez, matrix),
    "SNANA": triangle,
    "FITS": lambda matrix: saved(fits.PrimaryHDU(matrix).writeto),
    "array": lambda matrix: matrix,
}


def drawn(seed):
    """A table of any size and range of errors, with its systematic and total matrices."""
    rng = np.random.default_rng(seed)
    size = rng.integers(22, 70)
    z = rng.uniform(0.02, 1.2, size)
    sigma = (rng.uniform(0.06, 0.2) * np.exp(rng.normal(0, rng.uniform(0.1, 0.5), size))).round(4)
    modes = rng.normal(0, rng.uniform(0.005, 0.03), (size, rng.integers(1, 6)))
    total = modes @ modes.T + np.diag(sigma**2)
    mu = 43.2 + 5 * np.log10(z * (1 + z / 2)) + rng.multivariate_normal(np.zeros(size), total)
    return {"z": z, "mu": mu, "sigma": sigma}, modes @ modes.T, total


def given(tmp_path, container, matrix):
    content = CONTAINERS[container](matrix)
    if not isinstance(content, bytes):
        return content
    (tmp_path / "matrix").write_bytes(content)
    return tmp_path / "matrix"


@pytest.mark.parametrize("container", CONTAINERS)
def test_each_form_of_one_matrix_gives_the_same_chi2(tmp_path, container):
    for seed in range(8):
        table, systematic, total = drawn(seed)
        kept = table["z"] > 0.2
        residuals = (table["mu"] - 43.2 - 5 * np.log10(table["z"] * (1 + table["z"] / 2)))[kept]
        chi2 = residuals @ np.linalg.solve(total[np.ix_(kept, kept)], residuals)
        bare = {"z": table["z"], "mu": table["mu"]}
        forms = {"total": total, "systematic": systematic, "inverse": np.linalg.inv(total)}
        for kind, matrix in forms.items():
            usual = kind == ("inverse" if container == "SNANA" else "total")
            cases = [(table, None), (table, kind)]
            cases += [(bare, kind)] * (kind != "systematic") + [(bare, None)] * usual
            path = given(tmp_path, container, matrix)
            for columns, stated in cases:
                read = read_catalogue(columns, covariance=path, covariance_kind=stated, z_min=0.2)
                assert (read.whiten(residuals) ** 2).sum() == pytest.approx(chi2, rel=1e-5)
            if not usual:
                with pytest.raises(InputError, match="--covariance-kind"):
                    read_catalogue(bare, covariance=path)


@pytest.mark.parametrize("stated", [False, True])
@pytest.mark.parametrize("kind", ["total", "inverse"])
def test_another_row_order_is_refused(kind, stated):
    for seed in range(20):
        table, _, total = drawn(seed)
        order = np.argsort(table["z"])
        with pytest.raises(InputError, match=r"not in the table's order.*--metadata"):
            read_catalogue(
                {name: values[order] for name, values in table.items()},
                covariance=total if kind == "total" else np.linalg.inv(total),
                covariance_kind=kind if stated else None,
            )


FAULTS = [
    (TOTAL[1:, 1:], {}, "11 x 11, but the table has 12 rows"),
    (TOTAL[1:, 1:], {"z_min": Z[0]}, "rows that are cut too"),
    (TOTAL[1:], {}, "not a square"),
    (saved(np.savetxt, TOTAL.reshape(9, 16)), {}, "not square"),
    (counted(TOTAL)[:-500], {}, "cut short"),
    (counted(TOTAL)[:-2000].rpartition(b"\n")[0], {}, "144 numbers should follow"),
    (saved(np.save, TOTAL)[:-9], {}, "cut short"),
    (packed(TOTAL)[:-9], {}, "cut short"),
    (saved(np.save, np.array([{}])), {}, "NumPy file"),
    (saved(np.savez, a=TOTAL, b=TOTAL), {}, "one square matrix"),
    (b"12\n0.1\nabc\n", {}, "'abc' in line 3"),
    (b"version https://git-lfs.github.com/spec/v1\n", {}, "Git LFS"),
    (np.triu(TOTAL), {}, "not symmetric"),
    (edited(TOTAL, 2, 4, np.nan), {}, "row 3, column 5 is not a finite"),
    (edited(TOTAL, 2, 4, 1.0), {}, "not positive definite: rows 3 and 5"),
    (edited(TOTAL, 2, 2, -0.01), {}, "not positive definite: the variance in row 3"),
    (SYSTEMATIC, {"covariance_kind": "total"}, "not positive definite.*systematic"),
    (packed(edited(TOTAL, 2, 4, 1.0)), {}, "not positive definite"),
    (TOTAL, {"covariance_kind": "stat"}, "total, systematic or inverse"),
    (None, {"covariance_kind": "total"}, "no --covariance"),
]


@pytest.mark.parametrize(("matrix", "options", "cause"), FAULTS, ids=range(len(FAULTS)))
def test_a_faulty_matrix_is_refused_with_its_cause(read, matrix, options, cause):
    with pytest.raises(InputError, match=cause):
        read(matrix, **options)


@pytest.mark.parametrize("form", ["N then N2", "npy", "packed inverse"])
def test_the_limit_on_size(read, monkeypatch, form):
    monkeypatch.setattr(limits, "MAX_MATRIX", N - 1)
    with pytest.raises(InputError, match="the limit is 11"):
        read(FORMS[form])
