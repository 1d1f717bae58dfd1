"""What `impact` returns."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, TypedDict

import numpy as np

from irobust.checks.impact.comparison import Change
from irobust.checks.impact.interpolation import Nodes
from irobust.checks.impact.pulls import Pulls
from irobust.checks.impact.refits import Solution
from irobust.fitting import Fit
from irobust.fitting.linear import LinearFit
from irobust.mocks.significance import detects
from irobust.outside.likelihood import OutsideSummary
from irobust.storage.documents import plain

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Refit:
    """A fit to some rows and the outside data. What is undefined is NaN."""

    #: The number of rows in the fit.
    n: int
    #: The best value of each parameter.
    parameters: dict[str, float]
    #: Their Gauss-Newton errors; NaN at the edge of the domain.
    errors: dict[str, float]
    #: The least chi2, of the rows and the outside data.
    chi2: float
    #: Its degrees of freedom.
    dof: int
    #: Whether the best fit lies on the edge of the model's domain.
    at_edge: bool = False
    #: The parameters that these data do not measure; see `Fit.unconstrained`.
    unconstrained: tuple[str, ...] = ()
    #: chi2 of flat LCDM less that of flat w0-wa, with BAO or the CMB, or if the model is flat_w0wa.
    delta_chi2: float = math.nan
    #: The preference for w0-wa in Gaussian sigma, from `delta_chi2` with 2 degrees of freedom.
    sigma: float = math.nan
    #: How far the parameters have moved together, in this fit's errors: the root of how much worse
    #: the whole catalogue's best fit is for these data than their own.
    movement: float = math.nan


@dataclass(frozen=True, kw_only=True)
class SubsetImpact(Refit):
    """The fit without one subset, and what that subset does to the whole catalogue's fit."""

    label: str
    #: The number of rows in the subset.
    size: int
    #: A free offset of the subset, fitted with all the rows, in mag. Positive is fainter.
    step: float
    #: Its Gauss-Newton error, with the parameters and the common offset free.
    step_error: float
    #: The root mean square of the movement, if the subset agrees with the rest.
    expected_movement: float
    #: The standard deviation of each parameter's change, if the subset agrees with the rest.
    expected_shifts: dict[str, float]
    #: Whether the subset was picked for its residuals. Its movement then has no p-value.
    post_hoc: bool
    #: The chance of so large a movement, had this been the only subset.
    p_local: float
    #: The same, corrected for the look-elsewhere effect of all the subsets.
    p_value: float
    #: Why there is no fit without the subset, as a sentence; None if there is one.
    problem: str | None = None

    @property
    def more_than_expected(self) -> bool:
        """Whether the parameters move further than the loss of those rows explains, at 5%."""
        return detects(self.p_value)


@dataclass(frozen=True, kw_only=True)
class TemplateImpact(Refit):
    """The fit of all the rows with a free multiple of one template."""

    label: str
    #: Its amplitude and the error, by model: the impact's own, and with `delta_chi2` both of its.
    amplitudes: dict[str, tuple[float, float]]
    #: The share of the template's chi2 that each of those models can absorb.
    absorbed: dict[str, float]
    #: The models that absorb so much that they mimic it: they widen its error fivefold or more.
    mimicked_by: list[str]
    #: The amplitude nearest to zero that, if fixed, would leave a preference for w0-wa of 2 sigma.
    #: It is zero if the preference is no higher, and NaN if none up to 1 mag rms would do.
    size_for_two_sigma: float


@dataclass(frozen=True)
class Tension:
    """How far the catalogue and the outside data disagree under flat LCDM."""

    #: The root of their joint chi2 less the chi2 of each alone. It has one degree of freedom.
    sigma: float
    #: Omega_m and its error from each alone.
    catalogue: tuple[float, float]
    outside: tuple[float, float]
    #: The preference for w0-wa of the outside data alone; NaN if they are too few.
    delta_chi2_outside: float


class ImpactSummary(TypedDict):
    """An `Impact` in strict JSON values: what is undefined is None."""

    format_version: int
    #: The model's name.
    model: str
    #: The outside data that were used, and their chi2 at the whole catalogue's fit.
    outside: OutsideSummary
    #: The fields of `Refit`, for the whole catalogue.
    whole: dict[str, Any]
    #: The fields of `SubsetImpact`, and "more_than_expected", for each subset.
    subsets: list[dict[str, Any]]
    #: The least corrected p-value of a movement.
    p_value: float | None
    #: The label of the most influential subset; see `Impact.ranked`.
    most_influential: str | None
    #: The fields of `TemplateImpact` for each template, of `Refit`, and of `Tension`.
    templates: list[dict[str, Any]]
    allowing: dict[str, Any] | None
    tension: dict[str, Any] | None


@dataclass(frozen=True, eq=False)
class Impact(Mapping[str, SubsetImpact]):
    """Maps each subset's label to its `SubsetImpact`."""

    #: The fit of the whole catalogue and the outside data.
    fit: Fit = field(repr=False)
    #: The same in the form that each subset has, with its `delta_chi2`, and each subset's fit.
    whole: Refit
    subsets: dict[str, SubsetImpact] = field(repr=False)
    #: Each row's leave-one-out pull on each parameter.
    pulls: Pulls = field(repr=False)
    #: The minimum without each subset that has one, and under None that with all rows.
    solutions: dict[str | None, Solution] = field(repr=False)
    #: With these, the solutions' chi2 can be evaluated for contours.
    nodes: Nodes = field(repr=False)
    #: What each template does.
    templates: dict[str, TemplateImpact] = field(default_factory=dict, repr=False)
    #: None unless outside data measure Omega_m.
    tension: Tension | None = None
    #: The fit that allows for all the `findings` at once, if there are any.
    allowing: Refit | None = None
    findings: Change = field(default=Change(), repr=False)
    #: The whole catalogue's fit, moved to the minimum of `allowing` if that has one.
    _final: Fit | None = field(default=None, repr=False)

    def __getitem__(self, label: str) -> SubsetImpact:
        return self.subsets[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self.subsets)

    def __len__(self) -> int:
        return len(self.subsets)

    @property
    def p_value(self) -> float:
        """The least corrected p-value of a movement; NaN if none was tested."""
        return min((s.p_value for s in self.values() if s.p_value > 0), default=math.nan)

    @property
    def most_influential(self) -> str | None:
        """The label of the first of the `ranked` subsets."""
        return next((each.label for each in self.ranked()), None)

    @cached_property
    def scatter_errors(self) -> dict[str, tuple[float, float]]:
        """Each parameter's error as stated and under the observed scatter, with the findings."""
        change = self.findings
        linear = LinearFit.of(self._final or self.fit).freeing(np.array(change.free))
        linear = linear.less(np.broadcast_to(change.shift, len(linear.catalogue)))
        linear = linear if change.dropped is None else linear.without(change.dropped)
        pairs = zip(*(each.tolist() for each in linear.parameter_errors()), strict=True)
        return dict(zip(self.fit.model.parameters, pairs, strict=True))

    def ranked(self) -> list[SubsetImpact]:
        """Return the subsets that leave a fit, from the most influential.

        In flat w0-wa that is the one that changes the preference `sigma` most, and in any other
        model the one with the largest movement. Those with over half of the rows come last.
        """

        def order(subset: SubsetImpact) -> tuple[bool, float]:
            change = abs(subset.sigma - self.whole.sigma)
            evolving = self.fit.model.name == "flat_w0wa" and not math.isnan(change)
            return subset.size > subset.n, -(change if evolving else subset.movement)

        return sorted((each for each in self.values() if not each.problem), key=order)

    def as_dict(self) -> ImpactSummary:
        """Return all but the pulls, as strict JSON values."""
        outside = self.fit.outside
        unused: OutsideSummary = {"bao": None, "cmb": None, "constraint": None}
        return {
            "format_version": FORMAT_VERSION,
            "model": self.fit.model.name,
            "outside": outside.as_dict(self.fit.theta) if outside else unused,
            "whole": plain(asdict(self.whole)),
            "subsets": [
                plain({"label": label, **asdict(s), "more_than_expected": s.more_than_expected})
                for label, s in self.items()
            ],
            "p_value": plain(self.p_value),
            "most_influential": self.most_influential,
            "templates": [plain(asdict(each)) for each in self.templates.values()],
            "allowing": plain(self.allowing and asdict(self.allowing)),
            "tension": plain(self.tension and asdict(self.tension)),
        }
