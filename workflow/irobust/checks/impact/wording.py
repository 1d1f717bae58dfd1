"""The impact in sentences, for the verdict and the report."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from irobust.checks.impact.answer import sigmas
from irobust.checks.impact.movement import DRAWS
from irobust.checks.impact.result import Impact, Refit, SubsetImpact
from irobust.fitting import Fit
from irobust.labels import listed, model_in_words, number, symbol, with_error
from irobust.mocks.significance import p_text

#: A fit whose chi2 is this unlikely has errors that understate the scatter.
_POOR_FIT = 0.01
_AS_EXPECTED = "subset moves the fit more than expected from the loss of its rows"
_RELEASES = {"desi_dr2": "DESI DR2", "planck_pr4": "Planck PR4"}


class Wording:
    """`names` gives each subset's label in words, such as "the 201 supernovae with z ≤ 0.1".

    `discrepant` holds the label of a directed subset that the splits have found to differ. It is
    spoken of first, although dropping the rows that are right may move the fit further.
    """

    def __init__(
        self, found: Impact, names: Mapping[str, str], discrepant: Collection[str] = ()
    ) -> None:
        self._found, self._names = found, names
        moved = found.ranked()
        self._most = moved[:1]
        self._picked = [each for each in moved if each.post_hoc]
        self._discrepant = [each for each in moved if each.label in discrepant]
        self._unexpected = sorted(
            (each for each in found.values() if each.more_than_expected),
            key=lambda each: (
                each.label not in discrepant,
                each.p_value,
                -each.movement / each.expected_movement,
            ),
        )
        # Of the subsets with half of the rows or fewer, the one whose loss lowers Δχ² most.
        lower = [s for s in moved if s.delta_chi2 < found.whole.delta_chi2 and s.size <= s.n]
        self._weakest = sorted(lower, key=lambda each: each.delta_chi2)[:1]

    def named(self) -> list[SubsetImpact]:
        """Return the subsets that the sentences speak of."""
        return [
            *self._most,
            *self._weakest,
            *self._discrepant,
            *self._picked,
            *self._unexpected[:3],
        ]

    def headline(self) -> str:
        """Return the line of the table under the verdict."""
        if self._unexpected:
            return f"Dropping {self._name(self._unexpected[0])} moves the fit more than expected."
        if math.isnan(self._found.p_value):
            return "There is no directed subset whose effect on the fit can be tested."
        return f"No directed {_AS_EXPECTED}."

    def notes(self) -> tuple[str, ...]:
        """Return one sentence for the verdict, if outside data give a preference to speak of."""
        found = self._found
        if not found.fit.outside or math.isnan(found.whole.delta_chi2):
            return ()
        return (f"With {_outside(found.fit)}, {self._preference()}.",)

    def sentences(self, findings: Sequence[str], misstated: bool) -> list[str]:
        """Say what all the data give, what the findings change, and which subset matters most."""
        found = self._found
        said = [f"The fit of {setting(found.fit)} has {_values(found.whole, found.fit.errors)}."]
        if not math.isnan(found.whole.delta_chi2):
            said.append(f"Flat {self._preference()}.")
        if tension := found.tension:
            alone = tension.delta_chi2_outside
            said.append(
                f"Under flat ΛCDM, the catalogue (Ω_m = {_measured(*tension.catalogue)}) and the "
                f"outside data ({_measured(*tension.outside)}) differ by {tension.sigma:.1f}σ."
                + f" The outside data alone have Δχ² = {alone:.1f}."
                * (not math.isnan(alone))
            )
        if (after := found.allowing) and not math.isnan(after.chi2):
            delta = "" if math.isnan(after.delta_chi2) else f", with {_delta(after)}"
            values = _values(after, after.errors) + ", on the edge of the domain" * after.at_edge
            said.append(f"Allowing for {listed(findings)} gives {values}{delta}.")
        errors = [
            f"{observed:#.2g} for {symbol(name).text} ({number(observed / stated - 1, '+.0%')})"
            for name, (stated, observed) in (found.scatter_errors if misstated else {}).items()
            if stated > 0
        ]
        if errors:
            then = " then" * bool(after)
            said.append(f"Under the observed scatter, the errors are{then} {listed(errors)}.")
        for most in self._most:
            name = self._name(most)
            said.append(
                f"The most influential subset is {name}: without it, the fit moves {_amount(most)}."
            )
        return said + self._test()

    def caveats(self) -> list[str]:
        """Say what limits the sentences."""
        said, whole, fit = [], self._found.whole, self._found.fit
        if whole.at_edge or whole.unconstrained:
            loose = listed([symbol(name).text for name in whole.unconstrained])
            said.append(
                "The best fit lies on the edge of the model's domain. " * whole.at_edge
                + f"These data do not constrain {loose} well. " * bool(loose)
                + "The expected movements and the pulls are those of a linear model"
                + ", with what is on the edge held there" * whole.at_edge
                + ", so they are rough."
            )
        if fit.outside and fit.outside.cmb:
            said.append(
                "The CMB is compressed to θ*, ω_b and ω_bc. That gives a preference for w0–wa "
                "which is 0.35 to 0.5σ lower than the full CMB's, for the public catalogues."
            )
        said += _poor_fits(fit)
        if failed := [self._name(each) for each in self._found.values() if each.problem]:
            said.append(f"There is no fit without {listed(failed, 3)}; impact.csv says why.")
        return said

    def _test(self) -> list[str]:
        tested = sum(not math.isnan(each.p_value) for each in self._found.values())
        if not tested:
            return []
        p_value = self._unexpected[0].p_value if self._unexpected else self._found.p_value
        figure = p_text(p_value, DRAWS)
        figure += f", corrected for {tested} subsets" * (tested > 1)
        said = f"{self.headline().removesuffix('.')} ({figure})"
        for first in self._unexpected[:1]:
            said += f": {_amount(first)}" * (first not in self._most)
        others = [self._name(each) for each in self._unexpected[1:]]
        return [f"{said}."] + [f"The same holds for {listed(others, 2)}."] * bool(others)

    def _name(self, subset: SubsetImpact) -> str:
        return self._names[subset.label]

    def _preference(self) -> str:
        text = f"w0–wa improves on flat ΛCDM by {_delta(self._found.whole)}"
        return text + "".join(
            f", and by {_delta(s)} without {self._name(s)}" for s in self._weakest
        )


def setting(fit: Fit) -> str:
    """Name a fit's model and outside data, as in "flat ΛCDM with DESI DR2 BAO"."""
    return model_in_words(fit.model.name) + (f" with {_outside(fit)}" if fit.outside else "")


def _outside(fit: Fit) -> str:
    used = fit.outside
    assert used
    names = [f"{_RELEASES.get(used.bao.name, used.bao.name)} BAO"] if used.bao else []
    names += [f"the compressed {_RELEASES[used.cmb]} CMB"] if used.cmb else []
    return listed(names + ["the Gaussian constraint"] * bool(used.constraint))


def _poor_fits(fit: Fit) -> list[str]:
    """Judge the outside data and the catalogue, each by its own part of chi2."""
    from scipy.special import chdtrc

    said = []
    if outside := fit.outside:
        chi2 = float(outside.chi2(fit.theta)[0])
        if outside.dof and chdtrc(outside.dof, chi2) < _POOR_FIT:
            said.append(f"The outside data fit poorly, with χ²/dof = {chi2:.1f}/{outside.dof}.")
        fit = replace(fit, chi2=fit.chi2 - chi2, outside=None)
    if fit.p_value < _POOR_FIT:
        said.append(
            f"With the errors as published, χ²/dof is {number(fit.chi2_reduced, '.3g')}. If "
            "they understate the scatter, they also understate the movements to be expected."
        )
    return said


def _amount(subset: SubsetImpact) -> str:
    text = f"by {sigmas(subset.movement)}"
    if subset.post_hoc or not subset.expected_movement >= 0.005:
        return text
    return f"{text}, where {sigmas(subset.expected_movement)} is typical of losing those rows"


def _delta(fit: Refit) -> str:
    return f"Δχ² = {fit.delta_chi2:.1f} ({fit.sigma:.1f}σ)"


def _measured(value: float, error: float) -> str:
    return with_error(value, error if math.isfinite(error) else None)


def _values(fit: Refit, errors: Mapping[str, float]) -> str:
    pairs = fit.parameters.items()
    return listed([f"{symbol(k).text} = {_measured(v, errors[k])}" for k, v in pairs])
