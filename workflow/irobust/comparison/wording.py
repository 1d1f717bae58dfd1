"""A comparison's findings in sentences, made from its summary."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from irobust.comparison.pairs import LEAST_GROUP, LEAST_PAIRS
from irobust.comparison.summary import ComparisonVerdict
from irobust.dependence.properties import LOW_Z, LOW_Z_LABEL
from irobust.dependence.wording import with_rivals
from irobust.labels import (
    Terms,
    listed,
    model_in_words,
    number,
    outside_in_words,
    symbol,
    with_error,
)
from irobust.mocks.significance import p_text

Summary: TypeAlias = Mapping[str, Any]

_TERMS = Terms()
_CAUTION = (
    "A difference does not show which table is wrong. Samples that were selected differently need "
    "different bias corrections, so both can be right."
)


def verdict(summary: Summary) -> ComparisonVerdict:
    """Put the rest of a summary in words."""
    titles = {side: own["title"] for side, own in summary["catalogues"].items()}
    found, answers = summary["differences"], {}
    if found:
        answers = {
            "How do they differ?": [*_of_differences(summary, *titles.values()), *_of_gross(found)],
            "Where does it come from?": []
            if summary["consistent"]
            else [*_of_parts(found), _CAUTION],
            "What does it do to the cosmology?": _of_fits(summary, titles),
        }
    return {
        "sentence": _sentence(summary, *titles.values()),
        "answers": [{"question": q, "answer": " ".join(x)} for q, x in answers.items() if x],
        "warnings": _warnings(summary),
    }


def _sentence(summary: Summary, a: str, b: str) -> str:
    found, shared = summary["differences"], _TERMS.count(summary["matching"]["supernovae"])
    if found is None:
        return f"{a} and {b} share {shared}: too few to compare, since that takes {LEAST_PAIRS}."
    if not found["scatter"]:
        offset = f", but for a constant {abs(found['offset']):.4f} mag, which is no difference"
        same = f"{a} and {b} give the same distances for the {shared} that they share"
        return f"{same}{offset * bool(round(found['offset'], 4))}."
    how = "show no systematic difference" if summary["consistent"] else "differ systematically"
    test = f"{p_text(found['p_value'], found['flips'])} against sign flips"
    gross = ", apart from single gross changes" * bool(summary["consistent"] and found["gross"])
    return f"{a} and {b} {how} on the {shared} that they share ({test}){gross}."


def _signed(value: float, error: float) -> str:
    return f"{number(value, '+.3f')} ± {error:.3f}"


def _warnings(summary: Summary) -> list[str]:
    notes, matching = [], summary["matching"]
    if doubtful := [each["names"][0] for each in matching["doubtful"]]:
        notes.append(f"Doubtful matches are left out: {listed(doubtful, 5)}.")
    if unused := [" = ".join(alias) for alias in matching["unused_aliases"]]:
        notes.append(f"These aliases name no supernova of both tables: {listed(unused, 5)}.")
    if sum(own["covariance"] for own in summary["catalogues"].values()) == 1:
        notes.append("Only one table has a covariance, which may itself set their fits apart.")
    if summary["differences"] is None:
        notes.append(
            "Pairs need names, positions with dates, or aliases. Row numbers are no names."
        )
    return notes


def _of_differences(summary: Summary, a: str, b: str) -> list[str]:
    found = summary["differences"]
    if not found["scatter"]:
        return []
    if summary["low_z_step"] is None:
        notes = [
            f"A step at z = {LOW_Z} cannot be measured: that takes {LEAST_GROUP} on each side."
        ]
    else:
        step = _TERMS.offset(summary["low_z_step"], summary["low_z_step_error"])
        notes = [f"Relative to the rest, the pairs at z ≤ {LOW_Z} are {step} in {a} than in {b}."]
        value, error = found["low_z_step_without_gross"]
        if error is not None and abs(value - summary["low_z_step"]) > error:
            notes.append(f"Without the gross changes that step is {_signed(value, error)} mag.")
    for k, each in enumerate(found["dependences"]):
        lead = "In addition," if k else f"The best account is that in {a}, relative to {b},"
        notes.append(f"{lead} {with_rivals(each)}.")
    return notes


def _of_parts(found: Summary) -> list[str]:
    """Divide up the step of the survey that is the best account, or else that at low redshift."""
    groups = {g["label"]: g for g in found["groups"] if abs(g["step"][0]) > 2 * g["step"][1]}
    wanted = [*(each["label"] for each in found["dependences"][:1]), LOW_Z_LABEL]
    if not (group := next((groups[label] for label in wanted if label in groups), None)):
        return []
    parts = {key.replace("_", " "): part for key, part in group["parts"].items()}
    rest, whole = parts.pop("rest"), number(group["step"][0], "+.3f")
    known = listed([f"the {key} give {number(x, '+.3f')}" for key, (x, _) in parts.items()])
    notes = [f"Of the step of {whole} mag for {group['label']}, {known}; {_signed(*rest)} is left."]
    if missing := [key for key in ("bias corrections", "host masses") if key not in parts]:
        notes.append(f"The tables do not both give their {' or '.join(missing)}.")
    return notes


def _of_gross(found: Summary) -> list[str]:
    clauses = []
    for key in ("distance", "redshift", "host_mass"):
        if names := list(dict.fromkeys(each["names"][0] for each in found["gross"] if each[key])):
            what = key.replace("_", " ")
            clauses.append(f"the {what} of {_TERMS.count(len(names))} ({listed(names, 3)})")
    return [f"There are gross changes in {listed(clauses)}."] if clauses else []


def _setting(best: Summary) -> str:
    used = outside_in_words(best.get("outside", {}))
    return model_in_words(best["model"]) + f" with {used}" * bool(used)


def _of_fits(summary: Summary, titles: Mapping[str, str]) -> list[str]:
    notes = [f"The fits are of {_setting(first)}." for first in summary["fits"][:1]]
    for best in summary["fits"]:
        values = [
            f"{symbol(name).text} = {with_error(best['parameters'][name], best['errors'][name])}"
            for name in best["free"]
        ]
        lcdm = "" if best["delta_chi2"] is None else f" (Δχ² of ΛCDM: {best['delta_chi2']:.1f})"
        if not best["applied"]:
            edge = ", on the edge of the model's domain" * best["at_edge"]
            notes.append(f"{titles[best['table']]} gives {listed(values)}{edge}{lcdm}.")
        elif (closed := best["closed"]) is not None and not summary["consistent"]:
            effect = f"closes {closed:.0%} of the gap" + ", overshooting" * (best["moved"] > 1.05)
            if closed < 0:
                way = "overshoots" if best["moved"] > 1 else "moves away from"
                effect = f"{way} the other fit, to {1 - closed:.1f} times the gap"
            notes.append(f"With the other's {best['applied']} it {effect}{lcdm}.")
    return notes
