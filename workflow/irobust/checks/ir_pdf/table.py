"""The bins of the iR-PDF, and the significance of each one taken alone.

The default bins are the paper's where R is on the paper's scale, and wider where it is not.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypedDict, cast

import numpy as np

from irobust.arrays import Floats
from irobust.checks.ir_pdf.pearson import Pearson, has_template, lower_bound, moments
from irobust.errors import InputError
from irobust.mocks.seeds import stream
from irobust.scanning.histogram import WIDTH, Edges, EdgeSpec, Histogram, parse_edges

BAND_SIGMAS = np.array([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0])
NOTES = {
    "ok": None,
    "no_variance": "all mocks have the same height",
    "no_template": "the mocks have only two different heights",
    "above_support": "above the Pearson template's support",
    "below_support": "below the Pearson template's support",
}
BINNINGS = ("fine", "coarse")
# The defaults look at this many mocks, so that the rest can be streamed.
REFERENCE_MOCKS = 100
_PAPER_WIDTH = 0.25
_PAPER_BODY_BIN = 3.75
_PAPER_TAIL_BIN = (-20.0, -6.0)
_MAX_FINE_BINS = 100
_FINE_PER_COARSE = 8
_MAX_PAPER_R = 30.0


class BinRow(TypedDict):
    """One bin, (low, high], of the iR-PDF. What is undefined is None."""

    #: "fine" or "coarse", and the bin's edges.
    binning: str
    low: float
    high: float
    #: The data's values of R in it, and their density.
    count: int
    height: float
    #: The moments of the mocks' heights. A normal has a kurtosis of 3.
    mock_mean: float
    mock_std: float
    mock_skewness: float | None
    mock_kurtosis: float | None
    #: How many mocks are at least, and at most, as high as the data.
    mocks_at_least: int
    mocks_at_most: int
    #: The data's distance from the mocks, by a Gaussian and by a Pearson template.
    sigma_gaussian: float | None
    sigma_pearson: float | None
    #: The bound on |sigma_pearson| at 95%, given the noise in the moments, and the Pearson type.
    sigma_lower_95: float | None
    pearson_type: str | None
    #: The heights at -3, -2, -1, 1, 2 and 3σ, by each template.
    band_gaussian: list[float] | None
    band_pearson: list[float] | None
    #: Why a σ is None, as a key and in words: "no_variance", "no_template", "above_support" or
    #: "below_support". Otherwise the key is "ok".
    status: str
    note: str | None


_UNDEFINED = cast(BinRow, dict.fromkeys(BinRow.__annotations__))


def bin_table(
    data: Histogram,
    mock_heights: Floats,
    edges: Edges,
    seed: int = 1,
    resamples: int = 1000,
    binning: str = "fine",
) -> list[BinRow]:
    """Compare the data with mock heights of shape (M, K), in the K bins of `edges`.

    `resamples=0` skips the bound, and the Pearson bands are left to `add_pearson_bands`.
    """
    rows = []
    for k, (count, height) in enumerate(zip(data.rebin(edges), data.heights(edges), strict=True)):
        low, high, mocks = float(edges[k]), float(edges[k + 1]), mock_heights[:, k]
        row: BinRow = {
            **_UNDEFINED,
            "binning": binning,
            "low": low,
            "high": high,
            "count": int(count),
            "height": float(height),
            "mock_mean": float(mocks.mean()),
            "mock_std": 0.0,
            "mocks_at_least": int((mocks >= height).sum()),
            "mocks_at_most": int((mocks <= height).sum()),
        }
        # Named by its edges, a bin has the same bound in every binning that holds it.
        rng = stream(seed, f"resampling {low:.2f} {high:.2f}")
        row["status"] = _fit_templates(row, mocks, rng, resamples)
        row["note"] = NOTES[row["status"]]
        rows.append(row)
    return rows


def strongest(rows: Sequence[BinRow], among: Iterable[int], count: int = 2) -> list[int]:
    """Return the positions of the bins that deviate most, the strongest first.

    Fewest mocks as far out as the data comes first. The smaller of the Gaussian and the Pearson σ
    breaks ties, since either can run away alone. Bins without variance are left out, and so is
    the repeat of a bin.
    """

    def weakness(position: int) -> tuple[int, float]:
        row = rows[position]
        sigmas = (row["sigma_gaussian"], row["sigma_pearson"])
        sigma = min(abs(each) for each in sigmas if each is not None)
        return min(row["mocks_at_least"], row["mocks_at_most"]), -sigma

    distinct = {(rows[i]["low"], rows[i]["high"]): i for i in among}
    usable = [i for i in distinct.values() if rows[i]["status"] != "no_variance"]
    return sorted(usable, key=weakness)[:count]


def _fit_templates(row: BinRow, mocks: Floats, rng: np.random.Generator, resamples: int) -> str:
    """Fill in as much of a row as the mocks' heights allow, and return its status."""
    # The range, not the variance: rounding leaves equal numbers a variance of 1e-33.
    if np.ptp(mocks) == 0:
        return "no_variance"
    mean, std, skewness, kurtosis = moments(mocks)
    row["mock_std"], row["mock_skewness"] = float(std), float(skewness)
    row["mock_kurtosis"] = float(kurtosis)
    row["sigma_gaussian"] = float((row["height"] - mean) / std)
    row["band_gaussian"] = (mean + std * BAND_SIGMAS).tolist()
    if not has_template(std, skewness, kurtosis):
        return "no_template"
    template = Pearson(mean, std, skewness, kurtosis)
    row["pearson_type"] = template.type
    sigma = float(template.sigma(row["height"]))
    if np.isinf(sigma):
        return "above_support" if sigma > 0 else "below_support"
    row["sigma_pearson"] = sigma
    if resamples:
        bound = lower_bound(template, row["height"], mocks.size, rng, resamples)
        row["sigma_lower_95"] = None if np.isnan(bound) else bound
    return "ok"


def add_pearson_bands(table: Sequence[BinRow]) -> None:
    """Fill in `band_pearson` for the rows that have a template."""
    rows = [row for row in table if row["pearson_type"]]
    moments = [
        (r["mock_mean"], r["mock_std"], r["mock_skewness"], r["mock_kurtosis"]) for r in rows
    ]
    templates = Pearson(*np.array(moments, dtype=float).reshape(-1, 4).T)
    for row, band in zip(rows, templates.quantile(BAND_SIGMAS[:, None]).T, strict=True):
        row["band_pearson"] = band.tolist()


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
