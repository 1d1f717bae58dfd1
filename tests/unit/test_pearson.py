import numpy as np
import pytest
from scipy import integrate, special, stats

from irobust.checks.ir_pdf.pearson import Pearson, lower_bound, moments
from irobust.errors import InputError
from irobust.mocks.significance import sigma_of_p

MEMBERS = [
    ("normal", stats.norm(2, 3)),
    ("I", stats.beta(2, 7, loc=-1, scale=4)),
    ("I", stats.beta(9, 1.5)),
    ("I", stats.beta(0.3, 5)),
    ("I", stats.beta(0.4, 0.7)),
    ("II", stats.beta(3, 3, loc=5)),
    ("II", stats.uniform(1, 2)),
    ("III", stats.gamma(2.5, loc=1, scale=0.01)),
    ("III", stats.expon()),
    ("V", stats.invgamma(9, scale=3)),
    ("VI", stats.betaprime(3, 11)),
    ("VI", stats.f(1.5, 30)),
    ("VII", stats.t(7, loc=-3, scale=2)),
]


def matching(distribution):
    mean, variance, skewness, excess = distribution.stats("mvsk")
    return Pearson(mean, np.sqrt(variance), skewness, excess + 3)


@pytest.mark.parametrize(("kind", "member"), MEMBERS)
def test_agrees_with_scipys_members(kind, member):
    template = matching(member)
    x = member.ppf([1e-3, 0.1, 0.5, 0.8, 0.999])
    assert template.type == kind
    np.testing.assert_allclose(template.pdf(x), member.pdf(x), rtol=1e-4)
    np.testing.assert_allclose(template.log_tails(x)[0], member.logcdf(x), atol=1e-4)
    np.testing.assert_allclose(template.log_tails(x)[1], member.logsf(x), atol=1e-4)
    np.testing.assert_allclose(template.support, member.support(), atol=1e-9)
    sigmas = np.array([-3.0, -1.0, 0.0, 2.0, 3.0])
    expected = member.ppf(special.ndtr(sigmas))
    np.testing.assert_allclose(template.quantile(sigmas), expected, atol=1e-7 * member.std())


def test_type_iv_agrees_with_its_density_integrated():
    m, nu = 4.5, -3.0

    def integral(power, low=-np.inf):
        def weighted(y):
            return y**power * (1 + y * y) ** -m * np.exp(-nu * np.arctan(y))

        return integrate.quad(weighted, low, np.inf, epsabs=0, epsrel=1e-11)[0]

    r1, r2, r3, r4 = (integral(power) / integral(0) for power in (1, 2, 3, 4))
    m2 = r2 - r1**2
    m3 = r3 - 3 * r1 * r2 + 2 * r1**3
    m4 = r4 - 4 * r1 * r3 + 6 * r1**2 * r2 - 3 * r1**4
    template = Pearson(r1, m2**0.5, m3 / m2**1.5, m4 / m2**2)
    assert template.type == "IV"
    for y in (-2.0, 0.0, 0.4, 3.0, 100.0):
        assert template.log_tails(y)[1] == pytest.approx(
            np.log(integral(0, y) / integral(0)), abs=1e-7
        )


@pytest.mark.parametrize(
    ("skewness", "kurtosis", "kind"),
    [
        (0.5, 2.9, "I"),
        (0.0, 2.5, "II"),
        (1.0, 4.5, "III"),
        (0.5, 4.0, "IV"),
        (1.0, 5.6, "IV"),
        (4 * 18**0.5 / 17, 3 + 534 / 272, "V"),
        (1.0, 4.7, "VI"),
        (0.0, 3.7, "VII"),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_recovers_its_moments(skewness, kurtosis, kind, sign):
    template = Pearson(7.0, 0.5, sign * skewness, kurtosis)
    u, step = np.linspace(-8, 8, 8001, retstep=True)
    x = np.sinh(u)
    mass = template.pdf(7.0 + 0.5 * x) * 0.5 * np.cosh(u) * step
    assert template.type == kind
    recovered = [mass @ x**power for power in range(5)]
    np.testing.assert_allclose(recovered, [1, 0, 1, sign * skewness, kurtosis], atol=1e-5)


@pytest.mark.parametrize(
    ("member", "x", "log_tail"),
    [
        (stats.norm(), 60.0, special.log_ndtr(-60.0)),
        (stats.expon(), 5000.0, -5000.0),
        (stats.gamma(3), 2000.0, -2000 + np.log(1 + 2000 + 2000**2 / 2)),
        (stats.gamma(3), 100.0, -100 + np.log(1 + 100 + 100**2 / 2)),
        (stats.beta(1, 400), 0.95, 400 * np.log(0.05)),
        (stats.beta(2, 400), 0.95, 400 * np.log(0.05) + np.log(1 + 400 * 0.95)),
        (stats.betaprime(1, 50), 1e9, -50 * np.log1p(1e9)),
        (stats.invgamma(8), 1e50, -8 * np.log(1e50) - special.gammaln(9)),
        (stats.t(30), 1e4, stats.t(30).logsf(1e4)),
        (stats.t(5000), 30.0, stats.t(5000).logsf(30.0)),
    ],
)
def test_is_accurate_far_into_the_tail(member, x, log_tail):
    template = matching(member)
    mirrored = Pearson(-template.mean, template.std, -template.skewness, template.kurtosis)
    assert template.log_tails(x)[1] == pytest.approx(log_tail, rel=1e-8)
    assert mirrored.log_tails(-x)[0] == pytest.approx(log_tail, rel=1e-8)
    assert special.log_ndtr(-template.sigma(x)) == pytest.approx(log_tail, rel=1e-8)


@pytest.mark.parametrize(
    ("skewness", "kurtosis"),
    [(0.0, 3.0), (1e-3, 3.0), (1.0, 4.5), (4 * 18**0.5 / 17, 3 + 534 / 272), (0.0, 2.9), (0, 4.0)],
)
def test_is_continuous_across_the_borders_between_types(skewness, kurtosis):
    rng = np.random.default_rng(1)
    nudge = rng.choice([-1, 1], (2, 200)) * 10 ** rng.uniform(-12, -4.5, (2, 200))
    x = np.array([[-1.5], [0.0], [0.3], [5.0]])
    nearby = Pearson(0, 1, skewness + nudge[0], kurtosis + nudge[1]).sigma(x)
    assert np.abs(nearby - Pearson(0, 1, skewness, kurtosis).sigma(x)).max() < 2e-3


def test_any_sample_gives_a_monotonic_distribution():
    rng = np.random.default_rng(2)
    samples = rng.normal(size=(400, 30))
    samples = np.sinh(samples * rng.uniform(0.01, 2, (400, 1)) + rng.normal(size=(400, 1)))
    template = Pearson(*moments(samples))
    x = template.mean + template.std * np.linspace(-40, 40, 81)[:, None]
    sigma = template.sigma(x)
    assert (sigma[1:] >= sigma[:-1]).all()
    np.testing.assert_allclose(np.logaddexp(*template.log_tails(x)), 0, atol=1e-9)


def test_outside_a_bounded_support_is_infinite():
    template = matching(stats.beta(2, 5))
    assert template.sigma([-0.1, 1.1]).tolist() == [-np.inf, np.inf]
    assert template.pdf([-0.1, 1.1]).tolist() == [0, 0]


@pytest.mark.parametrize("sample", [[2.0] * 8, [0, 0, 0, 1, 1]])
def test_refuses_samples_of_fewer_than_three_values(sample):
    with pytest.raises(InputError, match="three or more"):
        Pearson(*moments(np.asarray(sample, dtype=float)))


def test_moments_agree_with_scipy_and_take_weights():
    values, weights = np.array([0.0, 1.0, 2.5, 9.0]), np.array([5, 1, 3, 2])
    sample = np.repeat(values, weights)
    expected = [sample.mean(), sample.std(ddof=1), stats.skew(sample), stats.kurtosis(sample) + 3]
    np.testing.assert_allclose(moments(sample), expected)
    np.testing.assert_allclose(moments(values, weights), expected)


def test_sigma_is_two_sided():
    member = stats.gamma(2)
    assert sigma_of_p(0.01) == pytest.approx(2.5758, abs=1e-4)
    assert matching(member).sigma(member.isf(0.005)) == pytest.approx(sigma_of_p(0.01))


@pytest.mark.parametrize(
    ("member", "tail"),
    [(stats.gamma(1.5), 1e-5), (stats.t(9), 1 - 1e-4), (stats.beta(0.3, 9), 1e-3)],
)
def test_the_bound_agrees_with_plain_resampling(member, tail):
    rng = np.random.default_rng(3)
    height = member.isf(tail)
    plain = np.abs(Pearson(*moments(member.rvs((4000, 100), random_state=rng))).sigma(height))
    bound = lower_bound(matching(member), height, 100, rng, resamples=4000)
    assert bound == pytest.approx(np.quantile(plain, 0.05, method="lower"), abs=0.08)


def test_the_bound_closes_on_the_sigma_as_mocks_grow():
    template = matching(stats.gamma(4))
    height, rng = float(template.quantile(4.0)), np.random.default_rng(4)
    few, many, countless = (lower_bound(template, height, m, rng) for m in (100, 10_000, 10**8))
    assert few < many < countless < 4.0
    assert countless == pytest.approx(4.0, abs=0.01)
