"""What the verdict says of the best fit itself."""

from irobust.fitting import Fit
from irobust.fitting.goodness import absurd_chi2
from irobust.labels import listed, symbol
from irobust.mocks.significance import THREE_SIGMA


def fit_notes(best: Fit) -> list[str]:
    """Return a sentence on an improbable χ², and one on parameters that the data leave free."""
    notes = []
    tail = min(best.p_value, 1 - best.p_value)
    if problem := absurd_chi2(best):
        notes.append(problem)
    elif 2 * tail < THREE_SIGMA:
        high = best.p_value < 0.5
        chance = f"{tail:.1g}" if tail > 1e-12 else "under 1e-12"
        cause = (
            "too small, or the model does not fit all the data"
            if high
            else "too large or correlated"
        )
        notes.append(
            f"With the errors as given, χ²/dof = {best.chi2_reduced:.3f} is itself improbably "
            f"{'high' if high else 'low'} (one-sided chance {chance}): the errors are {cause}."
        )
    if best.unconstrained:
        names = listed([symbol(name).text for name in best.unconstrained])
        edge = ", and the best fit lies at the edge of the model's domain" * best.at_edge
        notes.append(
            f"These data leave {names} unconstrained{edge}. The mocks are fitted in the same way, "
            "so the tests still apply."
        )
    return notes
