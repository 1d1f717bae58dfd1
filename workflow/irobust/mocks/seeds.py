"""Independent random streams, each named by what it is for.

A stream depends on the seed, its purpose and its index alone, so no result depends on how the
work is cut into jobs.
"""

import zlib

import numpy as np

from irobust.errors import check_count


def stream(seed: int, purpose: str, index: int = 0) -> np.random.Generator:
    """Return the generator of one purpose, such as the noise of mock number `index`."""
    check_count("The seed", seed, 0)
    key = (zlib.crc32(purpose.encode()), int(index))
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(int(seed), spawn_key=key)))
