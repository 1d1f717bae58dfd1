"""Which rows of two catalogues are the same observation of one supernova.

Aliases, names, and positions with dates propose pairs of rows. A proposal that anything else in
the tables contradicts is doubtful, and is left out. No row is in more than one pair.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from irobust.arrays import Bools, Ints
from irobust.atomic import FilePath
from irobust.catalogue import Catalogue
from irobust.catalogue.columns import BLANKS, Columns
from irobust.catalogue.supernovae import MOST_ROWS, coincident, plain_name
from irobust.catalogue.surveys import survey_names
from irobust.errors import InputError
from irobust.read.names import read_names

#: A file with two names on each line, a mapping, or pairs of names.
Aliases: TypeAlias = FilePath | Mapping[Any, Any] | Iterable[tuple[Any, Any]]
Texts: TypeAlias = NDArray[np.str_]

#: The ways in which a pair is made, the surest first.
WAYS = ("alias", "name", "spelling", "position and date")
_ALIAS, _NAME, _SPELLING, _POSITION = range(len(WAYS))
#: Namesakes further apart are two supernovae. One table may give the position of a nearby host.
_DEGREES, _DAYS = 1.0, 100.0
_NO_NAME = re.compile(r"row [0-9]+|none|null|unknown|unnamed|n/?a|[-?.0]*|-9+")


class Matches(NamedTuple):
    """The M pairs of two catalogues, and the D doubtful ones."""

    #: (2, M) each pair's row in either catalogue, from 0, and (M,) which of the `WAYS` made it.
    rows: Ints
    ways: Texts
    #: (M,) its survey, or "" if neither table names one.
    surveys: Texts
    #: (2, D) the rows of the doubtful pairs, and (D,) why each was left out.
    doubtful: Ints
    reasons: Texts
    #: The aliases whose names are not in the two catalogues.
    unused_aliases: list[tuple[str, str]]


def match(a: Catalogue, b: Catalogue, aliases: Aliases | None = None) -> Matches:
    """Pair the rows of two catalogues, within one survey where both name it in the same way."""
    proposed, unused = _by_name(a, b, _listed(aliases))
    near = set(map(tuple, coincident(Columns(a), Columns(b)).T.tolist()))
    proposed = dict.fromkeys(sorted(near), _POSITION) | proposed
    rows = np.array(list(proposed), dtype=int).reshape(-1, 2).T
    way = np.array(list(proposed.values()), dtype=int)
    reasons = _contradictions(a, b, rows, way, np.array([p in near for p in proposed], dtype=bool))
    surveys, same, other = _surveys(a, b, rows, reasons == "")
    reasons[other & (way != _ALIAS) & (reasons == "")] = "different surveys observed it"
    rank = 2 * way + ~same
    reasons[_ambiguous(a, b, rows, rank, reasons == "")] = "more than one supernova would fit"
    chosen = _one_each(a, b, rows, rank, reasons == "")

    labels = np.array([a.supernovae.label[rows[0]], b.supernovae.label[rows[1]]])
    settled = np.isin(labels[0], labels[0, chosen]) & np.isin(labels[1], labels[1, chosen])
    doubts = np.flatnonzero((reasons != "") & ~settled)
    doubts = doubts[np.unique(labels[:, doubts], axis=1, return_index=True)[1]]
    made = rows[:, chosen], np.array(WAYS)[way[chosen]], surveys[chosen]
    return Matches(*made, rows[:, doubts], reasons[doubts].astype(str), unused)


def _listed(aliases: Aliases | None) -> list[tuple[str, str]]:
    entries: Any = aliases.items() if isinstance(aliases, Mapping) else aliases
    if isinstance(aliases, str | os.PathLike):
        lines = read_names(aliases)
        entries = [re.split(r"[,\t]+" if re.search(r"[,\t]", x) else " +", x) for x in lines]
    pairs = []
    for entry in () if entries is None else entries:
        if np.shape(entry) != (2,):
            raise InputError(f"An alias is two names, one from each catalogue, not {entry!r}.")
        pairs.append((str(entry[0]).strip(), str(entry[1]).strip()))
    return pairs


def _rows_by_name(catalogue: Catalogue) -> dict[str, list[int]]:
    """Return the rows of each plain name. Row numbers and placeholders are no names."""
    names = catalogue.names.tolist()
    if (catalogue.numbered and all(map(str.isdecimal, names))) or catalogue.source.get("binned"):
        return {}
    rows = defaultdict(list)
    for row, name in enumerate(names):
        rows[plain_name(name)].append(row)
    return {
        name: own
        for name, own in rows.items()
        if not (name in BLANKS or _NO_NAME.fullmatch(name))
        and (len(own) <= MOST_ROWS or np.ptp(catalogue.z[own]) == 0)
    }


def _by_name(
    a: Catalogue, b: Catalogue, aliases: list[tuple[str, str]]
) -> tuple[dict[tuple[int, int], int], list[tuple[str, str]]]:
    """Return the way in which names propose each pair of rows, and the aliases that do not."""
    first, second = _rows_by_name(a), _rows_by_name(b)
    proposed = {
        (i, j): _NAME if a.names[i] == b.names[j] else _SPELLING
        for name, own in first.items()
        for i in own
        for j in second.get(name, ())
    }
    unused = []
    for alias in aliases:
        one, other = map(plain_name, alias)
        if one not in first or other not in second:
            one, other = other, one
        found = {(i, j): _ALIAS for i in first.get(one, ()) for j in second.get(other, ())}
        proposed |= found
        unused += [] if found else [alias]
    return proposed, unused


def _contradictions(a: Catalogue, b: Catalogue, rows: Ints, way: Ints, near: Bools) -> NDArray[Any]:
    """Say what speaks against each proposal, or "". An alias is taken at the user's word."""
    (i, j), first, second = rows, Columns(a), Columns(b)
    reasons = np.full(len(way), "", dtype=object)
    days = first.dates()[i] - second.dates()[j]
    if np.isfinite(days).any():  # the tables may count their days from different origins
        reasons[~near & (np.abs(days - np.nanmedian(days)) > _DAYS)] = "the dates differ"
    if first.has_sky and second.has_sky:
        apart = np.linalg.norm(first.sky()[i] - second.sky()[j], axis=1)
        reasons[apart > np.radians(_DEGREES)] = "the positions differ"
    # This allows for a redshift from the supernova's own spectrum, or in another frame.
    moved = np.abs(a.z[i] - b.z[j]) > np.minimum(0.005 + 0.1 * (a.z[i] + b.z[j]) / 2, 0.03)
    reasons[moved] = "the redshifts differ"
    reasons[moved & near] = "the redshifts differ, though the positions and dates agree"
    # Where two tables number their rows independently, a few redshifts agree by chance.
    number = np.array([plain_name(name).isdecimal() for name in a.names[i].tolist()], dtype=bool)
    for kind in (number, ~number):
        named = kind & np.isin(way, (_NAME, _SPELLING))
        agreeing = named & (reasons == "")
        if 2 * len(np.unique(i[agreeing])) < len(np.unique(i[named])):
            reasons[agreeing & ~near] = "most such names belong to other supernovae"
    reasons[way == _ALIAS] = ""
    return reasons


def _surveys(a: Catalogue, b: Catalogue, rows: Ints, open_: Bools) -> tuple[Texts, Bools, Bools]:
    """Return each proposal's survey, and where the tables give the same one, and two others.

    Their labels are compared only if they agree for most supernovae: JLA's 1 is not SNANA's. A
    label that each table alone uses may be one survey under two names.
    """
    (codes_a, names_a), (codes_b, names_b) = _survey_of(a), _survey_of(b)
    i, j = rows
    known = (codes_a[i] != "") & (codes_b[j] != "")
    lower_a, lower_b = np.strings.lower(names_a), np.strings.lower(names_b)
    same = known & ((codes_a[i] == codes_b[j]) | (lower_a[i] == lower_b[j]))
    if 2 * len(np.unique(j[same & open_])) <= len(np.unique(j[known & open_])):
        same = known = np.zeros(len(i), dtype=bool)
    shared = np.isin(lower_a[i], lower_b) | np.isin(lower_b[j], lower_a)
    # The labels of one table serve for all pairs. Names say more than numbers, if they differ.
    _, labels = max(
        ((codes_a != names_a).any(), names_a[i]),
        ((codes_b != names_b).any(), names_b[j]),
        key=lambda each: (each[0] and len(set(each[1])) > 1, variety(each[1])),
    )
    return labels, same, known & ~same & shared


def variety(values: NDArray[Any]) -> tuple[int, list[str]]:
    """Rank two tables' versions of a column by their distinct values, and never by their order."""
    texts = sorted(values.astype(str).tolist())
    return len(set(texts)), texts


def _survey_of(catalogue: Catalogue) -> tuple[Texts, Texts]:
    """Return each row's survey as it is written, and by its name where that is known."""
    if "survey" not in catalogue.columns:
        return np.full(len(catalogue), ""), np.full(len(catalogue), "")
    labels, index = Columns(catalogue).categories("survey")
    names = survey_names(catalogue)
    named = [names.get(label, label) for label in labels]
    return np.array([*labels, ""])[index], np.array([*named, ""])[index]


def _ambiguous(a: Catalogue, b: Catalogue, rows: Ints, rank: Ints, open_: Bools) -> Bools:
    """Find the proposals of each row whose best ones lead to more than one supernova.

    The very same redshift settles it, as between two versions of a table.
    """
    rank, ambiguous = 2 * rank + (a.z[rows[0]] != b.z[rows[1]]), np.zeros_like(open_)
    for own, partner in zip(
        rows, (b.supernovae.label[rows[1]], a.supernovae.label[rows[0]]), strict=True
    ):
        best = np.full(own.max(initial=0) + 1, rank.max(initial=0))
        np.minimum.at(best, own[open_], rank[open_])
        leading = np.unique(np.array([own, partner])[:, open_ & (rank == best[own])], axis=1)
        ambiguous |= np.bincount(leading[0], minlength=len(best))[own] > 1
    return ambiguous & open_


def _one_each(a: Catalogue, b: Catalogue, rows: Ints, rank: Ints, open_: Bools) -> Ints:
    """Choose proposals that share no row: the surest, and then the most alike in their errors."""
    (i, j), taken_a, taken_b, chosen = rows, set(), set(), []
    apart = a.mu[i] - b.mu[j]
    apart = np.abs(apart - np.median(apart[open_])) if open_.any() else apart
    order = np.lexsort((apart, np.abs(a.sigma[i] - b.sigma[j]), a.z[i] != b.z[j], rank))
    for k in order[open_[order]].tolist():
        if i[k] not in taken_a and j[k] not in taken_b:
            taken_a.add(i[k])
            taken_b.add(j[k])
            chosen.append(k)
    return np.array(sorted(chosen, key=i.__getitem__), dtype=int)
