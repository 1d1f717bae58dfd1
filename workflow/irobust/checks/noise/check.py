"""The check of the noise, and what it tells the verdict."""

import math

from irobust.checks.base import Finding, Output
from irobust.checks.noise.measurement import measure
from irobust.checks.noise.result import Measure, Noise, Trend
from irobust.checks.task import Task
from irobust.labels import Terms, capitalised, number
from irobust.mocks.significance import detects

#: A factor by which χ²/dof is far from 1.
_FAR_OFF = 1.3
_BEAMS = (
    "That is built in where the errors were divided by the root of this probability of being a "
    "type Ia, as in DES-SN5YR: it depends on the residual itself, and doubtful supernovae are "
    "down-weighted on purpose."
)


def run(task: Task) -> Output[Noise]:
    """Measure the noise that is left once outliers and every other finding are allowed for."""
    account = task.account
    after_subset = bool(account.dependences) or account.shift is not None
    noise = measure(account.final, len(account.outliers), after_subset, task.prepared.seed)
    return Output(noise, finding(noise, task.prepared.fit.terms))


def finding(noise: Noise, terms: Terms) -> Finding:
    """Say how the scatter departs from the stated errors, if it does."""
    faults = _faults(noise, terms)
    chi2 = f"χ²/dof = {_value(noise['chi2_reduced'])}{_apart(noise)}"
    if not faults:
        headline, answer = f"It is consistent with the stated errors ({chi2}).", f"Yes ({chi2})."
        (low, high), value = noise["chi2_reduced"]["band"], noise["chi2_reduced"]["value"]
        if not low <= value <= high:
            side = "high" if value > high else "low"
            answer = f"Roughly: {chi2} is {side}, but not significantly so among all the tests."
        return Finding(headline, noise["p_value"], noise["mocks"], answer=answer)
    beams = [fault for fault in faults if "BEAMS probability" in fault]
    details = [f"{capitalised(fault)}. {_BEAMS}" for fault in beams]
    if rest := [fault for fault in faults[1:] if fault not in beams]:
        details.append(f"In addition, {'; '.join(rest)}.")
    return Finding(
        headline=f"{capitalised(faults[0])}.",
        p_value=noise["p_value"],
        mocks=noise["mocks"],
        cause="errors",
        clause=f"the scatter does not follow the stated errors, in that {faults[0]}",
        details=tuple(details),
        exclusions=(f"The noise is unusual all the same, in that {faults[0]}.",),
        answer=f"No: {faults[0]}{'' if chi2 in faults[0] else f'; overall, {chi2}'}.",
    )


def _faults(noise: Noise, terms: Terms) -> list[str]:
    """Return a clause for each significant departure, the most significant first."""
    rows = terms.one
    found = [(trend["p_value"], _trend(trend, rows)) for trend in noise["trends"]]
    if repeats := noise["repeats"]:
        clause = (
            f"repeated observations of one {rows} agree "
            f"{'better' if repeats['value'] > 0 else 'worse'} than stated (their pulls have a "
            f"correlation of {_value(repeats)})"
        )
        found.insert(0, (repeats["p_value"], clause))
    kurtosis, skewness, chi2 = noise["kurtosis"], noise["skewness"], noise["chi2_reduced"]
    tails = "heavy" if kurtosis["value"] > 0 else "light"
    sides = ("faint", "bright") if noise["supernovae"] else ("high", "low")
    size = "small" if chi2["value"] > 1 else "large"
    overall = f"the errors are too {size} on the whole"
    if noise["held_at_bound"] and size == "small":
        overall = "the fit is held at a bound of the model, and leaves too much scatter"
    found += [
        (kurtosis["p_value"], f"the pulls have {tails} tails (excess kurtosis {_value(kurtosis)})"),
        (
            skewness["p_value"],
            f"the pulls are skewed to the {sides[skewness['value'] < 0]} side (skewness "
            f"{_value(skewness)})",
        ),
        (
            chi2["p_value"],
            f"{overall} (χ²/dof = {_value(chi2)}{_apart(noise)})",
        ),
    ]
    if abs(math.log(chi2["value"])) > math.log(_FAR_OFF):  # it then leads among equal p-values
        found.insert(0, found.pop())
    ranked = sorted(found, key=lambda pair: pair[0])
    return [clause for p_value, clause in ranked if detects(p_value, noise["level"])]


def _apart(noise: Noise) -> str:
    if noise["subset_removed"]:
        return " after allowing for what was found"
    count = noise["outliers_removed"]
    return f" apart from the outlier{'s' * (count > 1)}" if count else ""


def _value(measured: Measure) -> str:
    return number(measured["value"], ".2f")


def _trend(trend: Trend, rows: str) -> str:
    def place(group: int) -> str:
        label, chi2 = trend["groups"][group]["label"], trend["groups"][group]["chi2"]
        if trend["by"] == "error" and group in (0, len(trend["groups"]) - 1):
            return f"{chi2:.2f} for the {'largest' if group else 'smallest'} errors"
        where = {
            "error": "for errors of",
            "survey": "in",
            "prob_ia": "at a BEAMS probability of" if "–" in label else "at a BEAMS probability",
        }
        return f"{chi2:.2f} {where.get(trend['by'], 'at ' + trend['title'])} {label}"

    # The groups furthest from the mocks in either direction, by the width of their own band.
    distance = [
        (group["chi2"] - sum(group["band"]) / 2) / max(group["band"][1] - group["band"][0], 1e-300)
        for group in trend["groups"]
    ]
    high, low = distance.index(max(distance)), distance.index(min(distance))
    return f"χ² per {rows} is {place(high)} and {place(low)}"
