"""Which rows are one supernova. Everything that groups rows asks here.

Two rows are one supernova if their redshifts agree, and so do either their names, in any of the
usual spellings, or their positions and dates. A name that many rows of different redshifts bear is
a placeholder, and joins nothing.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue.columns import Columns

if TYPE_CHECKING:
    from irobust.catalogue import Catalogue

#: One supernova's positions and dates of maximum differ by less. A galaxy can host two.
ARCSECONDS, DAYS = 3.0, 20.0
_DAYS_IN_ONE_SURVEY = 2.0
#: No supernova is taken to have more rows than this, unless all have the very same redshift.
MOST_ROWS = 8
#: Redshifts agree within this share of their value, or half that share of the catalogue's range.
_REDSHIFT_SHARE = 0.02
#: `keep_together` obeys a name that is not one supernova, unless it has this share of the rows.
_LARGEST_GROUP = 0.2
_PREFIX = re.compile(r"^(?:(?:sn|at|sdss)[ _-]?(?=[0-9]))?0*(?=.)")


@dataclass(frozen=True, eq=False)
class Supernovae:
    """The G supernovae of N rows, numbered from 0 in the order of their names."""

    #: (N,) each row's supernova.
    label: Ints
    #: (N,) the groups of `keep_together`, which also join rows of one name at other redshifts.
    together: Ints

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def sizes(self) -> Ints:
        """(G,) the number of rows of each."""
        return np.bincount(self.label)

    def whole(self, rows: Bools) -> Bools:
        """Widen a mask (N,) to every row of the supernovae that it touches."""
        return np.isin(self.label, self.label[rows])

    def count(self, rows: Bools) -> int:
        """Return how many supernovae have a row in a mask (N,)."""
        return len(np.unique(self.label[rows]))

    def sums(self, values: Floats) -> Floats:
        """Add up the rows of each: (..., N) -> (..., G)."""
        order, starts = self._sorted
        if len(starts) == len(order):
            return values[..., order]
        return np.add.reduceat(values[..., order], starts, axis=-1)

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints]:
        return np.argsort(self.label, kind="stable"), np.cumsum(self.sizes) - self.sizes


def find_supernovae(catalogue: "Catalogue") -> Supernovae:
    """Group a catalogue's rows."""
    z, (names, written) = catalogue.z, np.unique(catalogue.names, return_inverse=True)
    name = np.unique([plain_name(each) for each in names.tolist()], return_inverse=True)[1][written]
    tolerance = _REDSHIFT_SHARE * np.maximum(np.abs(z), np.ptp(z) / 2)
    order, sizes = np.lexsort((z, name)), np.bincount(name)
    ends = np.cumsum(sizes)
    placeholder = ((sizes > MOST_ROWS) & (z[order[ends - 1]] > z[order[ends - sizes]]))[name]
    neighbours = np.array([order[:-1], order[1:]])[:, (np.diff(name[order]) == 0)]
    links = np.hstack([neighbours[:, ~placeholder[neighbours[0]]], _aliases(Columns(catalogue))])
    links = links[:, np.abs(z[links[0]] - z[links[1]]) <= tolerance[links[0]]]
    by_name = np.argsort(written, kind="stable")
    obeyed = ~placeholder | (sizes[name] <= _LARGEST_GROUP * len(z))
    namesakes = np.array([by_name[:-1], by_name[1:]])
    namesakes = namesakes[:, (np.diff(written[by_name]) == 0) & obeyed[by_name[1:]]]
    rank = np.argsort(by_name)
    return Supernovae(_joined(rank, links), _joined(rank, np.hstack([links, namesakes])))


def plain_name(name: str) -> str:
    """Set aside case, a prefix (SN, AT or SDSS) and leading zeros: "SN2005ir" is "2005ir"."""
    return _PREFIX.sub("", name.strip().casefold())


def coincident(first: Columns, second: Columns) -> Ints:
    """Return the pairs of rows (2, M), one from each table, whose positions and dates agree."""
    days = first.dates(), second.dates()
    if any(np.isnan(each).all() for each in days) or not (first.has_sky and second.has_sky):
        return np.empty((2, 0), dtype=int)
    from scipy.spatial import KDTree

    sky = first.sky(), second.sky()
    a, b = (np.flatnonzero(np.isfinite(s[:, 0] + d)) for s, d in zip(sky, days, strict=True))
    near = KDTree(sky[0][a]).sparse_distance_matrix(
        KDTree(sky[1][b]), np.radians(ARCSECONDS / 3600), output_type="ndarray"
    )
    pairs = np.array([a[near["i"]], b[near["j"]]])
    return pairs[:, np.abs(days[0][pairs[0]] - days[1][pairs[1]]) <= DAYS]


def _aliases(columns: Columns) -> Ints:
    """Return the rows (2, M) of one table that are one supernova by position and date.

    One survey's dates of one supernova agree closely, and its position may be the host's: DES has
    two in one galaxy that are 17 days apart.
    """
    pairs = coincident(columns, columns)
    if "survey" not in columns.present or not pairs.size:
        return pairs
    survey, days = columns.categories("survey")[1][pairs], columns.dates()[pairs]
    return pairs[:, (survey[0] != survey[1]) | (np.abs(days[0] - days[1]) <= _DAYS_IN_ONE_SURVEY)]


def _joined(rank: Ints, links: Ints) -> Ints:
    """Number the sets of rows that links (2, M) connect, in the order of their least `rank`."""
    least = rank.copy()
    while (least[links[0]] != least[links[1]]).any():
        np.minimum.at(least, links, least[links[::-1]])
    return np.unique(least, return_inverse=True)[1]
