"""The verdict: whether a catalogue is consistent, and if it is not, why."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict, get_args

from irobust.checks import CHECKS
from irobust.checks.base import Cause, Check, Claim, Finding
from irobust.checks.levels import levels_of
from irobust.labels import Terms, listed
from irobust.mocks.significance import ALPHA, bounded_p, detects


class CheckLine(TypedDict):
    """One check's line in the table under the verdict."""

    #: Its heading in the report, and what stands out most.
    title: str
    headline: str
    #: Its own p-value against Gaussian mocks, their number, and the least that it can be.
    p_value: float | None
    mocks: int
    p_floor: float | None
    #: Its own p-value against sign flips, and the least that this can be.
    flip_p: float | None
    flip_floor: float | None


class Answer(TypedDict):
    """One of the three questions with which the verdict opens."""

    question: str
    answer: str


class Verdict(TypedDict):
    """The summary's `verdict`."""

    #: Whether some rows lie on another curve, whether the scatter follows the errors, and whether
    #: either changes the fit.
    answers: list[Answer]
    #: Against Gaussian mocks. It is "inconclusive" where the tests could not have detected.
    status: Literal["consistent", "inconsistent", "inconclusive"]
    #: Whether the status is "inconsistent".
    detected: bool
    #: Why the catalogue is inconsistent. It is empty for any other status.
    causes: list[Cause]
    #: The columns that the residuals depend on, the best account first: keys of the catalogue's
    #: `columns`, or "z", or "sky". If there is one, "subset" is among the causes.
    depends_on: list[str]
    #: The status and its causes in one sentence, and what else the reader should know.
    sentence: str
    notes: list[str]
    #: Those of the notes that qualify the three answers.
    warnings: list[str]
    #: Against Gaussian mocks, corrected for the number of tests, and the least that it can be.
    p_value: float
    p_floor: float
    #: Against sign flips, corrected for all that was tried; None if no check used them.
    subset_p: float | None
    #: The p-value at or below which either is a detection.
    alpha: float
    #: Each test's own p-value, and the names of those that detect after the correction.
    tests: dict[str, float]
    detected_by: list[str]
    #: A line on each check that ran.
    checks: dict[str, CheckLine]


def verdict(
    checks: Sequence[Check], findings: Mapping[str, Finding], terms: Terms | None = None
) -> Verdict:
    """Combine the findings of the `checks` that ran.

    The tests join by Bonferroni's rule, p = min(1, number of tests * smallest p).
    """
    tests, subset = _Tests(checks, findings), _Subset(checks, findings)
    detected_by = [name for name, p in tests.p_values.items() if detects(tests.count * p)]
    unreliable = [finding.unreliable for finding in findings.values() if finding.unreliable]
    causes: list[Cause] = []
    status: Literal["consistent", "inconsistent", "inconclusive"] = "inconclusive"
    notes: list[str] = []
    if unreliable:
        detected_by = []
        sentence = f"No verdict: {unreliable[0]}, so the result ({tests.figure}) cannot be trusted."
        notes = [f"There are also too few mocks: {tests.too_few}."] if tests.too_few else []
    elif detected_by:
        status = "inconsistent"
        causes, sentence, notes = _explained(findings, subset, tests.figure)
        failed = listed([tests.names[name] for name in detected_by])
        rejected = f"Gaussian mocks, which allow no odd noise either, are rejected by {failed}."
        notes.append(rejected + subset.otherwise)
        notes += [] if subset.claims else subset.exclusions
    elif tests.too_few:
        sentence = f"No verdict ({tests.figure}): there are too few mocks, since {tests.too_few}."
    else:
        status = "consistent"
        sentence = (
            f"The catalogue shows no significant sign of internal inconsistency ({tests.figure})."
        )
        notes = [line for finding in findings.values() for line in finding.exclusions]
    if subset.claims and not (detected_by or unreliable):
        hint = f"There is a hint that {subset.text}, which the tests against Gaussian mocks do not"
        notes.insert(0, f"{hint} confirm.")
    columns = [column for claim in subset.claims for column in claim["columns"]]
    return {
        "answers": _answers(findings, subset, bool(detected_by), terms or Terms()),
        "status": status,
        "detected": bool(detected_by),
        "causes": causes,
        "depends_on": list(dict.fromkeys(columns)) if detected_by else [],
        "sentence": sentence,
        "notes": notes + [line for finding in findings.values() for line in finding.notes],
        "warnings": [],
        "p_value": tests.p_value,
        "p_floor": tests.p_floor,
        "subset_p": subset.p_value,
        "alpha": ALPHA,
        "tests": tests.p_values,
        "detected_by": detected_by,
        "checks": {check.name: _line(check, findings[check.name]) for check in checks},
    }


class _Tests:
    """The checks that have a p-value against Gaussian mocks, taken together."""

    def __init__(self, checks: Sequence[Check], findings: Mapping[str, Finding]) -> None:
        self.names = {check.name: check.test for check in checks if check.test}
        self.p_values = {
            name: p for name in sorted(self.names) if (p := findings[name].p_value) is not None
        }
        self.count, self._always = len(self.p_values), {c.name for c in checks if c.top_level}
        self._mocks = {name: findings[name].mocks for name in self.p_values}
        self._floors = {
            name: min(1.0, self.count * _floor(findings[name])) for name in self.p_values
        }
        first = min(self.p_values, key=self.p_values.__getitem__)
        self.p_value = min(1.0, self.count * self.p_values[first])
        self.p_floor, mocks = min(self._floors.values()), self._mocks[first]
        self.figure = bounded_p(self.p_value, self._floors[first])
        kind = "linear mock" if findings[first].linear_mocks else "mock"
        self.figure += f" with {mocks:,} {kind}{'s' * (mocks != 1)}"
        if self.count > 1:
            self.figure += f", allowing for {self.count} tests"

    @property
    def too_few(self) -> str:
        """Say why a test could not have detected anything, or nothing if each one could."""
        short = [name for name, floor in self._floors.items() if not detects(floor)]
        if not short:
            return ""
        best = max(short, key=self._mocks.__getitem__)
        whose = "" if len(short) == self.count else f" of {listed([self.names[n] for n in short])}"
        keys = listed([f"{name}.max_mocks" for name in short])
        advice = "" if self._always.intersection(short) else f"; raise {keys}"
        return (
            f"p{whose} cannot fall below {self._floors[best]:.2g} with {self._mocks[best]:,} of "
            f"them, and a detection at {ALPHA:.0%} takes "
            f"{math.ceil(round(self.count / ALPHA, 6)) - 1} or more{advice}"
        )


class _Subset:
    """The checks that have a p-value against sign flips, taken together.

    Attributes:
        claims: All that they found, each with its own p-value, and `text` the same in words.
        exclusions: What they rule out.
        able: Whether any of them could have detected a subset.
    """

    def __init__(self, checks: Sequence[Check], findings: Mapping[str, Finding]) -> None:
        self.claims: list[Claim] = []
        self.exclusions: list[str] = []
        self.searched, self.able = any(check.flip_weight for check in checks), False
        p_values = []
        for check in checks:
            finding, levels = findings[check.name], levels_of(check, checks)
            if finding.flip_p is None:
                continue
            p_value, floor = map(levels.corrected, (finding.flip_p, finding.flip_floor or 0))
            p_values.append(p_value)
            self.able |= detects(floor)
            self.exclusions += finding.exclusions
            self.claims += finding.claims
            if finding.cause == "subset" and not finding.claims:
                own = Claim(clause=finding.clause, p_value=p_value, p_floor=floor, columns=[])
                self.claims.append(own)
        replaced = [clause for claim in self.claims for clause in claim.get("replaces", ())]
        self.claims = [claim for claim in self.claims if claim["clause"] not in replaced]
        self.p_value = min(p_values, default=None)
        self.text = "; and ".join(_with_p(claim, " against sign flips") for claim in self.claims)

    def answer(self, outliers: str, confirmed: bool) -> str:
        """Say whether some rows lie on another curve, given a clause on any gross outliers."""
        if self.claims:
            sure = confirmed and not all(claim.get("tentative") for claim in self.claims)
            claims = "; and ".join(map(_with_p, self.claims))
            doubt = "" if confirmed else ", but Gaussian mocks do not confirm it"
            besides = f" And {outliers}." if outliers else ""
            return f"{'Yes' if sure else 'Perhaps'}: {claims}{doubt}.{besides}"
        if self.p_value is None or not self.able:
            why = (
                "cannot be found in so small a catalogue" if self.searched else "was not looked for"
            )
            return f"{outliers}. A larger subset {why}." if outliers else f"A subset {why}."
        figure = "" if detects(self.p_value) else f" (p = {self.p_value:.2g})"
        if outliers:
            return f"Only outliers: {outliers}. No larger subset was found{figure}."
        return f"No, none was found{figure}."

    @property
    def otherwise(self) -> str:
        """Say that no subset was found, or why none could be. It follows a sentence."""
        if not self.searched:
            return " No subset was looked for: that takes pinpointing or the directed splits."
        if self.claims:
            return ""
        if self.p_value is None or not self.able:
            return " The catalogue is too small for sign flips to show a subset, if it has one."
        if detects(self.p_value):
            return " Against sign flips, nothing stands out but what gross outliers account for."
        return (
            " Against sign flips, which allow any symmetric noise, there is no significant sign "
            f"that a subset follows another curve (p = {self.p_value:.2g})."
        )


def _explained(
    findings: Mapping[str, Finding], subset: _Subset, figure: str
) -> tuple[list[Cause], str, list[str]]:
    """Return an inconsistent catalogue's causes, its sentence, and the notes on the causes."""
    causes: list[Cause] = []
    clauses: list[str] = []
    notes: list[str] = []
    for cause in get_args(Cause):
        if found := [finding for finding in findings.values() if finding.cause == cause]:
            causes.append(cause)
            clauses += [subset.text] if cause == "subset" else [each.clause for each in found]
            notes += [line for each in found for line in each.details]
    opening = f"The catalogue is not internally consistent ({figure})"
    if not causes:
        return ["unexplained"], f"{opening}, and no cause could be identified.", notes
    return causes, f"{opening}: {'; and '.join(clauses)}.", notes


def _answers(
    findings: Mapping[str, Finding], subset: _Subset, confirmed: bool, terms: Terms
) -> list[Answer]:
    outliers = next((each.answer for each in findings.values() if each.cause == "outliers"), "")
    first = subset.answer(outliers, confirmed)
    answers = [Answer(question=f"Do some {terms.many} lie on another curve?", answer=first)]
    for check in CHECKS:
        if check.question:
            answer = findings[check.name].answer if check.name in findings else ""
            question = check.question if terms.unit else check.question.replace("cosmology", "fit")
            answers.append({"question": question, "answer": answer or "That was not looked at."})
    return answers


def _with_p(claim: Claim, against: str = "") -> str:
    return f"{claim['clause']} ({bounded_p(claim['p_value'], claim['p_floor'])}{against})"


def _floor(finding: Finding) -> float:
    return finding.p_floor or 1 / (finding.mocks + 1)


def _line(check: Check, finding: Finding) -> CheckLine:
    return {
        "title": check.title,
        "headline": finding.headline,
        "p_value": finding.p_value,
        "mocks": finding.mocks,
        "p_floor": None if finding.p_value is None else _floor(finding),
        "flip_p": finding.flip_p,
        "flip_floor": finding.flip_floor,
    }
