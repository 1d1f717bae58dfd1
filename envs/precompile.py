"""Fill Numba's cache by analysing a tiny catalogue, without and with a covariance."""

import numpy as np

import irobust

print("Compiling the kernels for this processor")
sne = irobust.simulate(60, 1)
correlated = irobust.Catalogue(sne.z, sne.mu, covariance=np.diag(sne.sigma**2) + 1e-4)
for catalogue in (sne, correlated):
    irobust.assess(catalogue, mocks=2, partitions=500, seed=1, check_sample=2)
