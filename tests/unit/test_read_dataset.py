"""CosmoMC's .dataset files, against the covariance of all 3N light-curve parameters."""

import numpy as np
import pytest

from irobust import read_catalogue
from irobust.errors import InputError, IrobustWarning

pytestmark = pytest.mark.filterwarnings("error::irobust.errors.IrobustWarning")

N, ALPHA, BETA = 20, 0.14, 3.1
RNG = np.random.default_rng(2)
Z, SET = np.geomspace(0.02, 1, N), np.arange(N) % 2
X1, COLOUR = RNG.normal(0, 1, N), RNG.normal(0, 0.1, N)
MU = 24 + 5 * np.log10(Z * (1 + Z / 2))
MODES = RNG.normal(0, 0.02, (3 * N, 4))  # of every mB, then every x1, then every c
OWN = np.array([[0.01, 0.002, 0.001], [0.002, 0.04, -0.001], [0.001, -0.001, 0.0009]])
TRIPP = np.kron([1, ALPHA, -BETA], np.eye(N))
TOTAL = TRIPP @ (MODES @ MODES.T + np.kron(OWN, np.eye(N))) @ TRIPP.T
HEADER = "name zcmb zhel dz mb dmb x1 dx1 color dcolor cov_m_s cov_m_c cov_s_c set"


@pytest.fixture
def read(tmp_path):
    folder = tmp_path / "JLA"
    folder.mkdir()
    columns = [np.arange(N), Z, Z, 0, MU - ALPHA * X1 + BETA * COLOUR, 0.1, X1, 0.2, COLOUR, 0.03]
    columns += [OWN[0, 1], OWN[0, 2], OWN[1, 2], SET]
    parts = dict(zip(("mag", "stretch", "colour"), np.split(MODES, 3), strict=True))
    terms = [*parts, "mag_stretch", "mag_colour", "stretch_colour"]
    for term in terms:
        first, second = (parts[name] for name in (term.split("_") * 2)[:2])
        np.savetxt(folder / term, np.r_[N, (first @ second.T).ravel()])

    def with_lines(lines="", prefix="", alpha=ALPHA, beta=BETA, header=HEADER, dz=0):
        columns[3] = dz
        np.savetxt(folder / "table.txt", np.transpose(np.broadcast_arrays(*columns)), header=header)
        named = [f"has_{term}_covmat = T\n{term}_covmat_file = {prefix}{term}\n" for term in terms]
        text = f"# a comment\ndata_file = {prefix}table.txt\n{''.join(named)}{lines}"
        (folder / "jla.dataset").write_text(text)
        return read_catalogue(folder / "jla.dataset", alpha=alpha, beta=beta)

    return with_lines


@pytest.mark.parametrize("prefix", ["", "JLA/", "data/", "%DATASETDIR%"])
def test_the_six_matrices_are_combined(read, prefix):
    catalogue = read(prefix=prefix)
    np.testing.assert_allclose(catalogue.covariance, TOTAL, atol=1e-12)
    np.testing.assert_allclose(catalogue.mu, MU)


def test_peculiar_velocities_and_intrinsic_scatter_are_added(read):
    lines = "pecz = 5D-4\nintrinsicdisp = 0.13\nintrinsicdisp1 = 0.07\n"
    step = 1e-7  # the slope of an empty universe's distance modulus, by differences
    slope = 5 * np.log10((Z + step) * (2 + Z + step) / (Z * (2 + Z))) / step
    added = (5e-4 * slope) ** 2 + np.where(SET == 1, 0.07, 0.13) ** 2
    np.testing.assert_allclose(read(lines).covariance, TOTAL + np.diag(added), atol=1e-7)
    for term in ("mag", "stretch", "colour", "mag_stretch", "mag_colour", "stretch_colour"):
        lines += f"has_{term}_covmat = F\n"
    alone, weights = read(lines), np.array([1, ALPHA, -BETA])
    assert alone.covariance is None
    np.testing.assert_allclose(alone.sigma**2, weights @ OWN @ weights + added, atol=1e-7)


@pytest.mark.parametrize("name", ["cov_m_s", "cov_m_c", "cov_s_c"])
def test_a_covariance_whose_name_is_cut_short_is_known_by_position(read, name):
    catalogue = read(header=HEADER.replace(name, name[:-1]))
    np.testing.assert_allclose(catalogue.covariance, TOTAL, atol=1e-12)


def test_only_the_snls_code_adds_dz_and_the_notes_say_so(read):
    snls = read("name = SNLS 3rd year\npecz = 3e-4\nEND\nintrinsicdisp = 1", dz=4e-4)
    with pytest.warns(IrobustWarning, match="dz are not used"):
        jla = read("name = JLA\npecz = 5e-4", dz=4e-4)
    np.testing.assert_allclose(snls.covariance, jla.covariance)
    assert "follow CosmoMC's SNLS code" in snls.source["notes"][1]
    assert "follow CosmoMC's JLA code and Cobaya" in jla.source["notes"][1]
    assert "CosmoMC would assume 0.13" in jla.source["notes"][2]


def test_the_covariance_is_that_of_cobaya(read, tmp_path, monkeypatch):
    from cobaya.likelihoods.sn.jla import JLA

    monkeypatch.setattr(JLA, "install_options", {})
    ours = read("pecz = 7e-4\n").covariance
    theirs = JLA({"dataset_file": str(tmp_path / "JLA" / "jla.dataset")})
    covariance = np.linalg.inv(theirs.inverse_covariance_matrix(ALPHA, BETA))
    # Cobaya doubles a matrix of two parameters, where we add its transpose.
    np.testing.assert_allclose((covariance + covariance.T) / 2, ours, atol=1e-12)


def test_a_second_absolute_magnitude_is_not_dropped_in_silence(read):
    with pytest.warns(IrobustWarning, match="twoscriptmfit"):
        read("twoscriptmfit = T\n")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"alpha": None, "beta": None}, "combined with --alpha and --beta"),
        ({"lines": "data_file = absent.txt"}, "absent.txt, which jla.dataset names: .* no such"),
        ({"lines": "colour_covmat_file = absent"}, "absent: there is no such file"),
        ({"lines": "colour_covmat_file ="}, "there is no colour_covmat_file"),
        ({"lines": "has_mag_covmat = perhaps"}, "T or F"),
        ({"lines": "pecz = fast"}, "pecz must be a number"),
        ({"lines": "absdist_file = T"}, "absolute distances"),
        ({"lines": "DEFAULT(other.dataset)"}, "not followed"),
    ],
)
def test_a_fault_is_named(read, options, cause):
    with pytest.raises(InputError, match=cause):
        read(**options)
