"""The verdict: all the tests that ran, in one p-value and one sentence."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from scipy import special

from irobust.significance import ALPHA, THREE_SIGMA, describe_p

_TEST_NAMES = {
    "ir_pdf": "the iR-PDF",
    "pinpoint": "the search for a second population",
    "splits": "the directed splits",
}


class Outcome(NamedTuple):
    """A test's Monte Carlo p-value, and the number of mocks behind it."""

    p_value: float
    mocks: int


def verdict(
    tests: Mapping[str, Outcome],
    chi2: float,
    dof: int,
    accuracy: Mapping[str, Any] | None = None,
    non_finite: int = 0,
) -> dict[str, Any]:
    """Combine the tests by Bonferroni's rule, p = min(1, number of tests * smallest p).

    That keeps false alarms at or under 5% however the tests depend on each other. `chi2` is the
    fit's before normalising, and `non_finite` counts the partitions without a value of R.
    """
    best = min(tests.values())
    p_value = min(1.0, len(tests) * best.p_value)
    most_mocks = max(test.mocks for test in tests.values())
    p_floor = min(1.0, len(tests) / (most_mocks + 1))
    detected_by = [name for name, test in tests.items() if _detects(len(tests) * test.p_value)]
    figure = describe_p(p_value, best.mocks, len(tests))
    if len(tests) > 1:
        figure += f", allowing for {len(tests)} tests"

    notes = _chi2_notes(chi2, dof)
    if non_finite:
        notes.append(f"R is not finite in {non_finite:,} partitions of the data and the mocks.")
    too_few = (
        f"p cannot fall below {p_floor:.2g} with {most_mocks:,} of them, and a detection at "
        f"{ALPHA:.0%} takes {math.ceil(round(len(tests) / ALPHA, 6)) - 1} or more"
    )
    if accuracy is not None and accuracy.get("passed") is False:
        status, detected_by = "inconclusive", []
        sentence = (
            f"No verdict: the accuracy check of R failed, so the result ({figure}) cannot be "
            "trusted."
        )
        if not _detects(p_floor):
            notes.append(f"There are also too few mocks: {too_few}.")
    elif not _detects(p_floor):
        status = "inconclusive"
        sentence = f"No verdict ({figure}): there are too few mocks, since {too_few}."
    elif detected_by:
        status = "inconsistent"
        sentence = (
            f"The catalogue is not internally consistent, according to {_join(detected_by)} "
            f"({figure})."
        )
    else:
        status = "consistent"
        sentence = f"The catalogue shows no significant sign of internal inconsistency ({figure})."
    return {
        "status": status,
        "detected": bool(detected_by),
        "sentence": sentence,
        "notes": notes,
        "p_value": p_value,
        "p_floor": p_floor,
        "alpha": ALPHA,
        "tests": {name: test.p_value for name, test in tests.items()},
        "detected_by": detected_by,
    }


def _detects(p_value: float) -> bool:
    # 3 * (1 / 60) may round to either side of 0.05.
    return p_value <= ALPHA * (1 + 1e-9)


def _join(tests: list[str]) -> str:
    *first, last = (_TEST_NAMES[test] for test in tests)
    return f"{', '.join(first)} and {last}" if first else last


def _chi2_notes(chi2: float, dof: int) -> list[str]:
    above, below = special.chdtrc(dof, chi2), special.chdtr(dof, chi2)
    if not 2 * min(above, below) < THREE_SIGMA:
        return []
    side, errors = ("high", "too small") if above < below else ("low", "too large")
    tail = min(above, below)
    chance = f"{tail:.1g}" if tail > 1e-300 else "under 1e-300"
    cause = f"the errors are {errors}" + (
        ", or the model does not fit all the data" if above < below else " or correlated"
    )
    return [
        f"With the errors as given, χ²/dof = {chi2 / dof:.3f} is itself improbably {side} "
        f"(one-sided chance {chance}): {cause}."
    ]
