"""The check of the noise, and what it tells the verdict."""

from irobust.checks.base import Finding, Output
from irobust.checks.noise.measurement import measure
from irobust.checks.noise.result import Measure, Noise, Trend
from irobust.checks.task import Task
from irobust.labels import capitalised, listed, number
from irobust.mocks.significance import detects

_BEAMS = (
    "That is built in where the errors were divided by the root of this probability of being a "
    "type Ia, as in DES-SN5YR: it depends on the residual itself, and doubtful supernovae are "
    "down-weighted on purpose."
)


def run(task: Task) -> Output[Noise]:
    """Measure the noise that is left once outliers and any discrepant subset are allowed for."""
    account = task.account
    found = measure(
        account.final,
        len(account.outliers),
        bool(account.dependences) or account.shift is not None,
        task.prepared.seed,
    )
    return Output(found, finding(found))


def finding(noise: Noise) -> Finding:
    """Say how the scatter departs from the stated errors, if it does."""
    faults = _faults(noise)
    if not faults:
        apart = (
            "Apart from the above, it"
            if noise["outliers_removed"] or noise["subset_removed"]
            else "It"
        )
        return Finding(
            f"{apart} is consistent with the stated errors.", noise["p_value"], noise["mocks"]
        )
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
    )


def _faults(noise: Noise) -> list[str]:
    """Return a clause for each significant departure, the most significant first."""
    rows = "supernova" if noise["supernovae"] else "point"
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
    removed = ["the outliers"] * (noise["outliers_removed"] > 0)
    removed += ["the subset"] * noise["subset_removed"]
    apart = f" apart from {listed(removed)}" if removed else ""
    found += [
        (kurtosis["p_value"], f"the pulls have {tails} tails (excess kurtosis {_value(kurtosis)})"),
        (
            skewness["p_value"],
            f"the pulls are skewed to the {sides[skewness['value'] < 0]} side (skewness "
            f"{_value(skewness)})",
        ),
        (
            chi2["p_value"],
            f"the errors are too {size} on the whole (χ²/dof = {_value(chi2)}{apart})",
        ),
    ]
    ranked = sorted(found, key=lambda pair: pair[0])
    return [clause for p_value, clause in ranked if detects(p_value, noise["level"])]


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
