"""A pinpointing result in plain sentences."""

from typing import TYPE_CHECKING

import numpy as np

from irobust.checks.pinpoint import outliers
from irobust.checks.pinpoint.posterior import PRIOR_DEGREES
from irobust.significance import describe_p

if TYPE_CHECKING:
    from irobust.checks.pinpoint.result import Pinpoint

_NAMED_OUTLIERS = 8


def statement(result: "Pinpoint") -> str:
    """Whether there is a second population, and which rows stand out."""
    evidence = f"ln B = {result.log_bayes_factor:.2f} ± {result.log_bayes_factor_error:.2f}"
    if result.p_value is not None:
        evidence += f"; {describe_p(result.p_value, result.mocks)}"
    if result.finding == "found":
        low, median, high = 100 * np.quantile(result.fraction, [0.025, 0.5, 0.975])
        text = (
            f"There is a second population ({evidence}), holding {median:.2g}% of the catalogue "
            f"({low:.2g}% to {high:.2g}% at 95%); {_count(result, result.suspect.sum())} "
            "more likely in it than not."
        )
    elif result.finding == "hint":
        if result.favoured:
            cause = "the Bayes factor favours one, but clean mocks often look as discrepant"
        else:
            cause = "few clean mocks look as discrepant, but the Bayes factor is below 3"
        text = f"There is only a hint of a second population ({evidence}): {cause}."
    else:
        text = f"There is no sign of a second population ({evidence})."

    count = int(result.outlier.sum())
    if count:
        names = ", ".join(result.catalogue.names[result.ranking[: min(count, _NAMED_OUTLIERS)]])
        text += (
            f" Taken one at a time, {_count(result, count)} more than "
            f"{outliers.threshold(len(result.catalogue)):.1f}σ from the rest: {names}"
            + (f" and {count - _NAMED_OUTLIERS} more." if count > _NAMED_OUTLIERS else ".")
        )
    return text


def notes(result: "Pinpoint") -> list[str]:
    """What a reader must know before quoting the result."""
    remarks = []
    if result.catalogue.correlation is not None:
        remarks.append(
            "Pinpointing used only the diagonal of the covariance matrix: the Bayes factor, the "
            "probabilities and the parameters ignore the correlations."
            + " The p-value allows for them, since its mocks are correlated."
            * bool(result.mocks)
        )
    if not result.converged:
        remarks.append(
            f"The sampler has only {result.effective_draws:.0f} effective draws, so the Bayes "
            "factor, its error and the parameters are unreliable. Raise pinpoint's draws."
        )
    widened = result.catalogue.sigma_extra > 0 or result.catalogue.error_scale > 1
    if result.finding == "hint" and not result.favoured and widened:
        remarks.append(
            "Normalising widened the errors, and may have absorbed the second population. If you "
            "trust the errors as given, set the normalisation to none to see its members."
        )
    if result.finding == "found" and (result.outlier & ~result.suspect).any():
        remarks.append(
            "Some gross outliers are not in the second population, which is a single curve. They "
            "still weigh on the decontaminated fit; exclude them and run again to see what remains."
        )
    return remarks


def priors(result: "Pinpoint") -> dict[str, str]:
    """The priors behind the Bayes factor."""
    kernel = (
        f"times a Student t with {PRIOR_DEGREES:g} degrees of freedom and a scale of "
        f"{result.departure:g} error bars in the curve's rms distance from the best fit"
    )
    return {
        "odds": "One population and two are equally likely.",
        "fraction": "Uniform between 0 and 1/2.",
        "main": f"That of the model {result.model.name}, {kernel}.",
        "second": f"That of the model {result.systematic_model.name}, {kernel}.",
    }


def _count(result: "Pinpoint", count: int) -> str:
    one, many = ("supernova", "supernovae") if result.model.supernovae else ("point", "points")
    return f"{count} {many} are" if count > 1 else f"{'1' if count else 'no single'} {one} is"
