import numpy as np
import pytest
from astropy.cosmology import Flatw0waCDM, FlatwCDM, LambdaCDM
from scipy.integrate import quad

from irobust import simulate
from irobust.models import get_model
from irobust.models.cosmology import CurvedLCDM, FlatW0Wa, FlatWCDM, omega_lambda_max
from irobust.models.distances import hubble_distance

Z = np.array([0.001, 0.015, 0.2, 0.55, 1.0, 1.414, 2.0])
HUBBLE_OFFSET = 5 * np.log10(299_792.458 / 70) + 25


@pytest.mark.parametrize("theta", [(0.3, 0.7), (1, 0), (0, 0), (0.3, 1.5), (2, -1), (9, 6)])
def test_curved_distances_match_astropy(theta):
    expected = LambdaCDM(70, *theta).distmod(Z).value - HUBBLE_OFFSET
    assert CurvedLCDM().predict(theta, Z)[0] == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("theta", [(0.3, -1), (0.1, -0.4), (0.8, -4)])
def test_flat_wcdm_matches_astropy(theta):
    expected = FlatwCDM(70, Om0=theta[0], w0=theta[1]).distmod(Z).value - HUBBLE_OFFSET
    model = get_model("flat_wcdm", simulate(20, 1))
    assert model.predict(theta, Z)[0] == pytest.approx(expected, abs=2e-5)


def test_flat_w0wa_matches_astropy_over_the_whole_domain():
    model = FlatW0Wa()
    scatter = model.from_cube(np.random.default_rng(1).uniform(0.001, 0.999, (25, 3)))
    usual = np.array([[0.31, -0.84, -0.53], [0.5, -0.4, -7], [0.3, -1, 1]])
    for points, tolerance in ((usual, 2e-5), (scatter, 5e-4)):
        found = model.predict(points, Z), hubble_distance(model.contents(points), Z)
        for (om, w0, wa), mu, inverse_rate in zip(points, *found, strict=True):
            truth = Flatw0waCDM(70, om, w0=w0, wa=wa)
            assert mu == pytest.approx(truth.distmod(Z).value - HUBBLE_OFFSET, abs=tolerance)
            assert inverse_rate == pytest.approx(truth.inv_efunc(Z), rel=1e-10)


def test_flat_w0wa_holds_flat_wcdm_and_no_point_depends_on_its_neighbour():
    points = np.array([[0.3, -1, 0], [0.4, -1, 0], [0.4, -1, 2], [0.4, -0.7, 0], [0.2, -0.7, 0]])
    together = FlatW0Wa().predict(points, Z)
    assert (together == [FlatW0Wa().predict(point, Z)[0] for point in points]).all()
    constant = points[:, 2] == 0
    assert (together[constant] == FlatWCDM().predict(points[constant, :2], Z)).all()


def test_flat_lcdm_is_the_curved_model_on_its_flat_line():
    flat = get_model("flat_lcdm", simulate(20, 1))
    assert flat.predict([0.4], Z) == pytest.approx(CurvedLCDM().predict([0.4, 0.6], Z))
    assert flat.bounds[0, 0] + omega_lambda_max(flat.bounds[0, 0]) == pytest.approx(1)


def test_distances_match_quadrature_over_the_whole_domain():
    model, z = CurvedLCDM(), Z[:-1]
    points = model.from_cube(np.random.default_rng(1).uniform(0.001, 0.999, (150, 2)))
    assert (points[:, 0] < 0).sum() > 50
    for (om, ol), found in zip(points, model.predict(points, z), strict=True):
        root = np.sqrt(om + ol - 1 + 0j)
        rate = np.poly1d([om, 1 - om - ol, 0, ol])
        chi = np.array([quad(lambda a, f=rate: f(a) ** -0.5, 1, 1 + top)[0] for top in z])
        distance = np.where(root.real * chi < np.pi, (np.sin(root * chi) / root).real, np.nan)
        assert 10 ** (found / 5) == pytest.approx((1 + z) * distance, rel=1e-3, nan_ok=True)


def test_a_supernova_past_the_antipode_has_no_distance():
    near, far = CurvedLCDM().predict([1.0, 2.59], np.array([0.2, 1.4]))[0]
    assert np.isfinite(near)
    assert np.isnan(far)


@pytest.mark.parametrize("z_max", [2.0, 2.26, 5.0])
def test_the_boundary_is_where_the_expansion_rate_first_vanishes(z_max):
    omega_m, a = np.linspace(-9, 10, 77)[:, None], np.linspace(1, 1 + z_max, 20001)
    line = omega_lambda_max(omega_m, z_max)
    for shift, positive in ((-1e-5, True), (1e-5, False)):
        squared = omega_m * a**3 + (1 - omega_m - line - shift) * a**2 + line + shift
        assert ((squared.min(axis=1) > 0) == positive).all()


def test_the_boundary_matches_the_papers_appendix():
    low = np.linspace(-9, 0.1, 9)
    assert omega_lambda_max(low) == pytest.approx(9 / 8 * (1 + 2 * low))
    # The usual no-Big-Bang line, in the form of Carroll, Press and Turner (1992).
    x = np.linspace(0.1, 0.5, 9)
    usual = 4 * x * np.cosh(np.arccosh((1 - x) / x) / 3) ** 3
    assert omega_lambda_max(x) == pytest.approx(usual)
    assert omega_lambda_max(0.02, np.inf) == pytest.approx(0.08 * np.cosh(np.arccosh(49) / 3) ** 3)


def test_the_domain_follows_a_catalogue_past_redshift_two():
    catalogue = simulate(20, 1)
    far = catalogue.replace(z=np.r_[catalogue.z[1:], 3.0])
    point = np.array([[0.0, 1.1]])
    assert get_model("lcdm", catalogue).contains(point)[0]
    assert not get_model("lcdm", far).contains(point)[0]
    assert np.isnan(get_model("lcdm", far).predict(point, far.z)).all()
