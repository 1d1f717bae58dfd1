"""The distinct two-way splits, as subsets of the whole catalogue."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from irobust.arrays import Bools
from irobust.catalogue.columns import Columns
from irobust.checks.splits.families import Family, Split
from irobust.dependence import templates
from irobust.dependence.properties import original
from irobust.dependence.templates import USUAL_CUTS, Template, Variable
from irobust.labels import key

_COSTS = {
    "list": 0.0,
    "values": templates.CATEGORY_COST,
    "threshold": templates.THRESHOLD_COST,
    "hemispheres": templates.COMPOUND_COST,
}
_DRIFT_COST = 3.0


@dataclass(frozen=True, eq=False)
class Subset:
    """Some rows that are set against the rest. Of a threshold or the sky, the smaller side."""

    #: Unique within a catalogue, as "DES" or "z > 0.8".
    label: str
    #: What follows "the 20 supernovae", as "of DES" or "with z > 0.8".
    phrase: str
    #: (N,) its rows, and all that take part: a row without a value may be on neither side.
    mask: Bools
    rows: Bools
    #: The splits that it stands for, each with -1 if that split names the other side, or else 1.
    splits: list[tuple[Family, Split, int]] = field(default_factory=list)

    @property
    def size(self) -> int:
        """The number of its rows."""
        return int(self.mask.sum())

    @property
    def family(self) -> Family:
        """The first that holds it."""
        return self.splits[0][0]

    def templates(self, columns: Columns) -> tuple[Template, Template]:
        """Return its step, and its slope in redshift with that step fitted too."""
        family, z = self.family, columns.catalogue.z
        of = family.column and templates.variable(columns, original(columns, family.column))
        if not of or bool(of.categories) != (family.kind == "values"):
            names = of.columns if of else ("sky",) * (family.kind == "hemispheres")
            sides = np.where(self.rows, ~self.mask, np.nan)
            of = Variable(names, family.title.lower(), sides, [self.label, "the rest"])
        usual = self.splits[0][1].details.get("threshold", "") == USUAL_CUTS.get(
            key(family.column or "")
        )
        cost = templates.CATEGORY_COST if usual else _COSTS[family.kind]
        step = Template("step", of, self.label, self.mask, self.rows, self.phrase, cost=cost)
        # Rounding would give a slope to a subset that has a single redshift.
        slope = self.mask * (z - z[self.mask].mean()) * (np.ptp(z[self.mask]) > 0)
        drift = replace(step, shape="drift", vector=slope, companions=[self.mask])
        favoured = family.kind != "hemispheres"
        return replace(step, favoured=favoured), replace(drift, cost=cost + _DRIFT_COST)


def distinct_subsets(families: Sequence[Family]) -> list[Subset]:
    """Return the subsets of all the two-way splits. Of two with the same rows, the first stays."""
    found: dict[bytes, Subset] = {}
    labels: set[str] = set()
    for family in families:
        for split in family.splits if family.kind != "groups" else ():
            side, (label, phrase), sign = split.sides, (split.label, split.phrase), 1
            if split.opposite and _is_larger(side):
                side, (label, phrase), sign = ~side, split.opposite, -1
            mask = np.zeros_like(family.rows)
            mask[family.rows] = side
            identity = np.packbits([mask, family.rows]).tobytes()
            if identity not in found:
                while label in labels:
                    label += "′"
                labels.add(label)
                found[identity] = Subset(label, phrase, mask, family.rows)
            found[identity].splits.append((family, split, sign))
    return list(found.values())


def _is_larger(side: Bools) -> bool:
    """Of two equal sides, the one without the first row counts as the larger."""
    return bool(2 * side.sum() + (not side[0]) > len(side))
