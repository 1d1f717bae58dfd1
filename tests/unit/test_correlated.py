"""R with a full covariance."""

import numpy as np
import pytest
from oracles import gaussian_log_evidence, mask_of, random_masks

from irobust import fit, normalise, robustness, scan, simulate
from irobust.errors import InputError
from irobust.mocks import Mocks
from irobust.read.public import read_public
from irobust.scanning.calls import group_robustness
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings

PLAIN = simulate(70, 4)
_SYSTEMATICS = 0.01 * np.exp(-abs(PLAIN.z[:, None] - PLAIN.z) / 0.1)
CORRELATED = PLAIN.replace(covariance=np.diag(PLAIN.sigma**2) + _SYSTEMATICS)
MASKS = random_masks(70, [8, 20, 35, 60])


def linearised(model):
    best = fit(CORRELATED, model)
    return np.column_stack([np.ones(70), best.model.jacobian(best.theta, PLAIN.z)]), best.residuals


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
def test_a_diagonal_matrix_gives_the_same_as_plain_errors(method):
    diagonal = PLAIN.replace(covariance=np.diag(PLAIN.sigma**2))
    expected = robustness(PLAIN, MASKS[1:3], method)
    assert robustness(diagonal, MASKS[1:3], method) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("method", ["linear", "linear_blocks"])
def test_a_nearly_diagonal_matrix_agrees_with_plain_errors_under_a_prior(method):
    model = {"name": "lcdm", "prior": {"omega_m": [0.5, 0.1]}}
    nearly = PLAIN.replace(covariance=np.diag(PLAIN.sigma**2) + 1e-12)
    expected = robustness(PLAIN, MASKS, "linear", model=model)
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
    assert scanner.check(30, seed=1)["passed"]


def test_two_groups_give_the_usual_r():
    assert group_robustness([CORRELATED], MASKS[1]) == pytest.approx(
        robustness(CORRELATED, MASKS[1])
    )


def test_a_subset_at_one_redshift_is_undefined_and_counted():
    catalogue = CORRELATED.replace(z=np.where(MASKS[0], 0.3, PLAIN.z))
    with pytest.warns(match="1 had a Fisher matrix that is not positive"):
        assert np.isnan(robustness(catalogue, MASKS[:2])).tolist() == [True, False]


def test_methods_for_independent_errors_refuse_a_covariance():
    with pytest.raises(InputError, match="Use linear or linear_blocks"):
        robustness(CORRELATED, MASKS, "exact")
