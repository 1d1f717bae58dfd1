"""Fill Numba's cache by analysing two small catalogues, without and with a covariance."""

import numpy as np

import irobust
from irobust.scanning.evidence.structured import MIN_ROWS

print("Compiling the kernels for this processor")
sne = irobust.simulate(MIN_ROWS, 1)
covariance = np.diag(sne.sigma**2) + 1e-4 * np.outer(sne.z, sne.z)
for catalogue in (sne, irobust.Catalogue(sne.z, sne.mu, covariance=covariance)):
    sizes = {"mocks": 2, "partitions": 500, "check_sample": 2}
    irobust.assess(catalogue, **sizes, pinpoint=True, splits=True, progress=False)
