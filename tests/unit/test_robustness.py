"""R of independent data, against references and brute force."""

from collections import Counter

import numpy as np
import pytest
from engine_calls import group_robustness, log_evidence, passes_unrefined
from oracles import (
    brute_force,
    brute_force_robustness,
    curved_moduli,
    mask_of,
    midpoints,
    random_masks,
)

from irobust import Catalogue, FunctionModel, fit, inject, normalise, robustness, scan, simulate
from irobust.errors import InputError, IrobustWarning
from irobust.mocks.gaussian import Mocks
from irobust.scanning.evidence import dense, exact, low_rank
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings


@pytest.fixture(scope="module")
def scanner():
    return Scanner(simulate(300, 1))


@pytest.fixture(scope="module")
def small():
    """A catalogue, and its curves on a plain grid over the whole domain."""
    catalogue = simulate(24, 5)
    omega_m = np.concatenate([np.arange(-9.375, -1, 0.05), np.arange(-0.99, 3, 0.02)])
    omega_m = np.concatenate([omega_m, np.arange(3.025, 10, 0.05)])
    a, (t, dt) = np.linspace(1.001, 3, 4000), midpoints(0, 1, 120)
    curves, cells = [], []
    for om in omega_m:
        top = (a**2 * (1 + om * (a - 1)) / (a**2 - 1)).min()
        curves.append(curved_moduli(om, top - (top + 20) * t**3, catalogue.z))
        cells.append(3 * (top + 20) * t**2 * dt * (0.02 if -1 < om < 3 else 0.05))
    return catalogue, np.concatenate(curves), np.concatenate(cells)


@pytest.mark.parametrize(
    ("method", "tolerance"), [("exact", 0.03), ("fisher", 0.01), ("frequentist", 0.01)]
)
def test_union21_matches_the_reference(union21, reference, method, tolerance):
    cases = [case for case in reference("union21") if method in case]
    found = robustness(union21, [mask_of(case["rows"], 580) for case in cases], method)
    errors = np.abs(found - [case[method] for case in cases])
    assert errors.max() < tolerance
    assert np.median(errors) < 0.002


def test_the_distribution_of_union21_has_its_known_moments(union21):
    values = scan(normalise(union21), partitions=40_000, seed=1).robustness
    moments = values.mean(), np.median(values), values.std()
    assert moments == pytest.approx((3.59, 3.91, 1.49), abs=0.04)


def test_the_engine_matches_brute_force_down_to_one_supernova(small):
    catalogue, curves, cells = small
    masks = random_masks(24, [1, 2, 3, 5, 8, 10, 12, 20])
    masks = np.vstack([masks, catalogue.z < 0.1, catalogue.z > 0.7])
    expected = brute_force_robustness(curves, cells, catalogue, masks)
    assert robustness(catalogue, masks) == pytest.approx(expected, abs=0.01)


def test_the_slow_integrator_matches_brute_force(small):
    catalogue, curves, cells = small
    masks = random_masks(24, [6, 12, 24])
    found = [log_evidence(catalogue.select(mask)) for mask in masks]
    assert found == pytest.approx(brute_force(curves, cells, catalogue, masks), abs=2e-3)


def test_a_split_into_three_matches_brute_force(small):
    catalogue, curves, cells = small
    labels = np.arange(24) % 3
    masks = [labels >= 0, *(labels == k for k in range(3))]
    total, *groups = brute_force(curves, cells, catalogue, masks)
    assert group_robustness([catalogue], labels) == pytest.approx([total - sum(groups)], abs=0.01)


@pytest.mark.parametrize("kind", ["outliers", "contaminated", "nearby", "uneven errors", "large"])
def test_other_catalogues_pass_the_accuracy_check(kind):
    base = simulate(3000 if kind == "large" else 250, 2)
    catalogue = {
        "outliers": lambda: inject(base, seed=1, rows=np.argsort(base.z)[[-2, -40]], offset=1.5),
        "contaminated": lambda: inject(base, seed=1, count=80, parameters={"omega_lambda": -2}),
        "nearby": lambda: base.select(base.z < 0.12),
        "uneven errors": lambda: base.replace(sigma=base.sigma * 10.0 ** (np.arange(250) % 4)),
        "large": lambda: base,
    }[kind]()
    assert passes_unrefined(Scanner(catalogue), 1000, sample=12)


def test_the_accuracy_check_fails_when_the_engine_ignores_its_errors(monkeypatch):
    monkeypatch.setattr(low_rank, "ERROR_LIMIT", np.inf)
    monkeypatch.setattr(exact, "_is_accurate", lambda *_: True)
    base = simulate(250, 2)
    catalogue = inject(base, seed=1, rows=np.argsort(base.z)[-6:], offset=-2)
    assert not passes_unrefined(Scanner(catalogue), 1000, sample=4)


def test_directed_subsets_are_refined_and_come_out_right(scanner):
    catalogue, best = scanner.catalogue, scanner.fits[0]
    masks = np.array([best.residuals < -0.1, catalogue.z < 0.05, abs(catalogue.z - 0.5) < 0.1])
    found = scanner.evaluate([catalogue], scanner.partitions_of(masks))[0]
    total = log_evidence(catalogue)
    parts = [sum(log_evidence(catalogue.select(s)) for s in (m, ~m)) for m in masks]
    assert found.counts["refined"] > 0
    assert found.robustness == pytest.approx(total - np.array(parts), abs=0.01)


def test_tables_too_large_to_keep_give_the_same_values(scanner, monkeypatch):
    masks = np.array([scanner.catalogue.z < 0.04, scanner.catalogue.z > 1.2])
    expected = scanner.robustness(masks)
    monkeypatch.setattr(dense, "_MAX_CELLS", 200_000)
    assert robustness(scanner.catalogue, masks) == pytest.approx(expected, abs=0.01)


def test_a_long_subset_that_is_interpolated_comes_out_right():
    catalogue = inject(simulate(2400, 1), seed=1, count=1000, offset=0.03)
    mask = catalogue.columns["contaminated"] ^ (np.arange(2400) % 7 == 0)
    found = exact.ExactEvidence(fit(catalogue)).refine(catalogue, np.array([mask]), Counter())
    assert found == pytest.approx(log_evidence(catalogue.select(mask)), abs=0.005)


def test_a_scan_is_the_same_to_the_last_bit_however_it_is_cut(scanner):
    whole = scanner.scan(0, 20_000, seed=2)
    parts = [Scanner(scanner.catalogue).scan(a, b, seed=2) for a, b in ((0, 333), (333, 20_000))]
    assert np.array_equal(np.concatenate([p.robustness for p in parts]), whole.robustness)
    assert whole.counts["refined"] == sum(p.counts["refined"] for p in parts) > 0


def test_a_mock_gets_the_same_values_from_the_datas_tables_as_from_its_own(scanner):
    mock, masks = Mocks(scanner.catalogue, seed=1).draw(0), random_masks(300, range(10, 150))
    shared = scanner.evaluate([mock], scanner.partitions_of(masks))[0].robustness
    assert shared == pytest.approx(robustness(mock, masks), abs=0.02)


def test_r_ignores_the_offset_the_order_of_rows_and_which_side_is_named(scanner):
    catalogue, masks = scanner.catalogue, random_masks(300, [10, 40, 150, 280])
    order = np.random.default_rng(1).permutation(300)
    other = catalogue.with_values(catalogue.mu - 19.3).select(order)
    assert robustness(other, ~masks[:, order]) == pytest.approx(scanner.robustness(masks), abs=2e-3)


def test_the_level_follows_the_errors(scanner):
    wider = scanner.catalogue.with_scaled_errors(2)
    own, other = scanner.evaluate([scanner.catalogue, wider], [])
    assert own.level - other.level == pytest.approx(3 * np.log(2))


def test_hybrid_switches_at_its_size(scanner):
    masks = random_masks(300, [60, 61, 240])
    exact_r, fisher = (robustness(scanner.catalogue, masks, m) for m in ("exact", "fisher"))
    hybrid = robustness(scanner.catalogue, masks, "hybrid", hybrid_size=60)
    assert hybrid == pytest.approx([exact_r[0], fisher[1], exact_r[2]], abs=1e-6)
    assert 1e-4 < np.abs(exact_r - fisher).min() < np.abs(exact_r - fisher).max() < 0.2


def test_the_frequentist_limit_is_half_the_gain_in_chi2(scanner):
    catalogue, masks = scanner.catalogue, random_masks(300, [40, 150])
    parts = [sum(fit(catalogue.select(side)).chi2 for side in (m, ~m)) for m in masks]
    expected = -(fit(catalogue).chi2 - np.array(parts)) / 2
    assert robustness(catalogue, masks, "frequentist") == pytest.approx(expected, abs=1e-4)


def test_a_fisher_fit_at_the_edge_is_counted_and_integrated_exactly():
    x = np.linspace(0.1, 1, 40)
    odd = np.arange(40) % 2 == 1
    catalogue = Catalogue(x, np.where(odd, 1.1, 0.7) * x, np.full(40, 0.2))
    model = FunctionModel(lambda x, slope: slope * x, {"slope": (-5, 1)})
    slope, step = midpoints(-5, 1, 20_000)
    with pytest.warns(IrobustWarning, match="1 had their best fit at the domain's edge"):
        found = robustness(catalogue, odd, "fisher", model=model)
    # The other two peaks lie inside, where Fisher ignores the bound.
    wide = np.r_[slope, slope + 6]
    total, d1 = brute_force(np.outer(wide, x), step, catalogue, [x > 0, ~odd], offset=False)
    d2 = brute_force(np.outer(slope, x), step, catalogue, [odd], offset=False)
    assert found == pytest.approx(total - d1 - d2, abs=1e-3)


def test_the_complete_enumeration(small):
    catalogue = small[0].select(np.arange(12))
    found = scan(catalogue, partitions="all", min_size=5)
    assert np.bincount(found.size)[5:].tolist() == [792, 462]
    first = robustness(catalogue, np.arange(12) < 5)
    assert found.robustness[0] == pytest.approx(first[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: robustness(c, np.zeros((1, 300), dtype=bool)), "a side of size 0"),
        (lambda c: robustness(c, [[3, 7, 9]]), r"boolean array of shape \(T, 300\)"),
        (lambda c: robustness(c, np.arange(300) < 2, "linear"), "need at least 3"),
        (lambda c: robustness(c, c.z < 1, "laplace"), "no method 'laplace'"),
        (lambda c: scan(c, partitions=0), "partitions must be"),
        (lambda c: scan(c, seed=-1), "The seed must be"),
        (lambda c: Scanner(c, ScanSettings(min_size=151)).scan(0, 1, 1), "Lower min_size"),
    ],
)
def test_bad_requests_are_named(scanner, call, message):
    with pytest.raises(InputError, match=message):
        call(scanner.catalogue)
