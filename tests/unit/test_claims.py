"""The comparison with the paper: its rules, and its stages on small scans."""

import json

import numpy as np
import pytest
from scipy import stats

from irobust.assessment import summary
from irobust.checks import CHECKS
from irobust.checks.ir_pdf.comparison import judge
from irobust.checks.prepared import prepare
from irobust.fitting import fit
from irobust.fitting.normalisation import normalise
from irobust.mocks.gaussian import inject, simulate
from irobust.paper import measurements, method_claims
from irobust.paper.comparison import rounded, within
from irobust.read.public import read_public
from irobust.running.configuration import resolve
from irobust.running.stages import claims, figures, paper, paper_figures
from irobust.running.stages import mocks as recipe
from irobust.scanning.accuracy import check
from irobust.scanning.histogram import Histogram
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings
from irobust.storage.catalogues import save_catalogue
from irobust.storage.container import Provenance
from irobust.storage.documents import write_json
from irobust.storage.scans import save_histograms, save_scan

EDS = {"count": 100, "parameters": {"omega_m": 1, "omega_lambda": 0}}
SETTINGS = {"method": "linear", "model": "lcdm"}
LOOK = {"dpi": 50}


@pytest.mark.parametrize(
    ("printed", "ours", "agrees"),
    [("0.070", 0.0698, True), ("0.070", 0.0706, False), ("135", 134, False), ("580", 580, True)],
)
def test_rounding_allows_half_of_the_last_printed_digit(printed, ours, agrees):
    assert rounded("key", "name", printed, ours).agrees is agrees


@pytest.mark.parametrize(("printed", "agrees"), [("2", False), ("50", True), ("99", False)])
def test_a_random_number_agrees_inside_the_central_95_per_cent(printed, agrees):
    claim = within("key", "name", printed, 0.0, np.arange(1, 101), "draws")
    assert claim.agrees is agrees
    assert claim.spread.share_below_paper == pytest.approx((int(printed) - 0.5) / 100)


def test_values_outside_the_support_rank_highest_and_undefined_ones_are_counted():
    claim = within("key", "name", "4.2", np.inf, [1, 2, np.inf, np.inf, np.nan], "draws")
    assert (claim.agrees, claim.spread.used, claim.spread.share_below_paper) == (True, 4, 0.5)
    assert claim.ours_text == "outside the support"
    assert "2 of 5 lie outside" in claim.note
    assert "1 of 5 are undefined" in claim.note
    assert within("key", "name", "4.2", 1.0, [np.nan] * 3, "draws").agrees is None


@pytest.mark.parametrize(("error", "agrees"), [(0.05, True), (0.2, False)])
def test_fishers_error_is_judged_above_size_90_only(error, agrees):
    size = np.arange(10, 290)
    measured = {"size": size, "exact": 0 * size, "fisher": np.where(size > 90, error, 5)}
    assert method_claims.fisher_error(measured).agrees is agrees


@pytest.mark.parametrize(("scale", "differs"), [(1.0, False), (1.1, True)])
def test_a_true_chi_square_is_not_told_from_itself(scale, differs):
    edges = np.append(np.arange(13), np.inf)
    values = scale * np.random.default_rng(2).chisquare(3, (2, 20_000))
    measured = {
        "partitions": 20_000,
        "counts": [np.histogram(each, edges)[0] for each in values],
        "expected": 20_000 * np.diff(stats.chi2.cdf(edges, 3)),
        "means": values.mean(axis=1),
    }
    assert method_claims.frequentist_limit(measured).agrees is differs


def test_the_shift_of_the_contours_matches_the_distance_between_the_fits():
    raw = inject(simulate(600, 1), seed=1, **EDS)
    total, clean = fit(raw), fit(raw.select(~raw.columns["contaminated"]))
    step = total.theta - clean.theta
    expected = stats.norm.isf(stats.chi2.sf(step @ clean.fisher @ step, 2) / 2)
    found = measurements.eds_numbers(raw, normalise(raw), Scanner(raw, ScanSettings("fisher")))
    assert found["shift"] == pytest.approx(expected, rel=0.15)
    assert found["robustness"] < found["robustness_normalised"] < -20


def analyse(folder, catalogue):
    """Write a dataset's files as the workflow would, from a very small scan."""
    files = {
        k: folder / k
        for k in ("catalogue", "normalised", "scan", "histograms", "summary", "recipe")
    }
    off = {check.name: {"enabled": False} for check in CHECKS[1:]}
    used = resolve({**off, **SETTINGS, "datasets": {"a": {"simulate": 30}}}).datasets["a"]
    prepared, origin = prepare(catalogue, ScanSettings(**SETTINGS), 1), Provenance(1, {}, "")
    normalised = prepared.normalised
    scanner = Scanner(normalised, prepared.settings)
    scan = scanner.scan(0, 1000, 1)
    drawn = {k: prepared.mocks.draw(k) for k in range(8)}
    others = list(map(Histogram.of, scanner.scan_mocks(drawn, 0, 1000, 1)))
    judged = judge(scan, others, check(scanner, 1000, 1, 0), None, 1)
    content = summary.build(prepared, used, {"ir_pdf": judged})
    made = Provenance(1, {"model": "lcdm", "normalisation": "linear"}, normalised.digest())
    recipe.save_recipe(files["recipe"], prepared.mocks, made)
    save_catalogue(files["catalogue"], catalogue, origin)
    save_catalogue(files["normalised"], normalised, origin)
    save_scan(files["scan"], scan, origin)
    save_histograms(files["histograms"], others, origin)
    write_json(files["summary"], content)
    return files


@pytest.fixture(scope="module")
def results(shared_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    base = read_public("union21", shared_data)
    union = analyse(folder / "union", base)
    plus = analyse(folder / "plus", read_public("union21_plus", shared_data))
    own = analyse(folder / "eds", inject(base, seed=1, **EDS))
    files = {k: folder / k for k in ("approximations", "ensemble", "draws")}
    paper.measure_approximations(
        union | files,
        files["approximations"],
        settings=SETTINGS,
        seed=1,
        fisher_partitions=100,
        frequentist_partitions=200,
    )
    paper.measure_eds(
        {"base": union["catalogue"], "own": own["catalogue"], "normalised": own["normalised"]},
        {"numbers": files["ensemble"], "histograms": files["draws"]},
        settings=SETTINGS,
        seed=1,
        normalisation="linear",
        injection=EDS,
        draws=3,
        partitions=1000,
    )
    scanned = ("summary", "scan", "histograms")
    return files | {
        "all_supernovae": shared_data / "SCPUnion2.1_AllSNe.tex",
        "catalogue": union["catalogue"],
        "union": union["summary"],
        "plus": [plus[name] for name in scanned],
        "eds": [own[name] for name in scanned],
        "eds_files": own,
    }


def test_the_table_agrees_and_disagrees_where_it_is_known_to(results, tmp_path):
    claims.run(results, {"json": tmp_path / "claims.json", "markdown": tmp_path / "claims.md"})
    content = json.loads((tmp_path / "claims.json").read_text(), parse_constant=pytest.fail)
    rows = {row["key"]: row for row in content["claims"]}
    assert [rows[key]["ours"] for key in ("n_added", "n_without_distance")] == [134, 39]
    for key in ("n_all", "n_rejected", "plus_chi2_reduced", "plus_sigma_extra", "domain"):
        assert rows[key]["agrees"] is True
    for key in ("n_added", "n_augmented", "marginalised_covariance"):
        assert rows[key]["agrees"] is False
    assert rows["union_verdict"]["agrees"] is None  # eight mocks can detect nothing
    assert rows["eds_robustness"]["spread"]["used"] == 3
    assert rows["eds_robustness"]["spread"]["low"] < rows["eds_robustness"]["spread"]["high"] < -50
    page = (tmp_path / "claims.md").read_text(encoding="utf-8")
    assert "| Rejected, with a distance | 135 | 134 | rounding | **no** |" in page


def test_a_stored_summary_that_names_no_method_is_described_in_words(results, tmp_path):
    stored = json.loads(results["union"].read_text(encoding="utf-8"))
    stored["settings"]["method"] = None
    write_json(tmp_path / "summary.json", stored)
    outputs = {"json": tmp_path / "claims.json", "markdown": tmp_path / "claims.md"}
    claims.run(results | {"union": tmp_path / "summary.json"}, outputs)
    assert "; method left at its default," in outputs["markdown"].read_text(encoding="utf-8")


def test_the_papers_figures_are_drawn_or_copied(results, tmp_path):
    def files(*names):
        return {name: [tmp_path / f"{name}.png"] for name in names}

    own = files("hubble", "contours", "ir_pdf", "bin_heights", "bin_correlation")
    look = LOOK | {"shown_bins": [[-20, -6], [-6, -4]]}
    figures.of_data_and_checks(results["eds_files"], own, SETTINGS, look)
    scanned = results["eds_files"] | {"result": results["eds_files"]["summary"]}
    figures.of_ir_pdf(scanned, own, look)
    made = files("fig01_fisher_error", "fig02", "fig07_frequentist_limit", "figA1_excluded_region")
    paper_figures.run(results | {"fig02": own["hubble"]}, made, LOOK)
    assert made["fig02"][0].read_bytes() == own["hubble"][0].read_bytes()
    assert all(path.read_bytes().startswith(b"\x89PNG") for (path,) in (own | made).values())
