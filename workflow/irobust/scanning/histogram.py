"""Fine histograms of R: all that is kept of a mock's scan, and enough to rebin it at will."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from irobust.arrays import Floats, Ints
from irobust.errors import InputError
from irobust.scanning.result import Scan

PER_UNIT = 100
WIDTH = 1 / PER_UNIT
MAX_BINS = 2_000
# |R| past this lands in the outermost bin, where a bin's number is still an exact float.
_LIMIT = 1e13

Edges: TypeAlias = Sequence[float] | Floats
EdgeSpec: TypeAlias = Edges | Mapping[str, float] | None


@dataclass(frozen=True, eq=False)
class Histogram:
    """Counts of R in bins of width 0.01, of which only the occupied ones are kept.

    `count[i]` values lie in ((index[i] - 1) / 100, index[i] / 100], and `index` increases. There
    is no range to fall outside of; NaN and infinite values are counted in `non_finite`. `level`
    and `counts` are those of the scan.
    """

    index: Ints
    count: Ints
    non_finite: int = 0
    level: float = 0.0
    counts: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, scan: Scan) -> "Histogram":
        """Bin a scan."""
        return cls.of_values(scan.robustness, scan.level, scan.counts)

    @classmethod
    def of_values(
        cls, robustness: Floats, level: float = 0.0, counts: Mapping[str, int] | None = None
    ) -> "Histogram":
        """Bin values of R, of shape (T,)."""
        values = np.asarray(robustness, dtype=np.float64)
        finite = np.clip(values[np.isfinite(values)], -_LIMIT, _LIMIT)
        upper = np.ceil(finite * PER_UNIT)
        # The product rounds (0.07 * 100 > 7), so compare with the edges themselves.
        upper -= finite <= (upper - 1) / PER_UNIT
        upper += finite > upper / PER_UNIT
        index, count = np.unique(upper.astype(np.int64), return_counts=True)
        return cls(index, count, values.size - finite.size, float(level), dict(counts or {}))

    @property
    def partitions(self) -> int:
        """How many values were binned, the non-finite ones included."""
        return int(self.count.sum()) + int(self.non_finite)

    def __add__(self, other: "Histogram") -> "Histogram":
        """Join two chunks of one catalogue's scan."""
        if not np.isclose(self.level, other.level, rtol=0, atol=1e-6, equal_nan=True):
            raise InputError(
                "These histograms are not of the same catalogue: their levels are "
                f"{self.level:.6f} and {other.level:.6f}."
            )
        index, place = np.unique(np.concatenate([self.index, other.index]), return_inverse=True)
        count = np.zeros(index.size, dtype=np.int64)
        np.add.at(count, place, np.concatenate([self.count, other.count]))
        counts = Counter(self.counts)
        counts.update(other.counts)
        return Histogram(index, count, self.non_finite + other.non_finite, self.level, dict(counts))

    def cumulative(self, edges: Edges) -> Ints:
        """Count the finite values at or below each edge."""
        running = np.concatenate([[0], np.cumsum(self.count, dtype=np.int64)])
        return running[np.searchsorted(self.index, _edge_numbers(edges), side="right")]

    def rebin(self, edges: Edges) -> Ints:
        """Count the values in each (low, high] of K + 1 edges; shape (K,)."""
        return np.diff(self.cumulative(edges))

    def outside(self, edges: Edges) -> tuple[int, int]:
        """Count the finite values below and above all the bins."""
        cumulative = self.cumulative(edges)
        return int(cumulative[0]), int(self.count.sum() - cumulative[-1])

    def heights(self, edges: Edges) -> Floats:
        """Return the iR-PDF, count / (partitions * width), in each bin; shape (K,)."""
        widths = np.diff(_edge_numbers(edges)) / PER_UNIT
        # Dividing in this order keeps equal fractions equal whatever the number of partitions.
        return self.rebin(edges) / self.partitions / widths

    def quantiles(self, probabilities: Sequence[float] | Floats) -> Floats:
        """Return quantiles of the finite values, taken as spread evenly within each fine bin."""
        if not self.count.size:
            raise InputError("No partition of this scan has a finite robustness.")
        running = np.cumsum(self.count, dtype=np.int64)
        rank = np.asarray(probabilities) * running[-1]
        place = np.searchsorted(running, rank).clip(max=running.size - 1)
        values: Floats = self.index[place] - (running[place] - rank) / self.count[place]
        return values / PER_UNIT


def heights(histograms: Iterable[Histogram], edges: Edges) -> Floats:
    """Return the bin heights of each histogram, shape (M, K), holding one histogram at a time."""
    return np.array([each.heights(edges) for each in histograms]).reshape(-1, len(edges) - 1)


def parse_edges(spec: EdgeSpec) -> Floats | None:
    """Check a user's binning, a list of edges or {low, high, width}, and return its edges."""
    if spec is None:
        return None
    if isinstance(spec, Mapping):
        if set(spec) != {"low", "high", "width"}:
            raise InputError(f"A binning needs the keys low, high and width, not {list(spec)}.")
        low, high, width = _whole_widths([spec["low"], spec["high"], spec["width"]])
        if width <= 0 or high <= low or (high - low) % width:
            raise InputError(
                f"Bins of width {spec['width']} do not fill ({spec['low']}, {spec['high']}]."
            )
        numbers = np.arange(low, min(high, low + (MAX_BINS + 1) * width) + 1, width)
    else:
        numbers = _edge_numbers(spec)
    if numbers.size - 1 > MAX_BINS:
        raise InputError(f"A binning may have at most {MAX_BINS} bins.")
    return numbers / PER_UNIT


def _edge_numbers(edges: Edges) -> Ints:
    numbers = _whole_widths(edges)
    if numbers.ndim != 1 or numbers.size < 2 or (np.diff(numbers) <= 0).any():
        raise InputError(f"Bin edges must be two or more increasing numbers, not {edges}.")
    return numbers


def _whole_widths(values: Edges) -> Ints:
    try:
        given = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"Bin edges must be numbers, not {values!r}.") from None
    if not (np.abs(given) <= 2 * _LIMIT).all():
        raise InputError(f"Bin edges must be finite and within ±{_LIMIT:g}, not {values}.")
    numbers = np.rint(given * PER_UNIT)
    off_grid = np.abs(given * PER_UNIT - numbers) > 1e-6 + 1e-15 * np.abs(numbers)
    if off_grid.any():
        raise InputError(
            f"Bin edges and widths must be multiples of {WIDTH}, the width of the stored "
            f"histograms, and {float(given[off_grid][0])} is not."
        )
    return numbers.astype(np.int64)
