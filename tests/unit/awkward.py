"""Random catalogues of the kinds that strain the numerics."""

import numpy as np

from irobust import Catalogue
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
