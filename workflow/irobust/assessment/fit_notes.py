"""What the verdict says of the best fit itself."""

from irobust.fitting import Fit
from irobust.fitting.goodness import absurd_chi2
from irobust.fitting.linear import is_held_back
from irobust.labels import listed, symbol
from irobust.mocks.significance import THREE_SIGMA
from irobust.read.plausibility import BINNED


def fit_notes(best: Fit) -> list[str]:
    """Return a sentence on an improbable χ², and one on parameters that the data leave free.

    The first blames nothing, since outliers or a subset may be the cause. The noise check says
    whether the errors are.
    """
    notes, tail = [], min(best.p_value, 1 - best.p_value)
    if 2 * tail < THREE_SIGMA and not absurd_chi2(best):
        chance = f"{tail:.1g}" if tail > 1e-12 else "under 1e-12"
        notes.append(
            f"With every row and the errors as given, χ²/dof = {best.chi2_reduced:.3f} is "
            f"improbably {'high' if best.p_value < 0.5 else 'low'} (one-sided chance {chance})."
        )
    if best.unconstrained and not is_held_back(best):
        names = listed([symbol(name).text for name in best.unconstrained])
        edge = ", and the best fit lies at the edge of the model's domain" * best.at_edge
        notes.append(
            f"These data leave {names} unconstrained{edge}. The mocks are fitted in the same way, "
            "so the tests still apply."
        )
    return notes


def fit_warnings(best: Fit) -> list[str]:
    """Return what puts the whole verdict in doubt: an absurd χ², a bound, or binned rows."""
    warnings = list(filter(None, [absurd_chi2(best)]))
    if is_held_back(best):
        warnings.append(
            "The best fit is held at a bound of the model, and would be clearly better beyond it. "
            "Unless outliers or a subset drag it there, the model or its bounds are at fault."
        )
    return warnings + [note for note in best.catalogue.source.get("notes", ()) if note == BINNED]
