"""The last guard against a table that is paired with the wrong matrix."""

from irobust.errors import InputError
from irobust.fitting import Fit

#: A chi2 / dof outside this range is not put down to the data.
PLAUSIBLE = (0.02, 100.0)
_LEAST_DOF = 5  # with fewer, a right matrix can give a chi2 near zero


def absurd_chi2(best: Fit) -> str | None:
    """Say what is likely wrong, if a catalogue with a covariance has an absurd chi2 / dof.

    `best` is the fit with the errors as given, since normalising would hide the fault.
    """
    if best.catalogue.correlation is None or best.dof < _LEAST_DOF:
        return None
    if best.chi2_reduced < PLAUSIBLE[0]:
        causes = "it is an inverse (--covariance-kind inverse), or is in other units"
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
    """Raise `InputError` where `absurd_chi2` finds a fault."""
    if problem := absurd_chi2(best):
        raise InputError(
            f"{problem} To go on regardless, give --accept-any-chi2, or set check_chi2 to false."
        )
