"""The default bins: the paper's where R is on the paper's scale, and wider ones where it is not."""

from collections.abc import Mapping, Sequence

import numpy as np

from irobust.arrays import Floats
from irobust.errors import InputError
from irobust.scanning.histogram import WIDTH, EdgeSpec, Histogram, parse_edges

BINNINGS = ("fine", "coarse")
# The defaults look at this many mocks, so that the rest can be streamed.
REFERENCE_MOCKS = 100
_PAPER_WIDTH = 0.25
_PAPER_BODY_BIN = 3.75
_PAPER_TAIL_BIN = (-20.0, -6.0)
_MAX_FINE_BINS = 100
_FINE_PER_COARSE = 8
_MAX_PAPER_R = 30.0


def parse_bins(bins: Mapping[str, EdgeSpec] | None) -> dict[str, Floats | None]:
    """Check the user's binnings; None stands for a default."""
    bins = {} if bins is None else bins
    if not isinstance(bins, Mapping) or set(bins) - set(BINNINGS):
        raise InputError(f"`bins` must be a mapping with the keys fine and coarse, not {bins!r}.")
    return {name: parse_edges(bins.get(name)) for name in BINNINGS}


def choose_edges(
    bins: Mapping[str, EdgeSpec] | None, data: Histogram, mocks: Sequence[Histogram]
) -> dict[str, Floats]:
    """Return the edges of both binnings: the user's where given, else the defaults."""
    defaults = default_edges(data, mocks)
    return {
        name: defaults[name] if edges is None else edges for name, edges in parse_bins(bins).items()
    }


def default_edges(data: Histogram, mocks: Sequence[Histogram]) -> dict[str, Floats]:
    """Derive both binnings from where the data and some mocks lie.

    The body runs from the 1% to the 99.9% quantile of the data or of the median mock, whichever
    reaches further. Fine bins cover it, 0.25 wide, or doubled until there are at most 100. Coarse
    bins are 8 fine ones wide, with one long bin at either end for whatever lies beyond. On the
    paper's scale (fine bins of 0.25, body within -20 < R < 30) the fine bins reach down to
    (3.75, 4] at least, and the coarse ones start (-20, -6], (-6, -4].
    """
    probabilities = [0.0, 0.01, 0.999, 1.0]
    of_data = data.quantiles(probabilities)
    of_mocks = np.array([mock.quantiles(probabilities) for mock in mocks])
    low = min(of_data[1], np.median(of_mocks[:, 1]))
    high = max(of_data[2], np.median(of_mocks[:, 2]))
    lowest, highest = min(of_data[0], of_mocks[:, 0].min()), max(of_data[3], of_mocks[:, 3].max())

    width = _PAPER_WIDTH
    while np.ceil(high / width) - np.floor(low / width) > _MAX_FINE_BINS:
        width *= 2
    step = _FINE_PER_COARSE * width
    tail_low, tail_high = _PAPER_TAIL_BIN
    if width == _PAPER_WIDTH and tail_low < low and tail_high < high < _MAX_PAPER_R:
        fine = _cover(min(low, _PAPER_BODY_BIN), high, width)
        coarse = np.append(tail_low, _cover(tail_high, high, step))
    else:
        fine, coarse = _cover(low, high, width), _cover(low, high, step)
    if lowest < coarse[0]:
        coarse = np.append(np.floor(lowest / step) * step, coarse)
    if highest > coarse[-1]:
        coarse = np.append(coarse, np.ceil(highest / step) * step)
    return {"fine": fine, "coarse": coarse}


def _cover(low: float, high: float, width: float) -> Floats:
    """Return the multiples of `width` that enclose (low, high]."""
    first, last = np.floor(low / width), np.ceil(max(high, low + WIDTH) / width)
    return np.asarray(np.arange(first, last + 1) * width)
