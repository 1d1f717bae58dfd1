"""What the directed splits and the search of the columns tell the verdict."""

from collections.abc import Sequence

from irobust.checks.account import claims_of
from irobust.checks.base import Finding
from irobust.checks.levels import Levels
from irobust.checks.splits.analysis import LINEAR_SHARE
from irobust.checks.splits.result import SplitsResult, SubsetResult
from irobust.labels import Terms, capitalised, listed, two_digits
from irobust.mocks.significance import bounded_p, detects

#: The verdict gives the excluded offset of this many surveys by name.
_NAMED_SURVEYS = 3
_ASSOCIATION = (
    "That is the best account among {:,} steps, slopes and other templates. It is an association: "
    "selection, or a property that the table lacks, could cause it."
)
_LIMITS = {
    "colour": "an error in β above {}",
    "stretch": "an error in α above {}",
    "dipole": "a dipole above {} mag",
    "flow": "a bulk flow above {} km/s",
}


def finding(result: SplitsResult, levels: Levels, terms: Terms) -> Finding:
    """Put the result in words."""
    found, p_value = result["dependences"], result["combined_p"]
    by_r = (result["p_value"] or 1) / (1 - LINEAR_SHARE)
    by_linear = result["linear_p"] is not None and (p_value or 1) < min(1, by_r)
    clause = "; and ".join(each["clause"] for each in found)
    return Finding(
        f"{capitalised(clause)}." if found else _headline(result, levels, terms),
        p_value,
        result["linear_mocks"] if by_linear else result["mocks"],
        p_floor=result["combined_floor"],
        linear_mocks=by_linear,
        flip_p=result["flip_p"],
        flip_floor=result["flip_floor"],
        cause="subset" if found else None,
        clause=clause,
        claims=claims_of(found, levels),
        details=(_ASSOCIATION.format(result["templates"]),)
        * (bool(found) and result["templates"] > 2),
        exclusions=() if found else _exclusions(result, terms),
        notes=_associations(result),
    )


def _headline(result: SplitsResult, levels: Levels, terms: Terms) -> str:
    """Say what stands out most where nothing was found against the sign flips."""
    first, p_value, flip_p = result["strongest"], result["combined_p"], result["flip_p"]
    if flip_p is not None and detects(flip_p, levels.flips):
        return "Some steps stand out, but gross outliers account for them."
    if not detects(result["flip_floor"] or 0, levels.flips):
        return f"There are too few {terms.many} for sign flips to detect anything."
    if p_value is not None and detects(p_value, levels.gaussian):
        return (
            "Some steps or slopes are too large for Gaussian noise, but none is significant "
            "against sign flips."
        )
    steps = [(s["step"], s["step_error"], s) for s in _tested(result)]
    if not steps:
        return "No split differs significantly." if first or flip_p else "None could be tested."
    step, error, subset = max(steps, key=lambda each: abs((each[0] or 0) / (each[1] or 1)))
    clause = f"those {subset['phrase']} are {terms.offset(step or 0, error)} than the rest"
    if len(steps) == 1:
        return f"Not significant: {clause}."
    return f"Nothing significant. Of {len(steps)} directed steps, the strongest is that {clause}."


def _associations(result: SplitsResult) -> tuple[str, ...]:
    """Mention what was found in the columns that may not decide, and why they may not."""
    return tuple(
        f"Apart from the verdict, {each['clause']} "
        f"({bounded_p(each['flip_p'], each['flip_floor'])} against sign flips). {each['caution']}"
        for each in result["associations"]
    )


def _tested(result: SplitsResult) -> list[SubsetResult]:
    return [s for s in result["subsets"] if s["excluded"] is not None and s["flip_p"] is not None]


def _exclusions(result: SplitsResult, terms: Terms) -> tuple[str, ...]:
    """Say which offsets of the surveys, steps, slopes and anisotropies are ruled out."""

    def of(kind: str, column: str) -> list[SubsetResult]:
        return [
            s for s in _tested(result) if (s["kind"], str(s["column"]).lower()) == (kind, column)
        ]

    unit, lines = terms.unit, []
    if surveys := sorted(of("values", "survey"), key=lambda subset: -subset["size"]):
        named = len(surveys) if len(surveys) <= _NAMED_SURVEYS + 1 else _NAMED_SURVEYS
        limits = [
            f"{_limits([subset])}{unit} for {subset['phrase'].removeprefix('of ')}"
            for subset in surveys[:named]
        ]
        if rest := surveys[named:]:
            limits.append(f"{_limits(rest)}{unit} for the {len(rest)} smaller surveys tested")
        lines.append(f"an offset from the rest is ruled out above {listed(limits)}")
    if redshifts := of("threshold", "z"):
        where = f"at the {len(redshifts)} thresholds tried in {terms.x}"
        if len(redshifts) == 1:
            where = f"for {redshifts[0]['label']}"
        elif usual := [s for s in redshifts if s["label"] in ("z ≤ 0.1", "z > 0.1")]:
            where += f" ({_limits(usual)}{unit} at z = 0.1)"
        lines.append(f"a step is ruled out above {_limits(redshifts)}{unit} {where}")
    others = [
        _LIMITS[each["what"]].format(two_digits(each["excluded"]))
        for each in result["limits"]
        if not each["caution"]
    ]
    if mass := [s for s in of("threshold", "host_mass") if s["label"].endswith(" 10")]:
        others.insert(0, f"a host-mass step above {_limits(mass)}{unit}")
    if others:
        lines.append(f"the data rule out {listed(others)}")
    openings = ("At 95% confidence for each,", "Likewise,", "And")
    sentences = [f"{opening} {line}." for opening, line in zip(openings, lines, strict=False)]
    return (" ".join(sentences),) if sentences else ()


def _limits(subsets: Sequence[SubsetResult]) -> str:
    """Give the excluded offset, or the range of several."""
    limits = sorted(subset["excluded"] or 0 for subset in subsets)
    return " to ".join(dict.fromkeys(map(two_digits, (limits[0], limits[-1]))))
