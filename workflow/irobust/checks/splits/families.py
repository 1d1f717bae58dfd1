"""Turn the settings into families of splits. A family is one sweep, with one p-value."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import compress, pairwise
from os import PathLike
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.catalogue.columns import Columns
from irobust.catalogue.surveys import survey_names
from irobust.checks.splits.result import Group, Kind, Skipped, SplitDetails
from irobust.checks.splits.settings import Grouping, Names, SplitSettings, expand, wants_default
from irobust.dependence import geometry
from irobust.dependence.properties import LOW_Z, MASS_STEP
from irobust.errors import InputError
from irobust.labels import column_label
from irobust.read.names import read_names

Sides: TypeAlias = NDArray[Any]
"""For each row, whether it is in the subset, or the number of its group."""

MAX_VALUES = 200
"""A column with more distinct values than this is a measurement, not a set of categories."""

USUAL_THRESHOLDS = {"z": LOW_Z, "host_mass": MASS_STEP}


@dataclass(frozen=True, eq=False)
class Split:
    """One way to divide its family's rows."""

    label: str
    sides: Sides
    """(n,): the subset's mask, or in a family of kind "groups" each row's group, from 0."""
    details: SplitDetails = field(default_factory=lambda: SplitDetails())
    phrase: str = ""
    """What follows "the 20 supernovae" in a sentence about the subset."""
    opposite: tuple[str, str] | None = None
    """The label and the phrase of the other side, where that is more than "the rest"."""

    @property
    def groups(self) -> int:
        return int(self.sides.max()) + 1


class Division(NamedTuple):
    """A split as a division of the whole catalogue."""

    group: Sides
    """(N,): each row's group, or −1 if it is left out. In a two-way split, 1 is the subset."""
    two_way: bool

    @property
    def rows(self) -> Bools:
        """The rows that take part."""
        return np.asarray(self.group >= 0)

    def parts(self, systematic: bool) -> list[tuple[Bools, int]]:
        """Return each group's mask and model: 0, or with `systematic` 1 for a two-way subset."""
        own = systematic and self.two_way
        return [(self.group == k, k if own else 0) for k in range(self.group.max() + 1)]


@dataclass
class Family:
    """Splits of the same rows, and those that could not be made."""

    kind: Kind
    column: str | None
    title: str
    rows: Bools
    """(N,): the n rows of the catalogue that take part."""
    missing: int = 0
    splits: list[Split] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    caution: str | None = None
    """Why it may not decide the verdict, if it may not."""

    def divisions(self) -> list[Division]:
        """Return its splits as divisions of the whole catalogue."""
        groups = np.full((len(self.splits), len(self.rows)), -1, dtype=np.int16)
        groups[:, self.rows] = [split.sides for split in self.splits]
        return [Division(group, self.kind != "groups") for group in groups]

    def skip(self, reason: str, label: str | None = None, size: int | None = None) -> None:
        """Record that one split, or with no label the whole family, was not tested."""
        self.skipped.append({"family": self.title, "label": label, "size": size, "reason": reason})

    def keep(self, usable: Bools, reason: str) -> None:
        """Move the splits that are not `usable`, (T,), to those skipped."""
        for split in compress(self.splits, ~usable):
            self.skip(reason, split.label)
        self.splits = list(compress(self.splits, usable))

    def offer(self, split: Split, min_size: int) -> None:
        """Add a two-way split, or record that a side is too small."""
        label, mask, size = split.label, split.sides, int(split.sides.sum())
        if size < min_size:
            self.skip(_too_few("It has", size, min_size), label, size)
        elif len(mask) - size < min_size:
            self.skip(_too_few("It leaves", len(mask) - size, min_size), label, size)
        else:
            self.splits.append(split)


def _too_few(subject: str, size: int, min_size: int) -> str:
    return f"{subject} {size} row{'' if size == 1 else 's'}, and a group needs {min_size}."


@dataclass(frozen=True)
class Rules:
    """What the method asks of a split."""

    min_size: int = 10
    min_list_size: int = 1
    """The user's own list is tested wherever R is defined, however short it is."""
    symmetric: bool = True
    """False where the subset has a model of its own, so that both sides must have a turn."""
    supernovae: bool = True
    """False for another observable, to which `USUAL_THRESHOLDS` mean nothing."""


def build(columns: Columns, settings: SplitSettings, rules: Rules) -> list[Family]:
    """Return every family that the settings ask for; some may hold no usable split."""
    present = columns.present
    families = [by_value(columns, c, rules) for c in expand(settings.values, "survey", present)]
    usual = USUAL_THRESHOLDS if rules.supernovae and wants_default(settings.thresholds) else {}
    swept = {columns.spelling(c): c for c in expand(settings.thresholds, "z", present)}
    for name, column in swept.items():
        families.append(by_threshold(columns, column, settings.steps, rules, usual.get(name)))
    for column, cut in usual.items():
        if column in present and column not in swept:
            families.append(by_threshold(columns, column, 0, rules, cut))
    if settings.hemispheres or (settings.hemispheres is None and {"ra", "dec"} <= set(present)):
        families.append(by_hemisphere(columns, settings.directions, rules))
    for label, names in (settings.lists or {}).items():
        families.append(by_name(columns, str(label), names, rules))
    families += [by_group(columns, g, rules) for g in expand(settings.groups, "survey", present)]
    return families


def by_value(columns: Columns, column: str, rules: Rules) -> Family:
    """Each value against the rest. Rows without a value are always among the rest."""
    labels, codes = columns.categories(column)
    everything = np.ones(len(codes), dtype=bool)
    title = f"Each {column} against the rest"
    family = Family("values", column, title, everything, missing=int(np.sum(codes < 0)))
    if _categorical(family, labels):
        names = survey_names(columns.catalogue, columns.spelling(column))
        for code, value in enumerate(labels):
            label = names.get(value, f"{column} = {value}")
            survey = names.get(value, f"survey {value}" if column == "survey" else None)
            phrase = f"of {survey}" if survey else f"with {label}"
            family.offer(Split(label, codes == code, {"value": value}, phrase), rules.min_size)
    return family


def by_threshold(
    columns: Columns, column: str, steps: int, rules: Rules, usual: float | None = None
) -> Family:
    """Below against above, at `steps` thresholds and a `usual` one.

    Rows without a value are left out.
    """
    values = columns.numbers(column)
    known = ~np.isnan(values)
    values, name = values[known], column if column == "z" else column_label(column)
    family = Family("threshold", column, f"Threshold in {column}", known, int(np.sum(~known)))
    cuts = geometry.thresholds(values, steps, rules.min_size) if steps else []
    if usual is not None:
        cuts = sorted([usual, *(c for c in cuts if np.any((values <= c) != (values <= usual)))])
    for cut in cuts:
        text = repr(cut).removesuffix(".0")
        labels = {"below": f"{column} ≤ {text}", "above": f"{column} > {text}"}
        for side, other in (("below", "above"), ("above", "below"))[: 1 if rules.symmetric else 2]:
            mask = values <= cut if side == "below" else values > cut
            details, opposite = SplitDetails(threshold=cut, side=side), labels[other]
            words = [
                f"with {name}{label.removeprefix(column)}" for label in (labels[side], opposite)
            ]
            split = Split(labels[side], mask, details, words[0], (opposite, words[1]))
            family.offer(split, rules.min_size)
    if steps and not family.splits:
        family.skip(
            f"No threshold leaves {rules.min_size} rows on each side; {len(values)} have a value."
        )
    return family


def by_hemisphere(columns: Columns, directions: int, rules: Rules) -> Family:
    """One half of the sky against the other. Rows without a position are left out."""
    vectors = columns.sky()
    known = ~np.isnan(vectors[:, 0])
    family = Family("hemispheres", None, "Hemispheres", known, int(np.sum(~known)))
    if known.sum() < 2 * rules.min_size:
        family.skip(f"Only {known.sum()} rows have a position on the sky.")
        return family
    poles = geometry.poles(directions)
    for pole in poles if rules.symmetric else np.concatenate([poles, -poles]):
        ra, dec = geometry.coordinates(pole)
        mask, details = vectors[known] @ pole > 0, SplitDetails(ra=ra, dec=dec)
        label, phrase = _hemisphere(pole)
        family.offer(Split(label, mask, details, phrase, _hemisphere(-pole)), rules.min_size)
    return family


def _hemisphere(pole: Floats) -> tuple[str, str]:
    """Return the label and the phrase of the half of the sky about a pole."""
    ra, dec = geometry.coordinates(pole)
    label = f"towards RA {ra:.1f}°, Dec {dec:+.1f}°"
    return label, f"in the hemisphere {label}"


def by_name(columns: Columns, label: str, names: Names, rules: Rules) -> Family:
    """The named supernovae against the rest."""
    mask = _named(columns.catalogue, label, names)
    family = Family("list", None, f"List {label}", np.ones_like(mask))
    family.offer(Split(label, mask, phrase=f"of the list “{label}”"), rules.min_list_size)
    return family


def _named(catalogue: Catalogue, label: str, names: Names) -> Bools:
    """Return the mask (N,) of every row of the named supernovae."""
    names = read_names(names) if isinstance(names, str | PathLike) else names
    wanted = list(dict.fromkeys(str(name).strip() for name in names))
    if not wanted:
        raise InputError(f"The list {label!r} holds no names.")
    # A list may name an outlier that was taken out to repeat the tests.
    known = {*catalogue.names.tolist(), *catalogue.source.get("outliers_removed", [])}
    if unknown := [name for name in wanted if name not in known]:
        more = f" and {len(unknown) - 20} more" if len(unknown) > 20 else ""
        raise InputError(
            f"The list {label!r} names {', '.join(map(repr, unknown[:20]))}{more}, which the "
            "catalogue does not hold (after any cuts). Names are matched exactly."
        )
    return catalogue.supernovae.whole(np.isin(catalogue.names, wanted))


def by_group(columns: Columns, grouping: Grouping, rules: Rules) -> Family:
    """All groups at once. Rows without a value, and groups that are too small, are left out."""
    if isinstance(grouping, Mapping):
        column, labels, codes = _binned(columns, grouping)
    else:
        column, (labels, codes) = grouping, columns.categories(grouping)
        names = survey_names(columns.catalogue, columns.spelling(column))
        labels = [names.get(value, f"{column} = {value}") for value in labels]
    sizes = np.bincount(codes[codes >= 0], minlength=len(labels))
    kept = np.flatnonzero(sizes >= rules.min_size)
    title = f"All groups of {column} at once"
    family = Family("groups", column, title, np.isin(codes, kept), int(np.sum(codes < 0)))
    if not _categorical(family, labels):
        return family
    if len(kept) < 2:
        family.skip(f"Fewer than two groups have {rules.min_size} rows.")
        return family
    for code in np.flatnonzero(sizes < rules.min_size):
        size = int(sizes[code])
        family.skip(_too_few("It has", size, rules.min_size), labels[code], size)
    kept = kept[np.argsort(-sizes[kept], kind="stable")]  # the largest is group 0
    renumbered = np.zeros(len(labels), dtype=int)
    renumbered[kept] = np.arange(len(kept))
    members = [Group(label=labels[code], size=int(sizes[code])) for code in kept]
    label = f"{len(kept)} groups of {column}"
    family.splits.append(Split(label, renumbered[codes[family.rows]], {"groups": members}))
    return family


def _binned(columns: Columns, grouping: Mapping[str, Any]) -> tuple[str, list[str], Ints]:
    """Cut a numeric column into (low, high] bins, with an open bin at each end."""
    try:
        column, edges = grouping["column"], [float(edge) for edge in grouping["edges"]]
    except (KeyError, TypeError, ValueError):
        edges = []
    if len(grouping) != 2 or not edges or not np.all(np.diff([-np.inf, *edges, np.inf]) > 0):
        raise InputError(
            "A grouping needs a column and increasing edges, as in "
            f"{{column: z, edges: [0.1, 0.5]}}, not {dict(grouping)}."
        )
    values = columns.numbers(column)
    inner = [f"{low:g} < {column} ≤ {high:g}" for low, high in pairwise(edges)]
    labels = [f"{column} ≤ {edges[0]:g}", *inner, f"{column} > {edges[-1]:g}"]
    return column, labels, np.where(np.isnan(values), -1, np.searchsorted(edges, values))


def _categorical(family: Family, labels: list[str]) -> bool:
    """Say whether a column's values can serve as groups, and record the reason if not."""
    if not labels:
        family.skip("No row has a value.")
    elif len(labels) > MAX_VALUES:
        family.skip(
            f"The column has {len(labels)} distinct values, more than {MAX_VALUES}. "
            "Sweep a threshold along it instead."
        )
    return 0 < len(labels) <= MAX_VALUES
