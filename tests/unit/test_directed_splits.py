"""Directed splits from a catalogue to p-values and a figure."""

import json

import numpy as np
import pytest
from engine_calls import group_robustness, log_evidence
from matplotlib.text import Text
from scipy import stats

from irobust.checks.prepared import prepare
from irobust.checks.splits import check, comparison, measurement
from irobust.checks.splits.analysis import directed_splits
from irobust.checks.splits.condensing import Condenser
from irobust.checks.splits.figures import draw_splits
from irobust.checks.task import Task
from irobust.fitting import fit
from irobust.fitting.likelihood import Likelihood
from irobust.mocks.gaussian import Mocks, inject, simulate
from irobust.models import get_model
from irobust.plots.style import context, new_figure, save
from irobust.scanning.calls import robustness
from irobust.scanning.settings import ScanSettings

NOTHING = {"values": [], "thresholds": [], "groups": [], "hemispheres": False}
LABEL = r"$\frac{$ <b>"


def sample(seed, n=120):
    """Clean supernovae with sky positions, some host masses, and three overlapping surveys."""
    rng = np.random.default_rng(seed)
    columns = {
        "survey": np.array(["a", "b", LABEL])[np.arange(n) % 3],
        "mass": np.where(np.arange(n) < 15, np.nan, rng.normal(10, 1, n)),
        "ra": rng.uniform(0, 360, n),
        "dec": rng.uniform(-60, 60, n),
    }
    return simulate(n, seed).replace(columns=columns)


def correlated(catalogue):
    shared = 0.05**2 * np.exp(-np.abs(catalogue.z[:, None] - catalogue.z) / 0.2)
    return catalogue.replace(covariance=np.diag(catalogue.sigma**2) + shared)


def by_kind(result):
    return {family["kind"]: family for family in result["families"]}


@pytest.fixture(scope="module")
def shifted():
    clean = sample(1)
    catalogue = inject(clean, seed=1, rows=clean.columns["survey"] == "b", offset=0.3)
    lists = {LABEL: clean.names[:5]}
    return directed_splits(catalogue, mocks=39, method="linear", thresholds=["mass"], lists=lists)


def test_a_shifted_survey_is_found_and_named(shifted):
    assert shifted["p_value"] == shifted["p_floor"] == 1 / 40
    family = by_kind(shifted)["values"]
    split = family["splits"][family["strongest"]]
    assert split["label"] == "survey = b"
    assert split["residual"] == pytest.approx(0.3, abs=0.1)
    assert by_kind(shifted)["groups"]["p_value"] == 1 / 40
    assert json.loads(json.dumps(shifted, allow_nan=False)) == shifted


def test_a_sweep_is_corrected_for_its_splits(shifted):
    for family in shifted["families"]:
        assert all(split["p_value"] >= split["p_local"] for split in family["splits"])
    sky = by_kind(shifted)["hemispheres"]
    assert sky["p_value"] > min(split["p_local"] for split in sky["splits"])


@pytest.mark.parametrize(
    ("method", "used"),
    [(None, "exact"), ("hybrid", "exact"), ("frequentist", "exact"), ("linear", "linear")],
)
def test_an_approximate_method_is_replaced(method, used):
    assert measurement.most_exact(ScanSettings(method), sample(2)).method == used


def test_robustness_is_exact_even_if_the_scan_is_not():
    catalogue = sample(2)
    result = directed_splits(
        catalogue,
        mocks=0,
        normalisation="none",
        method="fisher",
        thresholds=["mass"],
        steps=1,
        hemispheres=False,
        lists={"two": catalogue.names[:2]},
    )
    model = get_model("lcdm", catalogue)

    def expected(*masks):
        whole = log_evidence(catalogue.select(np.any(masks, axis=0)), model)
        parts = sum(log_evidence(catalogue.select(mask), model) for mask in masks)
        return pytest.approx(whole - parts, abs=0.03)

    found = {kind: family["splits"][-1] for kind, family in by_kind(result).items()}
    survey, mass = catalogue.columns["survey"], catalogue.columns["mass"]
    cut, two = found["threshold"]["threshold"], np.arange(len(mass)) < 2
    assert (result["method"], result["p_value"]) == ("exact", None)
    assert found["values"]["robustness"] == expected(survey == "b", survey != "b")
    assert found["threshold"]["robustness"] == expected(mass <= cut, mass > cut)
    assert found["list"]["robustness"] == expected(two, ~two)
    assert found["groups"]["robustness"] == expected(*(survey == s for s in np.unique(survey)))


@pytest.mark.parametrize(
    "scan",
    [{}, {"method": "linear_blocks"}, {"systematic_model": {"name": "polynomial", "degree": 1}}],
    ids=["free offsets", "blocks", "systematic"],
)
def test_with_a_covariance_r_is_that_of_the_cut_data_and_mocks(scan):
    settings = ScanSettings(model="polynomial", **scan)
    prepared = prepare(correlated(sample(3)), settings, 7)
    options = {"thresholds": ["mass"], "groups": [{"column": "mass", "edges": [9.5, 10.5]}]}
    task = Task(prepared, NOTHING | options | {"steps": 1, "max_mocks": 3}, mocks=10_000)
    result = check.run(task).result
    split, groups = (family["splits"][0] for family in result["families"])
    mass = prepared.catalogue.columns["mass"][15:]
    whole = (prepared.normalised, *map(prepared.mocks.draw, range(3)))
    cut = [catalogue.select(np.arange(15, 120)) for catalogue in whole]
    two_way = [
        robustness(c, [mass <= split["threshold"]], model="polynomial", **scan)[0] for c in cut
    ]
    joint = [group_robustness([c], np.searchsorted([9.5, 10.5], mass), settings)[0] for c in cut]
    assert result["mocks"] == 3
    assert result["combined_p"] == check.p_value(task)
    for found, expected in ((split, two_way), (groups, joint)):
        assert found["robustness"] == pytest.approx(expected[0], abs=1e-4)
        assert found["mock_median"] == pytest.approx(np.median(expected[1:]), abs=1e-4)


def test_with_a_systematic_model_the_subset_has_that_model():
    catalogue, scan = sample(3), {"systematic_model": "flat_lcdm"}
    options = NOTHING | {"thresholds": ["z"], "steps": 1}
    result = directed_splits(catalogue, mocks=0, normalisation="none", **options, **scan)
    below, above = result["families"][0]["splits"]
    mask = catalogue.z <= below["threshold"]
    expected = robustness(catalogue, [mask, ~mask], **scan)
    assert [below["robustness"], above["robustness"]] == pytest.approx(expected, abs=1e-4)
    assert (below["step"], len(result["subsets"])) == (-above["step"], 1)


def test_condensing_keeps_the_chi_squared_of_each_side():
    catalogue = simulate(20_000, 1)
    catalogue = catalogue.replace(z=catalogue.z.round(4), z_helio=catalogue.z + 1e-3)
    best, mock = fit(catalogue), Mocks(catalogue, 1).draw(0)
    masks = np.array([catalogue.z < 0.03, catalogue.z > 1.2, np.arange(20_000) % 7 == 0])
    condenser = Condenser(best, masks)
    theta = best.theta + np.array([[0, 0], [0.02, 0.03], [-0.1, 0.1], [0.7, -0.7]])
    assert len(condenser.z) < 1500
    for mask, small in zip(masks, condenser.sides, strict=True):
        full = Likelihood(mock.select(mask), best.model).chi2(theta)
        condensed = Likelihood(condenser(mock).select(small), best.model).chi2(theta)
        assert condensed - condensed[0] == pytest.approx(full - full[0], abs=0.003, rel=1e-4)


def test_a_condensed_catalogue_has_the_same_robustness(monkeypatch):
    def run():
        result = directed_splits(simulate(700, 2), mocks=0, steps=2, values=[])
        return [split["robustness"] for family in result["families"] for split in family["splits"]]

    full = run()
    monkeypatch.setattr(measurement, "CONDENSE_ABOVE", 100)
    monkeypatch.setattr(measurement, "CONDENSED_ROWS", 300)
    assert 0 < np.abs(np.subtract(run(), full)).max() < 0.01


def test_a_condensed_catalogue_of_rubins_size_keeps_r():
    """The expected value is that of the slow integrator on all the rows."""
    catalogue = simulate(100_000, 1)
    options = NOTHING | {"lists": {"distant": catalogue.names[catalogue.z > 0.64438]}}
    found = directed_splits(catalogue, mocks=0, **options)["families"][0]["splits"][0]
    assert found["robustness"] == pytest.approx(9.1952, abs=0.01)


def test_batches_change_nothing(monkeypatch):
    def run():
        return directed_splits(sample(4), mocks=9, method="linear")

    whole = run()
    monkeypatch.setattr(comparison, "BATCH_NUMBERS", 500)
    for first, second in zip(whole["families"], run()["families"], strict=True):
        scores = [[split["score"] for split in family["splits"]] for family in (first, second)]
        assert scores[0] == pytest.approx(scores[1], abs=1e-6)


@pytest.mark.parametrize(
    "errors", [lambda catalogue: catalogue, correlated], ids=["diagonal", "full"]
)
def test_clean_catalogues_give_uniform_p_values(errors):
    source = Mocks(errors(sample(5, n=60)), 5, "polynomial", "none")
    settings = {"model": "polynomial", "method": "linear", "steps": 4, "directions": 6}
    p = [
        directed_splits(source.draw(seed), mocks=4, seed=seed + 100, **settings)["p_value"]
        for seed in range(60)
    ]
    counts = np.bincount(np.rint(5 * np.array(p)).astype(int), minlength=6)[1:]
    assert stats.chisquare(counts).pvalue > 0.001


def test_a_catalogue_without_a_usable_split_gets_a_result():
    result = directed_splits(sample(6, n=16))
    assert (result["families"], result["p_value"], result["strongest"]) == ([], None, None)
    assert len({entry["family"] for entry in result["skipped"]}) == 4


@pytest.mark.parametrize(
    "errors", [lambda catalogue: catalogue, correlated], ids=["diagonal", "full"]
)
def test_a_split_without_a_defined_robustness_is_listed(errors):
    catalogue = sample(8)
    same = catalogue.columns["survey"] == "a"
    one_redshift = catalogue.replace(
        z=np.where(same, 0.5, catalogue.z), mu=np.where(same, 42.26, catalogue.mu)
    )
    result = directed_splits(errors(one_redshift), mocks=3, method="linear", hemispheres=False)
    assert [entry["label"] for entry in result["skipped"]] == ["survey = a", "3 groups of survey"]
    assert len(by_kind(result)["values"]["splits"]) == 2


def drawn(result, path):
    with context():
        figure = new_figure()
        draw_splits(figure, result)
        save(figure, [path])
    return [text.get_text() for text in figure.findobj(Text)]


def test_the_figure_shows_each_family_and_keeps_labels_as_text(shifted, tmp_path):
    texts = drawn(shifted, tmp_path / "splits.png")
    assert r"\$\frac{\$ <b> (40)" in texts
    assert sum("$p$ " in text for text in texts) == 5


def test_the_figure_copes_without_mocks_or_splits(tmp_path):
    bare = directed_splits(sample(7), mocks=0, method="linear")
    assert "Threshold in z" in drawn(bare, tmp_path / "bare.png")
    empty = directed_splits(sample(7), **NOTHING)
    assert "No directed split could be tested." in drawn(empty, tmp_path / "empty.png")
