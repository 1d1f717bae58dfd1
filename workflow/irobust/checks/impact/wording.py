"""The impact in sentences, for the verdict and the report."""

import math
from collections.abc import Collection, Mapping

from irobust.checks.impact.movement import DRAWS
from irobust.checks.impact.result import Impact, Refit, SubsetImpact
from irobust.labels import listed, number, symbol, with_error
from irobust.mocks.significance import p_text

#: A fit whose chi2 is this unlikely has errors that understate the scatter.
_POOR_FIT = 0.01
_AS_EXPECTED = "subset moves the fit more than expected from the loss of its rows"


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
        #: The subsets that the verdict may name as causes.
        self._blamed = [each for each in moved if each.label in discrepant] + self._picked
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
        return [*self._most, *self._weakest, *self._blamed, *self._unexpected[:3]]

    def headline(self) -> str:
        """Return the line of the table under the verdict."""
        if self._unexpected:
            return f"Dropping {self._name(self._unexpected[0])} moves the fit more than expected."
        if math.isnan(self._found.p_value):
            return "There is no directed subset to drop."
        return f"No {'directed ' * bool(self._picked)}{_AS_EXPECTED}."

    def notes(self) -> tuple[str, ...]:
        """Return one sentence for the verdict, if there is a preference or a cause to speak of."""
        found = self._found
        if not found.fit.outside or math.isnan(found.whole.delta_chi2):
            return tuple(f"{self._without(each)}." for each in self._blamed[:1])
        text = f"With {self._outside()}, {_preference(found.whole)}"
        for each in self._weakest:
            text += f", and by {_delta(each)} without {self._name(each)}"
        if self._unexpected or not math.isnan(found.p_value):
            headline = self.headline()
            return (f"{text}; {headline[0].lower()}{headline[1:]}",)
        return (f"{text}.",)

    def sentences(self) -> list[str]:
        """Say what the whole catalogue gives, which subset matters most, and if that is odd."""
        whole, fit = self._found.whole, self._found.fit
        data = f"the catalogue and {self._outside()}" if fit.outside else "the catalogue"
        said = [f"Fitted to {data}, {fit.model.name} has {_values(whole)}."]
        if not math.isnan(whole.delta_chi2):
            said.append(f"Flat {_preference(whole)}.")
        for most in self._most:
            delta = "" if math.isnan(most.delta_chi2) else f", and {_delta(most)}"
            name, movement = self._name(most), f"the fit moves {_amount(most)}"
            said.append(f"The most influential subset is {name}: without it, {movement}{delta}.")
        said += [
            f"The preference for w0–wa is weakest without {self._name(each)}: {_delta(each)}."
            for each in self._weakest
            if each not in self._most
        ]
        said += self._test()
        return said + [f"{self._without(each)}." for each in self._blamed if each not in self._most]

    def caveats(self) -> list[str]:
        """Say what limits the sentences."""
        said, whole, fit = [], self._found.whole, self._found.fit
        if whole.at_edge or whole.unconstrained:
            loose = listed([symbol(name).text for name in whole.unconstrained])
            said.append(
                "The best fit lies on the edge of the model's domain. " * whole.at_edge
                + f"These data do not constrain {loose} well. " * bool(loose)
                + "The expected movements and the pulls are those of a linear model with no edge, "
                "so they are rough."
            )
        if fit.p_value < _POOR_FIT:
            said.append(
                f"With the errors as published, χ²/dof is {number(fit.chi2_reduced, '.3g')}. If "
                "they understate the scatter, they also understate the movements to be expected."
            )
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

    def _without(self, subset: SubsetImpact) -> str:
        amount = _sigmas(subset.movement)
        return f"Without {self._name(subset)}, the fit moves by {amount}, to {_values(subset)}"

    def _outside(self) -> str:
        outside = self._found.fit.outside
        assert outside
        bao = [f"the BAO of {outside.bao.name}"] if outside.bao else []
        return " and ".join(bao + ["the Gaussian constraint"] * bool(outside.constraint))


def _amount(subset: SubsetImpact) -> str:
    text = f"by {_sigmas(subset.movement)}"
    if subset.post_hoc or math.isnan(subset.expected_movement):
        return text
    return f"{text}, where {_sigmas(subset.expected_movement)} is typical of losing those rows"


def _sigmas(value: float) -> str:
    return f"{value:.{2 if value < 0.95 else 1}f}σ"


def _delta(fit: Refit) -> str:
    return f"Δχ² = {fit.delta_chi2:.1f} ({fit.sigma:.1f}σ)"


def _preference(fit: Refit) -> str:
    return f"w0–wa improves on flat ΛCDM by {_delta(fit)}"


def _values(fit: Refit) -> str:
    errors = {name: error if math.isfinite(error) else None for name, error in fit.errors.items()}
    return listed(
        [
            f"{symbol(k).text} = {with_error(value, errors[k])}"
            for k, value in fit.parameters.items()
        ]
    )
