"""R with a full covariance."""

import numpy as np
import pytest
from engine_calls import group_robustness, passes_unrefined
from oracles import gaussian_log_evidence, mask_of, random_masks

from irobust import fit, normalise, read_catalogue, robustness, scan, simulate
from irobust.errors import InputError
from irobust.mocks.gaussian import Mocks
from irobust.models.custom import FunctionModel
from irobust.read.public import read_public
from irobust.scanning.accuracy import check
from irobust.scanning.evidence import correlated
from irobust.scanning.groups import jointly
from irobust.scanning.partitions import Partitions
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings

INDEPENDENT = simulate(70, 4)
_SYSTEMATICS = 0.01 * np.exp(-abs(INDEPENDENT.z[:, None] - INDEPENDENT.z) / 0.1)
CORRELATED = INDEPENDENT.replace(covariance=np.diag(INDEPENDENT.sigma**2) + _SYSTEMATICS)
MASKS = random_masks(70, [8, 20, 35, 60])


def linearised(model):
    best = fit(CORRELATED, model)
    return np.column_stack(
        [np.ones(70), best.model.jacobian(best.theta, INDEPENDENT.z)]
    ), best.residuals


@pytest.mark.parametrize("method", ["linear", "linear_blocks"])
def test_pantheon_plus_matches_the_reference(shared_data, reference, method):
    catalogue, cases = read_public("pantheon_plus", shared_data), reference("pantheon_plus")
    found = robustness(catalogue, [mask_of(case["rows"], 1590) for case in cases], method)
    assert found == pytest.approx([case[method] for case in cases], abs=0.01)


def test_linear_is_the_default_and_follows_the_projected_formula():
    (jacobian, residuals), precision = linearised("lcdm"), np.linalg.inv(CORRELATED.covariance)
    weighted = precision @ jacobian
    projected = precision - weighted @ np.linalg.solve(jacobian.T @ weighted, weighted.T)
    expected = []
    for mask in MASKS:
        x = jacobian * mask[:, None]
        m, b = x.T @ projected @ x, x.T @ projected @ residuals
        expected.append(np.linalg.slogdet(m / (2 * np.pi))[1] / 2 - b @ np.linalg.solve(m, b) / 2)
    assert robustness(CORRELATED, MASKS) == pytest.approx(expected)


@pytest.mark.parametrize("other", ["lcdm", "flat_lcdm", "polynomial"])
@pytest.mark.parametrize("method", ["linear", "linear_blocks"])
def test_each_side_gets_its_own_model(method, other):
    (main, r1), (second, r2), matrix = linearised("lcdm"), linearised(other), CORRELATED.covariance
    expected = []
    for mask in MASKS:
        design = np.column_stack([main * ~mask[:, None], second * mask[:, None]])
        kept = matrix if method == "linear" else matrix * (mask[:, None] == mask)
        apart = gaussian_log_evidence(design, np.where(mask, r2, r1), kept)
        expected.append(gaussian_log_evidence(main, r1, matrix) - apart)
    assert robustness(CORRELATED, MASKS, method, systematic_model=other) == pytest.approx(expected)


@pytest.mark.parametrize("method", ["exact", "fisher", "linear", "linear_blocks"])
def test_a_diagonal_matrix_gives_the_same_as_independent_errors(method):
    diagonal = INDEPENDENT.replace(covariance=np.diag(INDEPENDENT.sigma**2))
    expected = robustness(INDEPENDENT, MASKS[1:3], method)
    assert robustness(diagonal, MASKS[1:3], method) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("method", ["linear", "linear_blocks"])
def test_a_nearly_diagonal_matrix_agrees_with_independent_errors_under_a_prior(method):
    model = {"name": "lcdm", "prior": {"omega_m": [0.5, 0.1]}}
    nearly = INDEPENDENT.replace(covariance=np.diag(INDEPENDENT.sigma**2) + 1e-12)
    expected = robustness(INDEPENDENT, MASKS, "linear", model=model)
    assert robustness(nearly, MASKS, method, model=model) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("prior", [{}, {"lambda_1": [1.0, 0.3]}])
@pytest.mark.parametrize("method", ["linear", "linear_blocks"])
def test_mocks_scanned_together_equal_mocks_scanned_alone(method, prior):
    model = {"name": "polynomial", "hubble_law": True, "prior": prior}
    normalised = normalise(CORRELATED, model=model)
    mocks = {index: Mocks(normalised, 1, model).draw(index) for index in (0, 5)}
    scanner = Scanner(normalised, ScanSettings(method, model))
    for found, mock in zip(scanner.scan_mocks(mocks, 0, 30, seed=1), mocks.values(), strict=True):
        alone = scan(mock.replace(), 30, seed=1, method=method, model=model)
        assert found.robustness == pytest.approx(alone.robustness)
        assert found.level == pytest.approx(alone.level)
    assert passes_unrefined(scanner, 30)


def test_two_groups_give_the_usual_r():
    assert group_robustness([CORRELATED], MASKS[1]) == pytest.approx(
        robustness(CORRELATED, MASKS[1])
    )


def test_a_subset_at_one_redshift_is_undefined_and_counted():
    catalogue = CORRELATED.replace(z=np.where(MASKS[0], 0.3, INDEPENDENT.z))
    with pytest.warns(match="1 had a Fisher matrix that is not positive"):
        assert np.isnan(robustness(catalogue, MASKS[:2])).tolist() == [True, False]


def test_methods_for_independent_errors_refuse_a_covariance():
    with pytest.raises(InputError, match="Use linear or linear_blocks"):
        robustness(CORRELATED, MASKS, "exact")


def with_matrix(kind):
    """Return 400 rows whose noise is drawn from a covariance of some kind."""
    rng, base = np.random.default_rng(2), simulate(400, 2)
    if kind == "chain":
        shape = 0.7 ** abs(np.arange(400)[:, None] - np.arange(400))
        matrix = np.outer(base.sigma, base.sigma) * shape
    else:
        owner = rng.permutation(np.r_[:340, :50, :10])
        base = base.replace(names=owner)
        matrix = np.outer(base.sigma, base.sigma) * (np.eye(400) + (owner[:, None] == owner)) / 2
        modes = np.cos(np.outer(base.z, np.arange(12))) + rng.standard_normal((400, 12))
        rough = 1e-5 * rng.standard_normal((400, 400))
        matrix += 1e-4 * modes @ modes.T + (rough + rough.T) / 4
    catalogue = base.replace(covariance=matrix)
    return catalogue.with_values(fit(base).prediction + catalogue.noise(rng))


STRUCTURED = with_matrix("blocks and modes")


def scanned_and_exact(catalogue, count=600, **settings):
    scanner = Scanner(catalogue, ScanSettings(**settings))
    masks = np.concatenate([block.masks() for block in scanner.sampler.draw(0, count, 1)])
    return scanner, scanner.scan(0, count, 1), scanner.robustness(masks)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"keep_together": True},
        {"systematic_model": "flat_lcdm"},
        {"model": {"name": "lcdm", "prior": {"omega_m": [0.5, 0.1]}}},
    ],
)
def test_a_scan_through_the_structure_is_within_the_tolerances(settings):
    scanner, found, exact = scanned_and_exact(STRUCTURED, **settings)
    errors = np.abs(found.robustness - exact)
    assert 8 <= scanner.correlated.structured.rank <= 20
    assert found.counts["refined"] < 30
    assert 1e-6 < np.median(errors) < 0.001
    assert errors.max() < 0.02
    assert passes_unrefined(scanner, 600)


@pytest.mark.parametrize("name", ["pantheon_plus", "des_sn5yr"])
def test_public_matrices_have_the_structure(shared_data, name):
    if name == "des_sn5yr":
        files = (shared_data / f"DES-Dovekie_{end}" for end in ("HD.csv", "STAT+SYS.npz"))
        catalogue = read_catalogue(next(files), covariance=next(files))
    else:
        catalogue = read_public(name, shared_data)
    scanner, found, exact = scanned_and_exact(catalogue, 400)
    assert scanner.correlated.structured.rank <= 40
    assert found.counts["refined"] < 4
    assert found.robustness == pytest.approx(exact, abs=0.01)


def test_a_matrix_without_the_structure_is_scanned_exactly():
    scanner, found, exact = scanned_and_exact(with_matrix("chain"))
    assert scanner.correlated.structured is None
    assert found.robustness == pytest.approx(exact, abs=1e-8)
    assert check(scanner, 600, seed=1)["max_error"] < 1e-8


def test_chosen_subsets_stay_exact():
    masks = random_masks(400, [10, 50, 200, 390])
    direct = [group_robustness([STRUCTURED], mask)[0] for mask in masks]
    assert robustness(STRUCTURED, masks) == pytest.approx(direct, abs=1e-8)


def test_gross_outliers_are_recomputed_and_the_check_fails_if_they_are_not(monkeypatch):
    wild = STRUCTURED.with_values(STRUCTURED.mu + 30 * (np.arange(400) % 100 == 0))
    scanner, found, exact = scanned_and_exact(wild, model="polynomial")
    assert found.counts["refined"] > 100
    assert found.robustness == pytest.approx(exact, abs=0.03)
    monkeypatch.setattr(correlated, "_MAX_ERROR", np.inf)
    with pytest.warns(match="only with the dense matrix"):
        report = check(scanner, 600, seed=1)
    assert (report["passed"], report["refinement"]) == (True, "dense matrix")
    assert report["failed"][0]["max_error"] > 0.03 > 1e-4 > report["max_error"]


def test_a_value_depends_neither_on_the_chunk_nor_on_the_other_mocks():
    scanner, mock = Scanner(STRUCTURED), Mocks(STRUCTURED, 1).draw(0)
    wild = STRUCTURED.with_values(STRUCTURED.mu + 30 * (np.arange(400) == 7))
    together = list(scanner.scan_mocks({0: mock, 1: wild}, 0, 300, seed=1))
    alone = next(Scanner(STRUCTURED).scan_mocks({0: mock}, 100, 300, seed=1))
    assert together[1].counts["refined"] > 50
    assert together[0].robustness[100:] == pytest.approx(alone.robustness, abs=1e-9)


@pytest.mark.parametrize("method", ["linear", "linear_blocks"])
def test_groups_of_many_catalogues_follow_the_gaussian_integral(method):
    labels, (design, _) = np.arange(70) % 3, linearised("lcdm")
    catalogues = [CORRELATED, *map(Mocks(CORRELATED, 1).draw, range(2))]
    expected = []
    for data in catalogues:
        residuals, matrix = data.mu - fit(CORRELATED).prediction, data.covariance
        kept = matrix if method == "linear" else matrix * (labels[:, None] == labels)
        apart = np.column_stack([design * (labels == k)[:, None] for k in range(3)])
        total = gaussian_log_evidence(design, residuals, matrix)
        expected.append(total - gaussian_log_evidence(apart, residuals, kept))
    copies = [data.replace(covariance=data.covariance) for data in catalogues]
    for each in (catalogues, copies):
        assert group_robustness(each, labels, ScanSettings(method)) == pytest.approx(expected)


def test_a_catalogue_with_other_errors_is_refused():
    with pytest.raises(InputError, match="the same covariance"):
        Scanner(CORRELATED).evaluate([CORRELATED, INDEPENDENT], [Partitions.from_masks(MASKS)])


def test_a_scanner_refuses_too_many_parameters_for_the_exact_method_at_once():
    bounds = dict.fromkeys("abcd", (-100, 100))
    model = FunctionModel(lambda x, a, b, c, d: a + b * np.log(x) + c * x + d * x**2, bounds)
    for settings in (ScanSettings(model=model), ScanSettings(systematic_model=model)):
        with pytest.raises(InputError, match="has 4"):
            Scanner(INDEPENDENT, settings)


@pytest.mark.parametrize("most_dense", [0, 3000], ids=["conjugate gradients", "dense"])
def test_rows_in_no_group_are_cut_from_the_covariance(most_dense, monkeypatch):
    monkeypatch.setattr("irobust.fitting.precision.MOST_DENSE", most_dense)
    z, rows, best = STRUCTURED.z, np.arange(400) % 4 > 0, fit(STRUCTURED)
    design = np.column_stack([np.ones(400), best.model.jacobian(best.theta, z)])[rows]
    cut = best.residuals[rows], STRUCTURED.covariance[np.ix_(rows, rows)]
    masks = [z < 0.03, z < 0.5, z > 1.3]  # a narrow group's Fisher matrix is nearly singular
    expected = [
        gaussian_log_evidence(design, *cut)
        - gaussian_log_evidence(np.hstack([design * m[rows, None], design * ~m[rows, None]]), *cut)
        for m in masks
    ]
    splits = [[(mask & rows, 0), (~mask & rows, 0)] for mask in masks]
    found = jointly(splits, STRUCTURED, Scanner(STRUCTURED).expansions)([STRUCTURED])[0]
    assert found == pytest.approx(expected, abs=1e-3)
