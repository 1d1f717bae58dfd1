"""Random catalogues of the kinds that strain the numerics."""

from itertools import combinations

import numpy as np

from irobust import Catalogue, assess, fit, simulate
from irobust.models.cosmology import CurvedLCDM


def awkward_catalogue(seed, most_rows=400):
    """From 22 rows, in any range of redshift, with up to five gross outliers or a covariance."""
    rng = np.random.default_rng([7, seed])
    n = round(np.exp(rng.uniform(np.log(22), np.log(most_rows))))
    low = np.exp(rng.uniform(np.log(0.01), np.log(1.2)))
    high = min(2.4, low * np.exp(rng.uniform(0.15, 4)))
    even = rng.random() < 0.5
    z = rng.uniform(low, high, n) if even else np.exp(rng.uniform(np.log(low), np.log(high), n))
    sigma = rng.uniform(0.08, 0.2) * rng.lognormal(0, rng.uniform(0, 0.3), n)
    mu = CurvedLCDM().predict(np.array([0.3, 0.7]), z)[0] + 43.16 + sigma * rng.standard_normal(n)
    count = rng.choice([0, 0, 1, 3, 5])
    if rng.random() < 0.6:
        outliers = rng.choice(n, count, replace=False)
    else:  # at one end of the range, where they pull hardest on the fit
        outliers = np.argsort(z * rng.choice([-1, 1]))[:count]
    mu[outliers] += rng.choice([-1, 1]) * rng.uniform(0.7, 3)
    if rng.random() < 0.8:
        return Catalogue(z, mu, sigma)
    modes = 0.03 * rng.standard_normal((3, n))
    covariance = np.diag(sigma**2) + modes.T @ modes
    return Catalogue(z, mu + rng.standard_normal(3) @ modes, covariance=covariance)


KINDS = ("survey", "colour", "outliers", "population", "errors")
#: One or two faults. Their number and the 8 structures of `faulty_catalogue` have no common factor.
FAULTS = [*combinations(KINDS, 1), *combinations(KINDS, 2)]


def faulty_catalogue(seed):
    """With or without repeats, a covariance and keep_together, and with some of `FAULTS`."""
    rng, faults = np.random.default_rng([8, seed]), FAULTS[seed % len(FAULTS)]
    repeats, correlated, together = (bool(seed >> bit & 1) for bit in range(3))
    n = 320
    own = np.repeat(np.arange(n), 1 + repeats * (rng.random(n) < 0.2))
    base, rows = simulate(n, seed).select(own), len(own)
    survey, colour = rng.choice(list("ABCD"), rows), rng.normal(0, 0.08, n)[own]
    columns = {"survey": survey, "colour": colour, "biasCor_mu": np.full(rows, 0.01)}
    curve, base = fit(base).prediction, base.replace(columns=columns)
    if correlated:
        modes = 0.015 * np.array([survey == "A", base.z])
        shared = 0.5 * (own == own[:, None]) + 0.5 * np.eye(rows)
        base = base.replace(covariance=shared * np.outer(base.sigma, base.sigma) + modes.T @ modes)
    far, members = rng.choice(n, 2, replace=False), rng.random(n) < 0.12
    members[far] = False
    shifts = {
        "survey": rng.choice([-0.25, 0.25]) * (survey == "C"),
        "colour": 1.5 * colour,
        "outliers": 3.0 * (own == far[0]) - 3.0 * (own == far[1]),
        "population": 1.2 * members[own],
        "errors": 0,
    }
    noise = base.noise(rng) * (0.7 if "errors" in faults else 1)
    catalogue = base.with_values(curve + noise + sum(shifts[fault] for fault in faults))
    return catalogue, faults, {f"sim{k + 1}" for k in far}, together


def misnamed(catalogue, faults, outliers, together):
    """Return the faults that the verdict misses, and those that it invents."""
    options = {"pinpoint": {"draws": 1000}, "splits": True, "impact": False, "method": "linear"}
    found = assess(
        catalogue, 59, 50, check_sample=0, keep_together=together, progress=False, **options
    )
    first, second, _ = (each["answer"] for each in found.verdict["answers"])
    named = set(found.verdict["depends_on"])
    named |= {"population"} if "follow another curve" in first or "lopsided" in first else set()
    named |= {"errors"} if second.startswith("No") else set()
    lone = {each["name"] for each in found.outliers["outliers"] if not each["in_subset"]}
    named |= {"outliers" if lone == outliers else "wrong outliers"} if lone else set()
    return sorted(
        [
            *(f"missed {f}" for f in set(faults) - named),
            *(f"invented {f}" for f in named - set(faults)),
        ]
    )
