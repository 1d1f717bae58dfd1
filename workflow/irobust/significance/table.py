"""The significance of each bin of the iR-PDF, taken alone."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from irobust.arrays import Floats
from irobust.scanning.histogram import Edges, Histogram
from irobust.seeds import stream
from irobust.significance.pearson import Pearson, has_template, moments
from irobust.significance.resampling import lower_bound

BAND_SIGMAS = np.array([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0])
NOTES = {
    "ok": None,
    "no_variance": "all mocks have the same height",
    "no_template": "the mocks have only two different heights",
    "above_support": "above the Pearson template's support",
    "below_support": "below the Pearson template's support",
}


def bin_table(
    data: Histogram, mock_heights: Floats, edges: Edges, seed: int = 1, resamples: int = 1000
) -> list[dict[str, Any]]:
    """Compare the data with mock heights of shape (M, K), in the K bins of `edges`.

    Returns one row a bin, with None for what is undefined. `resamples=0` skips the bound, and
    the Pearson bands are left to `add_pearson_bands`.
    """
    rows = []
    for k, (count, height) in enumerate(zip(data.rebin(edges), data.heights(edges), strict=True)):
        low, high = float(edges[k]), float(edges[k + 1])
        # Named by its edges, a bin has the same bound in every binning that holds it.
        rng = stream(seed, f"resampling {low:.2f} {high:.2f}")
        row = {"low": low, "high": high, "count": int(count), "height": float(height)}
        rows.append(row | _compare(float(height), mock_heights[:, k], rng, resamples))
    return rows


def strongest(rows: Sequence[dict[str, Any]], among: Iterable[int], count: int = 2) -> list[int]:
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


def _compare(
    height: float, mocks: Floats, rng: np.random.Generator, resamples: int
) -> dict[str, Any]:
    row: dict[str, Any] = {
        "mock_mean": float(mocks.mean()),
        "mock_std": 0.0,
        "mock_skewness": None,
        "mock_kurtosis": None,
        "mocks_at_least": int((mocks >= height).sum()),
        "mocks_at_most": int((mocks <= height).sum()),
        "sigma_gaussian": None,
        "sigma_pearson": None,
        "sigma_lower_95": None,
        "pearson_type": None,
        "band_gaussian": None,
        "band_pearson": None,
    }
    # The range, not the variance: rounding leaves equal numbers a variance of 1e-33.
    if np.ptp(mocks) == 0:
        return row | _status("no_variance")
    mean, std, skewness, kurtosis = moments(mocks)
    row.update(mock_std=float(std), mock_skewness=float(skewness), mock_kurtosis=float(kurtosis))
    row["sigma_gaussian"] = float((height - mean) / std)
    row["band_gaussian"] = (mean + std * BAND_SIGMAS).tolist()
    if not has_template(std, skewness, kurtosis):
        return row | _status("no_template")
    template = Pearson(mean, std, skewness, kurtosis)
    row["pearson_type"] = template.type
    sigma = float(template.sigma(height))
    if np.isinf(sigma):
        return row | _status("above_support" if sigma > 0 else "below_support")
    row["sigma_pearson"] = sigma
    if resamples:
        bound = lower_bound(template, height, mocks.size, rng, resamples)
        row["sigma_lower_95"] = None if np.isnan(bound) else bound
    return row | _status("ok")


def _status(status: str) -> dict[str, str | None]:
    return {"status": status, "note": NOTES[status]}


def add_pearson_bands(table: Sequence[dict[str, Any]]) -> None:
    """Fill in `band_pearson` for the rows that have a template."""
    rows = [row for row in table if row["pearson_type"]]
    keys = ("mock_mean", "mock_std", "mock_skewness", "mock_kurtosis")
    templates = Pearson(*([row[key] for row in rows] for key in keys))
    for row, band in zip(rows, templates.quantile(BAND_SIGMAS[:, None]).T, strict=True):
        row["band_pearson"] = band.tolist()
