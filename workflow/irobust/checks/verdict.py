"""The verdict: whether a catalogue is consistent, and if it is not, why."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict, get_args

from irobust.checks.base import Cause, Check, Finding
from irobust.checks.levels import levels_of
from irobust.labels import listed
from irobust.mocks.significance import ALPHA, describe_p, detects


class CheckLine(TypedDict):
    """One check's line in the table under the verdict."""

    #: Its heading in the report, and what stands out most.
    title: str
    headline: str
    #: Its own p-value against Gaussian mocks, and their number.
    p_value: float | None
    mocks: int
    #: Its own p-value against sign flips, and the least that this can be.
    flip_p: float | None
    flip_floor: float | None


class Verdict(TypedDict):
    """The summary's `verdict`."""

    #: Against Gaussian mocks. It is "inconclusive" where the tests could not have detected.
    status: Literal["consistent", "inconsistent", "inconclusive"]
    #: Whether the status is "inconsistent".
    detected: bool
    #: Why the catalogue is inconsistent. It is empty for any other status.
    causes: list[Cause]
    #: The status and its causes in one sentence, and what else the reader should know.
    sentence: str
    notes: list[str]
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


def verdict(checks: Sequence[Check], findings: Mapping[str, Finding]) -> Verdict:
    """Combine the findings of the `checks` that ran.

    The tests join by Bonferroni's rule, p = min(1, number of tests * smallest p).
    """
    tests = _Tests(checks, findings)
    subset = _Subset(checks, findings)
    detected_by = [name for name, p in tests.p_values.items() if detects(tests.count * p)]
    unreliable = [finding.unreliable for finding in findings.values() if finding.unreliable]
    causes: list[Cause] = []
    status: Literal["consistent", "inconsistent", "inconclusive"] = "inconclusive"
    if unreliable:
        detected_by = []
        sentence = f"No verdict: {unreliable[0]}, so the result ({tests.figure}) cannot be trusted."
        notes = [f"There are also too few mocks: {tests.too_few}."] if tests.too_few else []
    elif detected_by:
        status = "inconsistent"
        causes, sentence, notes = _explained(findings, subset, tests.figure)
        failed = listed([tests.names[name] for name in detected_by])
        notes.append(f"Against Gaussian mocks, the catalogue fails {failed}.{subset.otherwise}")
    elif tests.too_few:
        sentence = f"No verdict ({tests.figure}): there are too few mocks, since {tests.too_few}."
        notes = []
    else:
        status = "consistent"
        sentence = (
            f"The catalogue shows no significant sign of internal inconsistency ({tests.figure})."
        )
        notes = [line for finding in findings.values() for line in finding.exclusions]
    if status != "inconsistent" and not unreliable:
        notes = _unconfirmed(findings, subset) + notes
    return {
        "status": status,
        "detected": bool(detected_by),
        "causes": causes,
        "sentence": sentence,
        "notes": notes + [line for finding in findings.values() for line in finding.notes],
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
            name: p for name in self.names if (p := findings[name].p_value) is not None
        }
        self.count = len(self.p_values)
        self._mocks = {name: findings[name].mocks for name in self.p_values}
        smallest, mocks = min((p, self._mocks[name]) for name, p in self.p_values.items())
        self.p_value = min(1.0, self.count * smallest)
        self.p_floor = self._floor(max(self._mocks.values()))
        self.figure = describe_p(self.p_value, mocks, self.count)
        if self.count > 1:
            self.figure += f", allowing for {self.count} tests"

    @property
    def too_few(self) -> str:
        """Say why a test could not have detected anything, or nothing if each one could."""
        short = [name for name, mocks in self._mocks.items() if not detects(self._floor(mocks))]
        if not short:
            return ""
        mocks = max(self._mocks[name] for name in short)
        whose = "" if len(short) == self.count else f" of {listed([self.names[n] for n in short])}"
        keys = listed([f"{name}.max_mocks" for name in short])
        advice = "" if len(short) == self.count else f"; raise {keys}"
        return (
            f"p{whose} cannot fall below {self._floor(mocks):.2g} with {mocks:,} of them, and a "
            f"detection at {ALPHA:.0%} takes {math.ceil(round(self.count / ALPHA, 6)) - 1} or "
            f"more{advice}"
        )

    def _floor(self, mocks: int) -> float:
        return min(1.0, self.count / (mocks + 1))


class _Subset:
    """The checks that have a p-value against sign flips, taken together."""

    def __init__(self, checks: Sequence[Check], findings: Mapping[str, Finding]) -> None:
        self.p_value: float | None = None
        self.figure = ""
        for check in checks:
            finding = findings[check.name]
            if finding.flip_p is None:
                continue
            p_value = min(1.0, finding.flip_p * ALPHA / levels_of(check, checks).flips)
            if self.p_value is None or p_value < self.p_value:
                bound = p_value < 1 and detects(finding.flip_p, finding.flip_floor or 0)
                self.p_value = p_value
                self.figure = f"p {'≤' if bound else '='} {p_value:.2g} against sign flips"

    @property
    def otherwise(self) -> str:
        """Say that no subset was found, or that none was looked for. It follows a sentence."""
        if self.p_value is None:
            return " No subset was looked for: that takes pinpointing or the directed splits."
        if detects(self.p_value):
            return ""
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
        if found := _with_cause(findings, cause):
            causes.append(cause)
            clauses.append(found[-1].clause + f" ({subset.figure})" * (cause == "subset"))
            notes += found[-1].details
    opening = f"The catalogue is not internally consistent ({figure})"
    if not causes:
        return ["unexplained"], f"{opening}, and no cause could be identified.", notes
    return causes, f"{opening}: {'; and '.join(clauses)}.", notes


def _with_cause(findings: Mapping[str, Finding], cause: Cause) -> list[Finding]:
    return [finding for finding in findings.values() if finding.cause == cause]


def _unconfirmed(findings: Mapping[str, Finding], subset: _Subset) -> list[str]:
    """Mention a subset that only the sign flips have found."""
    return [
        f"There is a hint that {finding.clause} ({subset.figure}), which the tests against "
        "Gaussian mocks do not confirm. More mocks would make them more sensitive."
        for finding in _with_cause(findings, "subset")
    ][-1:]


def _line(check: Check, finding: Finding) -> CheckLine:
    return {
        "title": check.title,
        "headline": finding.headline,
        "p_value": finding.p_value,
        "mocks": finding.mocks,
        "flip_p": finding.flip_p,
        "flip_floor": finding.flip_floor,
    }
