"""The search of all the columns: what decides, what is searched apart, and what is ruled out."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from irobust.catalogue.columns import Columns
from irobust.checks.splits.result import Association, Limit
from irobust.checks.splits.settings import SplitSettings
from irobust.checks.splits.subsets import Subset
from irobust.dependence import geometry, templates
from irobust.dependence.measurement import Measured, all_vectors, estimates
from irobust.dependence.profiles import Profile, profile
from irobust.dependence.properties import CAUTIONS, COLOUR, STRETCH, Kind, kinds, original
from irobust.dependence.search import Found, Search
from irobust.dependence.templates import Shape, Template
from irobust.dependence.wording import describe, name_of
from irobust.fitting import Fit, refit
from irobust.fitting.linear import LinearFit
from irobust.labels import key

#: What is searched apart gets no more flips than this, and is mentioned at this level.
_FLIPS_APART, _LEVEL_APART = 4999, 0.01
_PROFILES = 4


class ColumnSearch:
    """The templates of a fitted catalogue's columns, beside those of its directed subsets.

    Attributes:
        kinds: The kind of each column.
    """

    def __init__(self, best: Fit, settings: SplitSettings, least: int) -> None:
        self._best, self._settings, self._least = best, settings, least
        self.columns, declared = Columns(best.catalogue), settings.properties or ()
        declared = [declared] if isinstance(declared, str) else declared
        self._declared = [original(self.columns, name) for name in declared]
        self.kinds = kinds(self.columns, self._declared, supernovae=best.model.supernovae)

    def caution(self, column: str | None) -> str | None:
        """Say why a split that the user asked for may not decide the verdict, if it may not."""
        kind = column and self.kinds[original(self.columns, column)]
        return CAUTIONS[kind] if kind in ("brightness", "uncorrected") else None

    @cached_property
    def sky(self) -> bool:
        """Whether a dipole and a bulk flow are tried."""
        settings, supernovae = self._settings, self._best.model.supernovae
        return (
            settings.search
            and settings.hemispheres is not False
            and supernovae
            and self.columns.has_sky
        )

    def searched(self, kind: Kind) -> list[str]:
        """Return the columns of one kind that are searched. The splits have redshift and survey."""
        names = [name for name, own in self.kinds.items() if own == kind]
        if kind == "brightness" or not self._settings.search:
            names = [name for name in names if name in self._declared]
        others = (name for name in names if name not in ("z", "survey"))
        return [name for name in others if templates.variable(self.columns, name)]

    def templates(self, kind: Kind) -> list[Template]:
        """Return the templates of the columns of one kind."""
        sky = self.sky and kind == "property"
        return templates.build(self.columns, self.searched(kind), self._least, sky)

    def apart(
        self, asked: Sequence[Subset], found: Sequence[Found], seed: int
    ) -> list[tuple[Template, Association]]:
        """Search each kind of column that may not decide, once the findings have been fitted."""
        best, rows, mentioned = self._best, len(self._best.catalogue), []
        for kind, caution in CAUTIONS.items():
            own = [
                each.templates(self.columns)[0] for each in asked if each.family.caution == caution
            ]
            if not (tried := own + self.templates(kind)):
                continue
            if found and best is self._best:
                best = refit(best, all_vectors([each.template for each in found], rows))
            for each in Search(
                best, tried, seed, _LEVEL_APART, _FLIPS_APART, most_findings=1
            ).found:
                described = describe(each, best.catalogue, best.terms, residuals=False)
                mentioned.append((each.template, Association(**described, caution=caution)))
        return mentioned

    def limits(self, deciding: Sequence[Template]) -> list[Limit]:
        """Measure the slopes in colour and stretch, and the least constrained dipole and flow."""
        tried = [*deciding, *self.templates("uncorrected")]
        slopes = [
            each
            for each in tried
            if each.shape == "slope"
            and not each.phrase
            and key(each.variable.columns[0]) in COLOUR + STRETCH
        ]
        chosen = slopes + self._axes(tried, "dipole") + self._axes(tried, "flow")
        found: dict[str, Limit] = {}
        for each, estimate in zip(chosen, estimates(self._best, chosen), strict=True):
            column = each.variable.columns[0]
            what = (
                each.shape if column == "sky" else "colour" if key(column) in COLOUR else "stretch"
            )
            if estimate and estimate.excluded > (found[what]["excluded"] if what in found else 0):
                found[what] = {
                    "what": what,
                    "label": each.label,
                    "value": estimate.value,
                    "error": estimate.error,
                    "excluded": estimate.excluded,
                    "caution": None if column == "sky" else self.caution(column),
                }
        return list(found.values())

    def _axes(self, tried: Sequence[Template], shape: Shape) -> list[Template]:
        """Return the dipoles or the flows, and one more along the least constrained axis.

        Where some axis is not constrained at all there is no limit, and so none is returned.
        """
        own = [each for each in tried if each.shape == shape]
        if not own or (parts := own[0].components) is None:
            return []
        linear = LinearFit.of(self._best).freeing(np.array(own[0].offsets))
        if np.isnan(covariance := linear.amplitudes(parts).covariance).any():
            return []
        axis = np.linalg.eigh(covariance)[1][:, -1]
        axis *= np.copysign(1, axis[2])
        label = f"{name_of(own[0])[0]}, {geometry.towards(axis)}"
        return [*own, replace(own[0], label=label, vector=axis @ parts)]


def strongest_profiles(
    linear: LinearFit, first: Sequence[Template], measured: Measured
) -> list[Profile]:
    """Bin the residuals along the `first` templates' variables, and then along the strongest."""
    costs = np.array([each.cost for each in measured.templates])
    ranked = [measured.templates[t] for t in np.argsort(costs - measured.significance**2)]
    variables: dict[tuple[str, ...], templates.Variable] = {}
    for each in [*first, *ranked]:
        variables.setdefault(each.variable.columns, each.variable)
    if z := variables.get(("z",)):
        variables["z",] = replace(z, title=linear.best.terms.x)
    return [profile(linear, each) for each in list(variables.values())[:_PROFILES]]
