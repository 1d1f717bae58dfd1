"""What the directed splits tell the verdict."""

from collections.abc import Sequence

from irobust.checks.base import Finding
from irobust.checks.splits.result import Discrepancy, SplitsResult, SubsetResult
from irobust.labels import capitalised, counted, listed, number, with_error
from irobust.mocks.significance import detects

#: The verdict gives the excluded offset of this many surveys by name.
_NAMED_SURVEYS = 3


def finding(result: SplitsResult, gaussian_level: float) -> Finding:
    """Put the result in words. `gaussian_level` is the check's level against Gaussian mocks."""
    found = result["discrepant"]
    clause = _clause(result, found[0]) if found else ""
    return Finding(
        f"{capitalised(clause)}." if found else _headline(result, gaussian_level),
        result["p_value"],
        result["mocks"],
        flip_p=result["flip_p"],
        flip_floor=result["flip_floor"],
        cause="subset" if found else None,
        clause=clause,
        details=_details(result) if found else (),
        exclusions=_exclusions(result),
    )


def _clause(result: SplitsResult, found: Discrepancy) -> str:
    subset, supernovae = result["subsets"][found["subset"]], result["supernovae"]
    rows = f"the {counted(subset['size'], supernovae)} {subset['phrase']}"
    slope = found["by"] == "slope"
    value, error = (subset["slope"], subset["slope_error"])
    if not slope:
        value, error = subset["step"], subset["step_error"]
    assert value is not None
    size = with_error(abs(value), error) + _unit(result)
    word = (("lower", "higher"), ("brighter", "fainter"))[supernovae][value > 0]
    if slope:
        x = "redshift" if supernovae else "x"
        return f"{rows} grow {word} with {x} than the rest would predict, by {size} per unit {x}"
    return f"{rows} {'is' if subset['size'] == 1 else 'are'} {size} {word} than the rest"


def _headline(result: SplitsResult, level: float) -> str:
    """Say what stands out most where no subset is discrepant against the sign flips."""
    first, p_value = result["strongest"], result["p_value"]
    if first and p_value is not None and detects(p_value, level):
        return (
            f"The split “{first['label']}” disagrees most with the Gaussian mocks, but no step "
            "or slope is significant against sign flips."
        )
    sizes = {
        t: abs(subset["step"] / subset["step_error"])
        for t, subset in enumerate(result["subsets"])
        if subset["step"] is not None and subset["step_error"]
    }
    if not sizes:
        return "No split differs significantly." if first else "None could be tested."
    clause = _clause(result, {"subset": max(sizes, key=sizes.__getitem__), "by": "step"})
    if len(sizes) == 1:
        return f"Not significant: {clause}."
    return f"Nothing significant. The step that stands out most of {len(sizes)}: {clause}."


def _details(result: SplitsResult) -> tuple[str, ...]:
    first, *others = result["discrepant"]
    subset, count = result["subsets"][first["subset"]], len(result["subsets"])
    lines = []
    if first["by"] == "step" and subset["interval"]:
        low, high = (_decimals(end, subset["step_error"]) for end in subset["interval"])
        sign = "fainter" if result["supernovae"] else "higher"
        lines.append(
            f"With the model refitted, that step lies between {low} and {high}{_unit(result)} at "
            f"95% confidence (positive is {sign})."
        )
    if count > 1:
        lines.append(
            f"Of {count} directed subsets this one fits best, but another that shares many of its "
            "rows could be the real cause."
        )
    for other in others:
        second = result["subsets"][other["subset"]]
        lines.append(
            f"Once it is allowed for, the {counted(second['size'], result['supernovae'])} "
            f"{second['phrase']} still differ from the rest, so there may be more than one cause."
        )
    return (" ".join(lines),) if lines else ()


def _exclusions(result: SplitsResult) -> tuple[str, ...]:
    """Say which offsets of the surveys, and which steps in redshift, are ruled out."""
    bounded = [subset for subset in result["subsets"] if subset["excluded"] is not None]
    surveys = [s for s in bounded if (s["kind"], str(s["column"]).lower()) == ("values", "survey")]
    redshifts = [s for s in bounded if (s["kind"], str(s["column"]).lower()) == ("threshold", "z")]
    unit, lines = _unit(result), []
    if surveys:
        surveys.sort(key=lambda subset: -subset["size"])
        named = len(surveys) if len(surveys) <= _NAMED_SURVEYS + 1 else _NAMED_SURVEYS
        limits = [
            f"{_limits([subset])}{unit} for {subset['phrase'].removeprefix('of ')}"
            for subset in surveys[:named]
        ]
        if rest := surveys[named:]:
            limits.append(f"{_limits(rest)}{unit} for the {len(rest)} smaller surveys tested")
        lines.append(f"an offset from the rest is ruled out above {listed(limits)}")
    if redshifts:
        x = "redshift" if result["supernovae"] else "x"
        where = f"at the {len(redshifts)} thresholds tried in {x}"
        if len(redshifts) == 1:
            where = f"for {redshifts[0]['label']}"
        elif usual := [s for s in redshifts if s["label"] in ("z ≤ 0.1", "z > 0.1")]:
            where += f" ({_limits(usual)}{unit} at z = 0.1)"
        lines.append(f"a step is ruled out above {_limits(redshifts)}{unit} {where}")
    openings = ("At 95% confidence for each,", "Likewise,")
    sentences = [f"{opening} {line}." for opening, line in zip(openings, lines, strict=False)]
    return (" ".join(sentences),) if sentences else ()


def _limits(subsets: Sequence[SubsetResult]) -> str:
    """Give the excluded offset, or the range of several, to two digits."""
    limits = sorted(subset["excluded"] or 0 for subset in subsets)
    ends = (number(limit, "#.2g").removesuffix(".") for limit in (limits[0], limits[-1]))
    return " to ".join(dict.fromkeys(ends))


def _decimals(value: float, error: float | None) -> str:
    """Write a signed value to the last place that `with_error` gives it."""
    places = len(with_error(0, error).partition("±")[2].partition(".")[2])
    return number(value, f"+.{places}f")


def _unit(result: SplitsResult) -> str:
    return " mag" if result["supernovae"] else ""
