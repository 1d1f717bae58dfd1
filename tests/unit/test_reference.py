"""The reference page of JSON keys describes what is really written."""

import re
from collections.abc import Mapping
from pathlib import Path
from pkgutil import resolve_name
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

import pytest

from irobust import assess, compare, simulate
from irobust.outside.likelihood import OutsideSummary

pytestmark = pytest.mark.filterwarnings("ignore::irobust.errors.IrobustWarning")

PAGE = (Path(__file__).parents[2] / "docs" / "reference" / "json.md").read_text()
#: The types under each heading of the page. The first is that of the whole file.
SECTIONS = {
    text.partition("\n")[0]: [resolve_name(name) for name in re.findall(r"^::: (\S+)", text, re.M)]
    for text in PAGE.split("\n## ")[1:]
}
LISTED = {kind for kinds in SECTIONS.values() for kind in kinds}


def faults(value, kind, place=""):
    """List where a JSON value departs from its type, or has one that the page leaves out."""
    origin, inner = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        return min((faults(value, each, place) for each in inner), key=len)
    if is_typeddict(kind) and isinstance(value, dict):
        hints = get_type_hints(kind, localns={"OutsideSummary": OutsideSummary})
        wrong = (value.keys() - hints.keys()) | (kind.__required_keys__ - value.keys())
        found = [f"{place}.{key} is only written, or only declared" for key in wrong]
        found += [f"{kind.__name__} is not on the page"] * (kind not in LISTED)
        both = value.keys() & hints.keys()
        return found + [f for key in both for f in faults(value[key], hints[key], f"{place}.{key}")]
    if origin in (dict, Mapping) and isinstance(value, dict):
        return [f for key, x in value.items() for f in faults(x, inner[1], f"{place}.{key}")]
    if origin is list and isinstance(value, list):
        return [f for x in value for f in faults(x, inner[0], f"{place}[]")]
    # A tuple is written as a list, and a number that is undefined as null.
    fits = (
        kind is Any
        or (origin is Literal and value in inner)
        or (kind is float and type(value) in (float, int, NoneType))
        or (isinstance(origin, type) and issubclass(origin, tuple) and isinstance(value, list))
        or type(value) is kind
    )
    return [] if fits else [f"{place} is no {kind}"] * 100  # the worst match of a union


@pytest.fixture(scope="module")
def spoilt():
    catalogue = simulate(200, 3)
    mu = catalogue.mu + 0.3 * (catalogue.z > 0.6)
    mu[5] += 2
    return catalogue.with_values(mu)


def test_the_keys_of_an_assessment(spoilt):
    constraint = {"parameters": ["omega_m"], "mean": [0.3], "covariance": [[0.01]]}
    options = {"pinpoint": {"draws": 1000}, "splits": True, "constraint": constraint}
    summary = assess(spoilt, 19, 200, check_sample=2, model="flat_lcdm", **options).as_dict()
    files = {f"{name}.json": summary.pop(name) for name in ("splits", "pinpoint", "outliers")}
    files |= {f"{name}.json": summary.pop(name) for name in ("noise", "impact")}
    assert files["splits.json"]["dependences"]
    for name, content in (files | {"summary.json": summary}).items():
        assert set(faults(content, SECTIONS[name][0])) == set(), name


@pytest.mark.parametrize("rows", [200, 5])
def test_the_keys_of_a_comparison(spoilt, rows):
    summary = compare(spoilt, simulate(200, 3).select(range(rows))).summary
    assert bool(summary["differences"]) == (rows == 200)
    assert set(faults(summary, SECTIONS["summary.json of a comparison"][0])) == set()


def test_a_wrong_key_or_value_is_noticed():
    answer = resolve_name("irobust.checks.verdict.Answer")
    assert faults({"question": "?", "answer": "No."}, answer) == []
    for wrong in ({"question": "?"}, {"question": "?", "answer": 1}, {"question": "?", "x": ""}):
        assert faults(wrong, answer)
