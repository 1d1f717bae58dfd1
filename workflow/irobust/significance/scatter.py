"""Whether a catalogue's scatter follows its errors, as that of its mocks does."""

import numpy as np
from scipy import special

from irobust.arrays import Floats
from irobust.significance import THREE_SIGMA

_GROUPS, _LEAST_ROWS = 5, 20


def scatter_notes(residuals: Floats, sigma: Floats) -> list[str]:
    """Return a sentence if χ² a row differs between rows with small and with large errors.

    The rows are sorted by error into five groups. For Gaussian errors of the stated size,
    sum of n ln(overall χ² a row / the group's) is a χ² with four degrees of freedom (Bartlett).
    """
    if len(sigma) < _GROUPS * _LEAST_ROWS or np.ptp(sigma) == 0:
        return []
    squares = (residuals / sigma) ** 2
    groups = np.array_split(np.argsort(sigma, kind="stable"), _GROUPS)
    means = np.array([squares[rows].mean() for rows in groups]).clip(1e-300)
    statistic = [len(rows) for rows in groups] @ np.log(squares.mean().clip(1e-300) / means)
    if special.chdtrc(_GROUPS - 1, statistic) > THREE_SIGMA:
        return []
    return [
        "The scatter does not follow the errors: from the fifth of the rows with the smallest "
        f"errors to that with the largest, χ² a row is {', '.join(f'{m:.2f}' for m in means)}. "
        "A contaminant can do that, but so can misstated errors, which alone can fail the tests."
    ]
