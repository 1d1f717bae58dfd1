"""Linear algebra that survives parameters of any scale."""

import numpy as np

from irobust.arrays import Floats


def inverse(precision: Floats) -> Floats:
    """The inverse of a positive semi-definite matrix whose rows may differ wildly in scale."""
    scale = np.sqrt(np.where(precision.diagonal() > 0, precision.diagonal(), 1))
    values, vectors = np.linalg.eigh(precision / np.outer(scale, scale))
    return (vectors / np.maximum(values, 1e-12)) @ vectors.T / np.outer(scale, scale)
