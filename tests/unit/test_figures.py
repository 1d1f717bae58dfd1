"""What the figures show, read back from their axes."""

import io

import numpy as np
import pytest
from scipy import stats

from irobust.catalogue import Catalogue
from irobust.checks.ir_pdf.figures import (
    bin_correlation_figure,
    bin_heights_figure,
    ir_pdf_figure,
    shown_edges,
)
from irobust.checks.ir_pdf.plot_bins import Bin, smoothed_histogram
from irobust.checks.ir_pdf.table import add_pearson_bands, bin_table
from irobust.checks.splits.figures import draw_dependences
from irobust.errors import InputError
from irobust.fitting import fit
from irobust.fitting.likelihood import Likelihood
from irobust.labels import column_label, number
from irobust.mocks.gaussian import inject, simulate
from irobust.models.custom import FunctionModel
from irobust.plots import figures, style
from irobust.plots.contours import draw_surface
from irobust.plots.surface import LEVELS, likelihood_surface, surface
from irobust.scanning.histogram import Histogram, heights

EDGES = np.array([-20.0, -6, -2, 0, 2, 4, 40, 50])


@pytest.fixture(autouse=True)
def _styled():
    with style.context():
        yield


def drawn(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return figure


def texts(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def binned(mocks, shift=0.0):
    rng = np.random.default_rng(3)
    others = [Histogram.of_values(rng.normal(rng.normal(0, 0.1), 2, 4000)) for _ in range(mocks)]
    table = heights(others, EDGES)
    rows = bin_table(Histogram.of_values(rng.normal(shift, 2, 4000)), table, EDGES, resamples=0)
    add_pearson_bands(rows)
    both = [row | {"binning": binning} for binning in ("fine", "coarse") for row in rows]
    return both, [Bin(row, table[:, k]) for k, row in enumerate(rows)]


def test_the_levels_are_those_of_one_two_and_three_sigma():
    assert stats.chi2.isf(2 * stats.norm.sf([1, 2, 3]), 2) == pytest.approx(LEVELS, abs=0.005)


def box(names, half_width):
    return FunctionModel(lambda x: x, dict.fromkeys(names, (-half_width, half_width)))


def test_a_third_parameter_is_marginalised():
    covariance = np.array([[1, 0.9, 0.5], [0.9, 2, -0.3], [0.5, -0.3, 1.5]])
    precision = np.linalg.inv(covariance)
    found = surface(
        lambda t: np.einsum("mi,ij,mj->m", t, precision, t), box("abc", 20), np.zeros(3)
    )
    points = np.stack([found.x, found.y], axis=-1)
    marginal = np.einsum("abi,ij,abj->ab", points, np.linalg.inv(covariance[:2, :2]), points)
    assert found.delta[marginal < 20] == pytest.approx(marginal[marginal < 20], abs=0.06)


def test_the_grid_follows_a_curved_likelihood():
    def banana(theta):
        return theta[:, 0] ** 2 + (theta[:, 1] - 0.5 * theta[:, 0] ** 2) ** 2

    found = surface(banana, box("ab", 50), np.zeros(2))
    cells = np.gradient(found.x, axis=0) * np.gradient(found.y, axis=1)
    # A shear keeps areas, so the region has that of a circle.
    assert cells[found.delta < LEVELS[2]].sum() == pytest.approx(np.pi * LEVELS[2], rel=0.03)


@pytest.mark.parametrize("rows", [100, 1200])
def test_the_contours_of_a_fit_on_the_edge_stay_in_the_domain(rows):
    catalogue = simulate(4 * rows, 1)
    best = fit(catalogue.select(catalogue.z < 0.05))
    ax = style.new_figure().subplots()
    draw_surface(ax, likelihood_surface(best), "k", "", filled=False)
    inner = ax.collections[0].get_paths()[0].vertices
    delta = Likelihood(best.catalogue, best.model).chi2(inner) - best.chi2
    assert best.unconstrained
    assert np.ptp(inner[:, 0]) > 5
    assert np.median(delta) == pytest.approx(LEVELS[0], rel=0.02)
    assert (inner.min(axis=0) >= best.model.bounds[:, 0]).all()


def test_the_contours_of_a_straight_line_reach_as_far_as_its_errors_say():
    x = np.linspace(1, 3, 30)
    line = Catalogue(x, 2 * x + 1, np.full(30, 0.1))
    model = FunctionModel(lambda x, a, b: a * x + b, {"a": (0, 5), "b": (-5, 5)})
    ax = style.new_figure().subplots()
    draw_surface(ax, likelihood_surface(fit(line, model)), "k", "", filled=False)
    errors = np.sqrt(np.diag(np.polyfit(x, line.mu, 1, w=1 / line.sigma, cov="unscaled")[1]))
    for path, level in zip(ax.collections[0].get_paths(), LEVELS, strict=True):
        assert path.vertices.max(axis=0) - [2, 1] == pytest.approx(errors * level**0.5, rel=0.01)


def test_a_small_catalogue_gets_its_true_contours_not_an_ellipse():
    best = fit(simulate(40, 1))
    ax = style.new_figure().subplots()
    draw_surface(ax, likelihood_surface(best), "k", "", filled=False)
    inner = ax.collections[0].get_paths()[0].vertices
    delta = Likelihood(best.catalogue, best.model).chi2(inner) - best.chi2
    assert delta == pytest.approx(LEVELS[0], rel=0.06)


def test_the_thin_end_of_a_curved_ridge_is_resolved():
    best = fit(simulate(200, 3), "flat_wcdm")
    ax = style.new_figure().subplots()
    draw_surface(ax, likelihood_surface(best), "k", "", filled=False)
    inner = ax.collections[0].get_paths()[0]
    assert len(inner.to_polygons()) == 1
    off_the_edge = inner.vertices[inner.vertices[:, 0] > 0.02]
    delta = Likelihood(best.catalogue, best.model).chi2(off_the_edge) - best.chi2
    assert delta == pytest.approx(LEVELS[0], rel=0.06)


@pytest.mark.parametrize("model", ["lcdm", "flat_lcdm", {"name": "polynomial", "degree": 3}])
def test_a_known_subset_is_drawn_apart(model):
    best = fit(inject(simulate(120, 1), seed=1, count=30, offset=0.3), model)
    assert texts(drawn(figures.hubble_figure(best)).axes[0])[1:] == [
        "Clean (90)",
        "Contaminated (30)",
    ]
    ax = drawn(figures.contours_figure(best, -12.34)).axes[0]
    assert len(texts(ax)) == 3
    assert ax.get_title().startswith("68.3, 95.4 and 99.7%")
    assert ax.get_title().endswith("−12.3")


def test_huge_errors_do_not_set_the_scale():
    catalogue = simulate(100, 2)
    vague = catalogue.replace(sigma=np.where(np.arange(100) < 3, 468.0, catalogue.sigma))
    top, bottom = drawn(figures.hubble_figure(fit(vague))).axes
    assert np.ptp(bottom.get_ylim()) < 3
    assert texts(top)[-1].endswith("no bar (3)")


def test_the_right_panel_shows_each_bin_in_the_mocks_deviations():
    rows, bins = binned(40, shift=0.3)
    right = drawn(ir_pdf_figure(rows, style.Style())).axes[1]
    curve = next(line for line in right.lines if line.get_marker() == "o").get_ydata()
    expected = [(row["height"] - mocks.mean()) / mocks.std(ddof=1) for row, mocks in bins[:-1]]
    assert curve == pytest.approx(expected)


@pytest.mark.parametrize(("mocks", "shift"), [(2, 0), (5, 0), (40, 0), (40, -6), (40, 45)])
def test_the_datum_stays_in_view_or_is_named(mocks, shift):
    rows, bins = binned(mocks, shift)
    right = drawn(ir_pdf_figure(rows, style.Style())).axes[1]
    low, high = right.get_ylim()
    assert all(low < row["sigma_gaussian"] < high for row in rows if row["mock_std"])
    assert len(right.lines[-2].get_xdata()) == (shift == 45)

    ax = drawn(bin_heights_figure([bins[1], bins[-1]], style.Style())).axes[0]
    low, high = ax.get_xlim()
    assert (low < bins[1].row["height"] < high) != ("off scale" in texts(ax)[-1])
    ax = drawn(bin_correlation_figure(bins[1:3], style.Style())).axes[0]
    assert bool(ax.collections) == (mocks >= 10)


def test_smoothing_keeps_the_covariance_and_the_share_inside_one_sigma():
    covariance = [[4, -1.5], [-1.5, 1]]
    points = np.random.default_rng(1).multivariate_normal([5, 3], covariance, 5000)
    nodes, delta = smoothed_histogram(points)
    weight = np.exp(-delta / 2).ravel()
    found = np.cov(nodes.reshape(-1, 2).T, aweights=weight, bias=True)
    assert found == pytest.approx(np.cov(points.T), rel=0.01)
    assert weight[delta.ravel() < LEVELS[0]].sum() / weight.sum() == pytest.approx(0.683, abs=0.03)


def test_the_bins_shown_are_those_named_then_the_strongest_apart_from_them():
    bins = [{"low": low, "high": high} for low, high in [(3.75, 4), (2, 4), (4, 4.25), (0, 2)]]
    summary = {"bins": bins, "strongest": {"overall": [0, 1], "fine": [0, 2], "coarse": [1, 3]}}
    assert shown_edges(summary, []) == [(3.75, 4), (4, 4.25)]
    assert shown_edges(summary, [[-20, -6]]) == [(-20, -6), (3.75, 4)]


@pytest.mark.parametrize("name", [r"$\undefined{$", "_hidden", "a\n$b$ \\$", "超新星"])
def test_a_name_is_never_maths(name, tmp_path):
    figure = style.new_figure()
    ax = figure.subplots()
    ax.plot([0, 1], label=style.plain(name))
    ax.legend()
    style.save(figure, [tmp_path / "a.png", tmp_path / "a.pdf"])
    assert texts(ax)[0].replace(r"\$", "$").strip() == name.replace("\n", " ")
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()


def test_the_dependences_have_units_and_mark_what_is_not_in_the_verdict():
    bins = {"centres": [9, 11], "means": [0.1, -0.1], "errors": [0.01, 0.02], "categories": []}
    result = {
        "supernovae": True,
        "profiles": [bins | {"title": column_label(c)} for c in ("host_mass", "c", "HOST_SBMAG_i")],
        "dependences": [{"columns": ["host_mass"]}],
        "associations": [{"columns": ["c"]}],
    }
    draw_dependences(figure := style.new_figure(2), result, style.RED)
    mass, colour, band = drawn(figure).axes
    assert mass.get_xlabel().startswith("Host mass [log")
    assert band.get_xlabel() == "i-band host surface brightness [mag/arcsec²]"
    assert (mass.get_title(), colour.get_title()) == ("", "Not in the verdict")
    assert mass.collections[0].get_segments()[1].tolist() == [[11, -0.04], [11, 0.04]]


def test_a_row_without_a_band_leaves_the_others_in_their_places():
    ax = style.new_figure().subplots()
    style.row_bands(ax, [1, np.nan, 3], [2, np.nan, 5], style.GREY)
    boxes = [path.get_extents() for path in ax.collections[0].get_paths()]
    found = [(box.x0, box.x1, box.intervaly.mean()) for box in boxes]
    assert np.allclose(found, [(1, 2, 0), (3, 5, 2)])


def test_an_unknown_colour_is_named():
    with pytest.raises(InputError, match="style.colour is 'rde'"):
        style.Style(colour="rde")


def test_numbers_have_a_true_minus_and_no_signed_zero():
    shown = [number(value, "+.1f") for value in (-1.26, -0.01, 2, None, np.nan, -np.inf)]
    assert shown == ["−1.3", "0.0", "+2.0", "–", "–", "−∞"]
