"""The sampled mixture against a sum over every partition, with evidences from simple grids."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

from irobust import pinpoint
from irobust.catalogue import Catalogue
from irobust.checks.pinpoint.sampling import Proposal, integrate
from irobust.fitting import fit
from irobust.models import FunctionModel, get_model

Z = np.array([0.03, 0.06, 0.15, 0.3, 0.45, 0.6, 0.8, 1.1])
SIGMA = np.array([0.25, 0.2, 0.22, 0.3, 0.2, 0.25, 0.3, 0.35])
NOISE = np.array([0.3, -0.9, 0.6, 1.1, -0.4, -1.2, 0.2, 0.7])
SHIFT = np.array([0, 0, 0, 1.9, 0, 0, 2.2, 0])
LOG_SCALES = np.arange(-2, 2, 0.3)
LINE = FunctionModel(lambda z, a, b: a + b * z, {"a": (-2, 4), "b": (-3, 6)})


def midpoints(low, high, count):
    return low + (np.arange(count) + 0.5) * (high - low) / count


def grid(catalogue, model, best, nodes):
    """Nodes' first parameter (K,), normalised prior mass (K,) and squared pulls (K, N)."""
    reference = best.prediction
    axes = [midpoints(low, high, nodes) for low, high in model.bounds]
    theta = np.array(list(itertools.product(*axes)))
    curves = model.predict(theta, catalogue.z)
    defined = np.isfinite(curves).all(axis=1)
    theta, curves = theta[defined], curves[defined]
    mass = np.exp(model.log_prior(theta))
    if model.offset:
        steps = midpoints(-4, 4, 120 if theta.shape[1] == 1 else 40)
        level = (reference - curves).mean(axis=1)[:, None] + 0.5 * np.sinh(steps)
        curves = (curves[:, None] + level[:, :, None]).reshape(-1, len(catalogue))
        theta, mass = theta.repeat(len(steps), axis=0), np.outer(mass, np.cosh(steps)).ravel()
    distance = np.mean(((curves - reference) / catalogue.sigma) ** 2, axis=1)
    mass = mass * (1 + distance / (4 * 3.0**2 * best.chi2 / len(catalogue))) ** (
        -(4 + model.free) / 2
    )
    return theta[:, 0], mass / mass.sum(), ((catalogue.mu - curves) / catalogue.sigma) ** 2


def subset_sums(rows, mass):
    """sum_k mass_k prod_(i in subset) exp(rows_ki) for every subset, in counting order."""
    half = rows.shape[1] // 2
    masks = np.array(list(itertools.product([0.0, 1.0], repeat=half))).T
    return ((np.exp(rows[:, :half] @ masks).T * mass) @ np.exp(rows[:, half:] @ masks)).ravel()


def enumerate_partitions(catalogue, model, systematic, nodes):
    """ln B, the memberships, the mean fraction, and the main population's mean first parameter."""
    n = len(catalogue)
    masks = np.array(list(itertools.product([False, True], repeat=n)))
    best = fit(catalogue, model)
    first, mass1, rows1 = grid(catalogue, model, best, nodes)
    _, mass2, rows2 = grid(catalogue, systematic, best, nodes)
    joint, moved = np.zeros((2, len(masks)))
    for log_s in LOG_SCALES:
        one, two = (-0.5 * rows * np.exp(-2 * log_s) - log_s for rows in (rows1, rows2))
        second = stats.norm.pdf(log_s) * subset_sums(two, mass2)
        joint += subset_sums(one, mass1)[::-1] * second
        moved += subset_sums(one, mass1 * first)[::-1] * second
    return (
        *summed(masks, joint),
        partition_prior(masks) @ moved / (partition_prior(masks) @ joint),
    )


def partition_prior(masks, power=0):
    """The mean of f^power P(partition | f), for f uniform below 1/2."""
    a, b = masks.sum(axis=1) + 1 + power, (~masks).sum(axis=1) + 1
    return 2 * special.beta(a, b) * special.betainc(a, b, 0.5)


def summed(masks, evidence):
    """ln B, the memberships and the mean fraction. The first partition has no second side."""
    weights = partition_prior(masks) * evidence
    total = weights.sum()
    fraction = partition_prior(masks, 1) @ evidence / total
    return np.log(total / evidence[0]), weights @ masks / total, fraction


@pytest.mark.parametrize(
    ("model", "systematic", "contaminated", "nodes"),
    [
        ("lcdm", "lcdm", False, 60),
        ("flat_lcdm", "flat_lcdm", False, 200),
        ("flat_lcdm", {"name": "flat_lcdm", "prior": {"omega_m": [1.0, 0.3]}}, True, 200),
        (LINE, LINE, True, 120),
    ],
    ids=["curved", "clean", "gaussian-prior", "no-offset"],
)
def test_mixture_equals_the_sum_over_partitions(model, systematic, contaminated, nodes):
    blank = Catalogue(Z, np.zeros(len(Z)), SIGMA)
    truth = 1 + Z
    if model is not LINE:
        truth = 43 + get_model("flat_lcdm", blank).predict(np.array([0.3]), Z)[0]
    catalogue = blank.with_values(truth + NOISE * SIGMA + contaminated * SHIFT)
    model, systematic = get_model(model, catalogue), get_model(systematic, catalogue)
    log_b, membership, fraction, first = enumerate_partitions(catalogue, model, systematic, nodes)

    found = pinpoint(catalogue, 1, model, None if systematic is model else systematic, draws=12_000)

    assert (log_b > 0) == contaminated
    # Eight rows leave the curved model thin, bent ridges; its draws are noisier.
    slack = 3 if model.name == "lcdm" else 1
    assert found.log_bayes_factor_error < 0.07 * slack
    assert found.log_bayes_factor == pytest.approx(log_b, abs=3 * found.log_bayes_factor_error)
    assert found.probability_if_two == pytest.approx(membership, abs=0.025 * slack)
    assert found.fraction.mean() == pytest.approx(fraction, abs=0.01 * slack)
    samples = found.main.values[:, 0]
    assert samples.mean() == pytest.approx(first, abs=0.1 * slack * samples.std())


def test_with_a_covariance_it_equals_the_sum_over_partitions_of_the_whole_likelihood():
    x = np.linspace(0.5, 1.5, 10)
    modes = 0.3 * np.sign(np.cos(4 * x))[None]
    matrix = 0.03 * np.eye(10) + modes.T @ modes
    noise = np.linalg.cholesky(matrix) @ np.append(NOISE, [-0.5, 0.1])
    catalogue = Catalogue(x, x * (1 + np.isin(np.arange(10), [3, 8])) + noise, covariance=matrix)
    model = FunctionModel(lambda x, a: a * x, {"a": (-1, 4)})
    found = pinpoint(catalogue, 1, model, draws=12_000)
    assert found.objects.error < 0.1

    best, slopes = fit(catalogue, model), midpoints(-1, 4, 50)
    distance = (slopes - best.theta) ** 2 * np.mean((x / found.objects.sigma) ** 2)
    mass = (1 + distance / (4 * 3.0**2 * best.chi2 / 10)) ** -2.5
    masks = np.array(list(itertools.product([False, True], repeat=10)))
    pairs = np.array([(1, -a, -b) for a in slopes for b in slopes])
    white = catalogue.whiten(np.stack([catalogue.mu + 0 * masks, x * ~masks, x * masks], axis=1))
    products = (white @ white.transpose(0, 2, 1)).reshape(-1, 9)
    chi2 = products @ np.einsum("ki,kj->ijk", pairs, pairs).reshape(9, -1)
    evidence = sum(
        stats.norm.pdf(t) * np.exp(-0.5 * chi2 * np.exp(-2 * t) - 10 * t) for t in LOG_SCALES
    )
    log_b, membership, fraction = summed(masks, evidence @ np.outer(mass, mass).ravel())

    assert found.log_bayes_factor == pytest.approx(log_b, abs=0.1)
    diagonal = pinpoint(catalogue.replace(covariance=None), 1, model, draws=1000)
    assert abs(diagonal.log_bayes_factor - log_b) > 0.5
    assert found.probability_if_two == pytest.approx(membership, abs=0.025)
    assert found.fraction.mean() == pytest.approx(fraction, abs=0.01)


def test_the_sampler_reports_an_honest_error():
    """A narrow peak beside a broad banana, of known total mass 1 + 2."""

    def log_integrand(points):
        x, y = points.T
        banana = -0.5 * x**2 - 2 * (y - 0.5 * x**2) ** 2 - np.log(np.pi)
        peak = -50 * ((x - 6) ** 2 + (y + 4) ** 2) + np.log(100 / np.pi)
        return np.logaddexp(banana, peak)

    start = Proposal(
        np.array([0.5, 0.5]), np.array([[0, 0], [5.5, -3.5]]), np.array([np.eye(2)] * 2)
    )
    results = [
        integrate(
            log_integrand, start, np.random.default_rng(i), draws=2000, rounds=4, components=6
        )
        for i in range(25)
    ]
    pulls = np.array([(found.log_value - np.log(3)) / found.error for found in results])
    assert abs(pulls.mean()) < 0.7
    assert 0.6 < pulls.std() < 1.5
