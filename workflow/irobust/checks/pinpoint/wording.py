"""A pinpointing result in sentences."""

from typing import TYPE_CHECKING

from irobust.checks.pinpoint.posterior import PRIOR_DEGREES
from irobust.checks.pinpoint.summary import Separation, estimate
from irobust.dependence.profiles import Mark
from irobust.labels import Terms, model_in_words, number
from irobust.mocks.significance import describe_p, detects, p_text

if TYPE_CHECKING:
    from irobust.checks.pinpoint.result import Pinpoint

#: A standard deviation of the error in ln L from which the covariance counts as approximated.
_ROUGH = 3.0
#: A probability of swapped populations from which the reader is told of it.
_AMBIGUOUS = 0.05
#: How a population stands to the dependences that the directed splits found.
RELATIONS = {
    "further": "The population was sought with the dependence on the columns taken out.",
    "cause": "The population fits better than the dependence on the columns, and may be its cause.",
    "outliers": "The gross outliers account for that.",
    "trace": "This is what the directed splits found: with that fitted, no population is left.",
}


def statement(found: "Pinpoint") -> str:
    """Say whether there is a second population."""
    decision, flips, terms = found.decision, found.decision.flips, found.terms
    against = f"{p_text(flips.p_value, flips.flips)} against {flips.flips:,} sign flips"
    error = found.log_bayes_factor_error
    gaussian = f"ln B = {number(found.log_bayes_factor, '.2f')} ± {error:.2f}"
    if decision.p_value is not None:
        gaussian += f"; {describe_p(decision.p_value, decision.mocks)}"
    if not detects(found.flip_floor, decision.levels.flips):
        return (
            f"With so few {terms.many}, sign flips cannot detect a second population ({gaussian})."
        )
    if found.separation is None:
        if not (decision.favoured or (decision.rare_in_mocks and decision.mocks >= 19)):
            sign = "significant sign" if flips.p_value <= 0.1 else "sign"
            return f"There is no {sign} of a second population ({against}; {gaussian})."
        return (
            f"There is no significant sign of a second population ({against}, where its share "
            f"of the 5% of false alarms is {decision.levels.flips:.2g}). The residuals do depart "
            f"from one curve with Gaussian errors ({gaussian}), but outliers, heavy tails or "
            "misstated errors can cause that as well."
        )
    if decision.finding == "hint":
        doubt = (
            "Gaussian mocks look as discrepant too often"
            if decision.favoured
            else "the Bayes factor is below 3"
        )
        return (
            f"There is only a hint of a second population: {clause(found)} ({against}). "
            f"The reason is that {doubt} ({gaussian})."
        )
    named, fraction = found.named, estimate(found.fraction)
    members = "none is" if not named else f"{named:,} {'is' if named == 1 else 'are'}"
    return (
        f"There is a second population ({against}; {gaussian}), "
        f"{_offset(found.separation, terms)}. It holds {_percent(fraction['median'])} of the "
        f"{terms.many} ({_percent(fraction['low_95'])} to {_percent(fraction['high_95'])} "
        f"at 95%), and {members} more likely in it than not."
    )


def headline(found: "Pinpoint") -> str:
    """Say the same in a line."""
    separation, terms = found.separation, found.terms
    if not detects(found.flip_floor, found.decision.levels.flips):
        return f"There are too few {terms.many} for sign flips to detect one."
    if separation is None:
        return "No significant sign of one."
    if found.finding == "hint":
        return "The residuals are lopsided, but no row can be named."
    share = _percent(separation["fraction"])
    return f"About {share} of the {terms.many}, {_offset(separation, terms)}."


def clause(found: "Pinpoint") -> str:
    """Name a population that survives the flips as the cause, for the verdict."""
    assert found.separation is not None
    share = f"about {_percent(found.separation['fraction'])} of the {found.terms.many}"
    offset, named = _offset(found.separation, found.terms), found.named
    if found.finding == "hint":
        return f"the residuals are lopsided, as if {share} were {offset}, though none can be named"
    which = f"{named:,} named in suspects.csv" if named else "too mixed with the rest to be named"
    return f"{share} ({which}) follow another curve, {offset}"


def caveats(found: "Pinpoint") -> list[str]:
    """Say how else a population that survives the sign flips can be read."""
    if not found.decision.survives:
        return []
    example = ", as lensing makes it," if found.terms.unit else ""
    skewed = f"Noise that is skewed{example} cannot be told from a second population on one side."
    if not found.favoured or found.swapped < _AMBIGUOUS:
        return [skewed]
    swapped = (
        "Either population could be the main one: the other way round has a probability of "
        f"{_percent(found.swapped)}. The rows' probabilities and the decontaminated parameters "
        "allow for both ways; the offset, the noise and the impact are for the likelier one."
    )
    return [swapped, skewed]


def notes(found: "Pinpoint") -> list[str]:
    """Say what a reader must know before quoting the result."""
    objects, notes = found.objects, []
    if found.diagonal_only or objects.error >= _ROUGH:
        modes = len(objects.modes)
        used = f"the covariance matrix as independent objects plus {modes} shared modes"
        if found.diagonal_only:
            used = "only the diagonal of the covariance matrix"
        notes.append(
            f"Pinpointing used {used}, which changes ln L by about {objects.error:.2g}. So the "
            "Bayes factor, the probabilities and the parameters are approximate. The p-values use "
            "the whole matrix."
        )
    if objects.repeats and found.catalogue.correlation is None:
        notes.append(
            "The rows of one supernova were averaged, and share one probability. There is no "
            f"covariance, so their correlation ({objects.repeat_correlation:.2f}) was measured "
            "from their scatter."
        )
    if not found.converged:
        notes.append(
            f"The sampler has only {found.effective_draws:.0f} effective draws, so the Bayes "
            "factor, its error and the parameters are unreliable. Raise pinpoint's draws."
        )
    if count := found.catalogue.supernovae.count(found.left_out):
        notes.append(
            f"The Bayes factor and all the parameters here leave out {found.terms.count(count)} "
            f"far from both curves: {found.listed(found.left_out)}."
        )
    return notes + caveats(found)


def marks_notes(marks: list[Mark], terms: Terms) -> list[str]:
    """Say which columns mark the members."""
    parts = [
        f"{mark['members']:,} of {mark['of']:,} are {terms.many} {mark['phrase']}, against "
        f"{_percent(mark['share_of_others'])} of the others"
        for mark in marks
    ]
    return [f"Of the suspects, {'; and '.join(parts)}."] if parts else []


def priors(model: str, second: str, departure: float) -> dict[str, str]:
    """The priors behind the Bayes factor."""
    kernel = (
        f"times a Student t with {PRIOR_DEGREES:g} degrees of freedom and a scale of "
        f"{departure:g} error bars in the curve's rms distance from the best fit"
    )
    return {
        "odds": "One population and two are equally likely.",
        "fraction": "Uniform between 0 and 1/2.",
        "main": f"That of {model_in_words(model)}, {kernel}.",
        "second": f"That of {model_in_words(second)}, {kernel}.",
        "errors": "Gaussian, with one free factor whose logarithm has a unit normal prior.",
    }


def _offset(separation: Separation, terms: Terms) -> str:
    place = f"z = {separation['z']:.2g}" if terms.unit else f"x = {number(separation['z'], '.4g')}"
    return f"{terms.offset(separation['offset'], separation['error'])} at {place}"


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.{2 + (fraction >= 0.995)}g}%"
