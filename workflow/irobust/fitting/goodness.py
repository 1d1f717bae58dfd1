"""The last guard against a wrong column, or a table that is paired with the wrong matrix."""

from irobust.errors import InputError
from irobust.fitting import Fit

#: A chi2 / dof outside this range is not put down to the data.
PLAUSIBLE = (0.02, 100.0)
_LEAST_DOF = 5  # with fewer, a right matrix can give a chi2 near zero
_ZERO = 1e-4  # chance gives less than this once in 125 fits with one degree of freedom


def absurd_chi2(best: Fit) -> str | None:
    """Say what is likely wrong if chi2 / dof is near zero or, with a covariance, absurdly large.

    `best` is the fit with the errors as given, since normalising would hide the fault.
    """
    vanishes = best.dof > 0 and best.chi2 < _ZERO
    if best.dof < _LEAST_DOF and not vanishes:
        return None
    if best.catalogue.correlation is None:
        if best.chi2_reduced >= PLAUSIBLE[0]:
            return None
        return (
            f"chi2/dof = {best.chi2_reduced:.3g} is no good fit: real data give about 1. Either "
            "the values are a model's and not measurements (check the column for mu), or the "
            "errors are far too large."
        )
    if best.chi2_reduced < PLAUSIBLE[0]:
        causes = (
            "it is an inverse (--covariance-kind inverse); it is in other units; or the values are "
            "a model's and not measurements"
        )
    elif best.chi2_reduced > PLAUSIBLE[1]:
        causes = (
            "it is in another row order than the table, or belongs to another table; it is only "
            "the systematic part (--covariance-kind systematic); it was inverted when it should "
            "not be (--covariance-kind total); it is in other units; or the model does not "
            "describe these data"
        )
    else:
        return None
    return (
        f"The covariance gives chi2/dof = {best.chi2_reduced:.3g}, where a right one gives about "
        f"1. The likely causes: {causes}."
    )


def require_plausible_chi2(best: Fit) -> None:
    """Raise `InputError` where `absurd_chi2` finds fault with a covariance."""
    if best.catalogue.correlation is not None and (problem := absurd_chi2(best)):
        raise InputError(
            f"{problem} To go on regardless, give --accept-any-chi2, or set check_chi2 to false."
        )
