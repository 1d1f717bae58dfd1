"""The vectors that the search tries: steps, slopes, categories, seasons, pairs and the sky."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, product
from typing import Literal, TypeAlias

import numpy as np

from irobust.arrays import Bools, Floats
from irobust.catalogue.columns import DATES, Columns
from irobust.catalogue.surveys import survey_names
from irobust.dependence import geometry
from irobust.dependence.properties import COLOUR, HOST_MASS, LOW_Z, MASS_STEP, STRETCH, VELOCITY
from irobust.labels import column_label, key, number
from irobust.models.distances import SPEED_OF_LIGHT, Contents, hubble_distance, luminosity_distance

#: A "step" is the offset of some rows, a "drift" their slope in redshift, and a "bend" a change
#: of slope.
Shape: TypeAlias = Literal["step", "drift", "slope", "bend", "velocity", "dipole", "flow"]

#: Where the field divides its supernovae.
USUAL_CUTS = {"z": LOW_Z, "hostlogssfr": -11.0, "hostddlr": 1.0}
USUAL_CUTS |= dict.fromkeys(HOST_MASS, MASS_STEP)
#: To be named, a template must lower χ² by this much more than a plain slope would. The values
#: grow with the number of choices that it hides, such as a threshold or an axis.
CATEGORY_COST, THRESHOLD_COST, AXIS_COST, COMPOUND_COST = 1.0, 2.0, 4.0, 5.0

#: A template's score is lowered by this times its cost, so that the likely ones get more of the
#: false alarms.
_HANDICAP = 0.1

AXES = 24
_STEPS, _CLIP, _MOST_CATEGORIES = 9, 0.01, 60
#: Whole numbers that label groups, and have no order.
_LABELS = ("survey", "sample", "set", "field", "season")
#: What tables write for a magnitude that they do not have.
_HIGH_SENTINELS = (99.0, 999.0, 9999.0)
_YEAR, _YEAR_2000 = 365.25, 51_544.0


@dataclass(frozen=True, eq=False)
class Variable:
    """Something that is known of each row."""

    #: The catalogue's columns that it comes from, or "z", or "sky".
    columns: tuple[str, ...]
    title: str
    #: (N,) a number, or the index of one of the `categories`; NaN where it is unknown.
    values: Floats
    categories: Sequence[str] = ()

    @property
    def known(self) -> Bools:
        return np.asarray(~np.isnan(self.values))


@dataclass(frozen=True, eq=False)
class Template:
    """One way in which the residuals might depend on a variable."""

    shape: Shape
    variable: Variable
    #: For tables, as "host mass > 10".
    label: str
    #: (N,) what an amplitude of 1 adds to each row. For a step, it is the mask.
    vector: Floats | Bools
    #: (N,) the rows that take part. The others share a free offset.
    known: Bools
    #: What follows "the 20 supernovae" in a sentence about its rows.
    phrase: str = ""
    #: (m, N) vectors that are fitted along with it, as a drift's step is.
    companions: Sequence[Floats | Bools] = ()
    cost: float = 0.0
    #: Whether it is a step that the field, or the user, would try first. It then has no handicap.
    favoured: bool = False
    #: For a dipole or a bulk flow, (3, N) the templates along the three equatorial axes.
    components: Floats | None = None

    @property
    def handicap(self) -> float:
        return 0.0 if self.favoured else _HANDICAP * self.cost

    @property
    def mask(self) -> Bools | None:
        """Its rows, if it is a step or a drift."""
        rows = self.companions[0] if self.shape == "drift" else self.vector
        return rows.astype(bool) if self.shape in ("step", "drift") else None

    @property
    def offsets(self) -> list[Bools]:
        """The offsets that are always free, so that only differences among its own rows count."""
        return [self.known, ~self.known]

    @property
    def vectors(self) -> Floats:
        """(k, N) all that describes it once it has been found."""
        own = [self.vector, *self.companions] if self.components is None else self.components
        return np.array(own, dtype=float)


def build(columns: Columns, names: Sequence[str], least: int, sky: bool = False) -> list[Template]:
    """Return the templates of some columns, and with `sky` a dipole and a bulk flow.

    Each side of a step has at least `least` rows.
    """
    variables = [each for name in names if (each := variable(columns, name))]
    found: list[Template] = []
    for each in variables:
        found += _values(each) if each.categories else _along(each)
        if key(each.columns[0]) in DATES and not each.categories:
            found += _seasons(each)
        elif key(each.columns[0]) in VELOCITY and not each.categories:
            found.append(_velocity(columns, each))
    numeric = {key(each.columns[0]): each for each in reversed(variables) if not each.categories}
    main = [
        next((numeric[k] for k in keys if k in numeric), None)
        for keys in (COLOUR, STRETCH, HOST_MASS)
    ]
    redshift = [Variable(("z",), "redshift", columns.catalogue.z)]
    for first, second in combinations([*filter(None, main), *redshift], 2):
        found += _quadrants(first, second)
    if sky:
        found += _sky(columns, least)
    return distinct(each for each in found if _large_enough(each, least))


def distinct(templates: Iterable[Template], taken: Sequence[Template] = ()) -> list[Template]:
    """Leave out each step that divides the rows as an earlier one does, or one that is `taken`."""
    kept: dict[object, Template] = {}
    for each in [*taken, *templates]:
        mask = each.vector.astype(bool)
        sides = frozenset(np.packbits(side).tobytes() for side in (mask, each.known & ~mask))
        kept.setdefault(sides if each.shape == "step" else each, each)
    return [each for each in kept.values() if each not in taken]


def variable(columns: Columns, column: str) -> Variable | None:
    """Read a column as numbers or as categories. One that has a single value is of no use."""
    title = column_label(column)
    if columns.is_numeric(column) and not any(word in key(column) for word in _LABELS):
        values = columns.numbers(column)
        if column != "z" and (high := np.isin(values, _HIGH_SENTINELS)).any():
            rest = values[~high & ~np.isnan(values)]
            values[high & (values > 1.5 * np.abs(rest).max(initial=0))] = np.nan
        return (
            Variable((column,), title, values)
            if len(np.unique(values[values == values])) > 1
            else None
        )
    labels, codes = columns.categories(column)
    names = survey_names(columns.catalogue, column)
    if len(labels) < 2 or len(labels) > max(_MOST_CATEGORIES, len(codes) // 10):
        return None
    if "VOID" in labels:  # SNANA's word for no field
        codes = np.where(codes == labels.index("VOID"), -1, codes)
    named = [names.get(label, f"{title} {label}") for label in labels]
    return Variable((column,), title, np.where(codes < 0, np.nan, codes), named)


def _values(of: Variable, cost: float = CATEGORY_COST) -> Iterator[Template]:
    """Set each category against the other rows that have one."""
    sizes = np.bincount(of.values[of.known].astype(int), minlength=len(of.categories))
    for code in np.argsort(sizes, kind="stable"):  # of two that are alike, the first is kept
        label = of.categories[code]
        yield Template("step", of, label, of.values == code, of.known, f"of {label}", cost=cost)


def _along(of: Variable) -> Iterator[Template]:
    """Yield a slope, and steps at the deciles and at any usual cut.

    Colour and stretch may also have a slope on one side of a quartile, or bend at their median.
    """
    known, values, name = of.known, of.values[of.known], key(of.columns[0])
    low, middle, high = np.quantile(values, [_CLIP, 0.5, 1 - _CLIP])
    clipped, label = np.nan_to_num(of.values.clip(low, high), nan=middle), f"slope in {of.title}"
    if len(np.unique(values)) > 2 and name != "z":
        yield Template("slope", of, label, clipped - middle, known)
    if name in COLOUR + STRETCH:
        for cut in _round_cuts(values, 3):
            for side, mask in _sides(of, cut):
                own = partial(Template, phrase=f"for {side}", cost=AXIS_COST)
                yield own("slope", of, f"{label} for {side}", (clipped - cut) * mask, known)
        above, phrase = np.maximum(clipped - middle, 0), f"{of.title} = {number(middle, '.2g')}"
        own = partial(Template, companions=[clipped - middle], cost=COMPOUND_COST)
        yield own("bend", of, f"bend in {of.title}", above, known, phrase)
    usual = [USUAL_CUTS[name]] if name in USUAL_CUTS else []
    for cut in usual + _round_cuts(values, _STEPS):
        side, mask = min(_sides(of, cut), key=lambda pair: pair[1].sum())
        cost = CATEGORY_COST if cut in usual else THRESHOLD_COST
        yield Template("step", of, side, mask, known, f"with {side}", cost=cost)


def _round_cuts(values: Floats, count: int) -> list[float]:
    """Return up to `count` cuts that are evenly spaced in rank, as round numbers."""
    cuts = geometry.thresholds(values, count, 1)
    spread = np.subtract(*np.quantile(values, [0.75, 0.25]))
    if not spread or len(np.unique(values)) < 3 * _STEPS:
        return cuts
    return list(dict.fromkeys(round(cut, 1 - math.floor(math.log10(spread))) for cut in cuts))


def _sides(of: Variable, cut: float) -> list[tuple[str, Bools]]:
    text = number(cut, ".10g")
    return [(f"{of.title} ≤ {text}", of.values <= cut), (f"{of.title} > {text}", of.values > cut)]


def _seasons(dates: Variable) -> Iterator[Template]:
    """Yield the years that begin when supernovae are fewest, and the calendar years."""
    days = np.where(dates.values > 2_400_000, dates.values - 2_400_000.5, dates.values)
    years = 2000 + (days - _YEAR_2000) / _YEAR
    months = np.bincount((years[dates.known] % 1 * 12).astype(int), minlength=12)
    for start in dict.fromkeys([(np.argmin(months + np.roll(months, 1)) / 12).item(), 0.0]):
        present, codes = np.unique(np.floor(years - start)[dates.known], return_inverse=True)
        values = np.full(len(years), np.nan)
        values[dates.known] = codes
        labels = [
            f"the season {year:.0f}–{(year + 1) % 100:02.0f}" if start else f"the year {year:.0f}"
            for year in present
        ]
        yield from _values(Variable(dates.columns, "season", values, labels), THRESHOLD_COST)


def _quadrants(first: Variable, second: Variable) -> Iterator[Template]:
    """Divide each of two variables in half, or at its usual cut. Dust and age mark the reddest and
    the fastest supernovae, so colour and stretch are also divided at their outer fifth.
    """

    def halves(of: Variable) -> list[list[tuple[str, Bools]]]:
        values, name = of.values[of.known], key(of.columns[0])
        cuts, fifths = _round_cuts(values, 1), _round_cuts(values, 4)
        if name in HOST_MASS and 0.2 < np.mean(values > MASS_STEP) < 0.8:
            cuts = [MASS_STEP]
        cuts += fifths[-1:] if name in COLOUR else fifths[:1] if name in STRETCH else []
        return [_sides(of, cut) for cut in cuts]

    columns, title = first.columns + second.columns, f"{first.title} and {second.title}"
    for one, other in product(halves(first), halves(second)):
        labels = [f"{a} and {b}" for (a, _), (b, _) in product(one, other)]
        codes = np.where(first.known & second.known, 2 * one[1][1] + other[1][1], np.nan)
        for each in _values(Variable(columns, title, codes, labels), COMPOUND_COST):
            yield replace(each, phrase=f"with {each.label}")


def _per_velocity(z: Floats) -> Floats:
    """Return the magnitudes by which 1 km/s of uncorrected recession brightens a supernova."""
    usual = Contents(np.array([0.3]), np.array([0.7]))
    ratio = (1 + z) ** 2 * hubble_distance(usual, z)[0] / luminosity_distance(usual, z)[0]
    return np.asarray(5 / np.log(10) * ratio / SPEED_OF_LIGHT)


def _velocity(columns: Columns, of: Variable) -> Template:
    """The amplitude is the share by which the corrections are too large."""
    z, recession = columns.catalogue.z, of.values
    if (cmb := columns.find("zcmb")) and columns.is_numeric(cmb):  # releases differ in the sign
        recession = recession * (np.sign(np.nansum(recession * (columns.numbers(cmb) - z))) or 1)
    effect = Variable(of.columns, "velocity correction [mag]", recession * _per_velocity(z))
    return Template(
        "velocity", effect, "velocity corrections", np.nan_to_num(effect.values), of.known
    )


def _sky(columns: Columns, least: int) -> Iterator[Template]:
    """Yield a dipole in magnitudes, and a bulk flow in km/s, along each axis."""
    directions = columns.sky().T
    known = ~np.isnan(directions[0])
    if known.sum() < 2 * least:
        return
    dipole = np.nan_to_num(directions)
    flow = -dipole * _per_velocity(columns.catalogue.z)
    for pole in geometry.poles(AXES):
        place = geometry.towards(pole)
        of = Variable(("sky",), f"cosine of the angle from {place}", pole @ directions)
        along = partial(Template, variable=of, known=known, cost=AXIS_COST)
        yield along("dipole", label=f"dipole, {place}", vector=pole @ dipole, components=dipole)
        yield along("flow", label=f"bulk flow, {place}", vector=pole @ flow, components=flow)


def _large_enough(template: Template, least: int) -> bool:
    size, known = int(np.count_nonzero(template.vector)), int(template.known.sum())
    return min(size, known - size if template.shape == "step" else known // 2) >= least
