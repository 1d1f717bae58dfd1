"""The report, read as a browser would parse it."""

import base64
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from irobust.assessment import assess
from irobust.labels import with_error
from irobust.mocks.gaussian import simulate
from irobust.report.page import render, render_verdict
from irobust.storage.documents import read_json

MARKUP = '<script>alert("x")</script>{{ 7 * 7 }}&amp;'


class Page(HTMLParser):
    def __init__(self, summary, images=None):
        super().__init__()
        self.tags, self.pieces, self.unfolded, self.opened = [], [], [], []
        self.feed(render(summary, images or {}))
        self.text = " ".join("".join(self.pieces).split())
        self.in_sight = " ".join("".join(self.unfolded).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag == "details":
            self.opened.append("open" in dict(attrs))

    def handle_endtag(self, tag):
        if tag == "details":
            self.opened.pop()

    def handle_data(self, data):
        self.pieces.append(data)
        if all(self.opened):
            self.unfolded.append(data)


@pytest.fixture(scope="module")
def assessed():
    """A correlated catalogue with one gross outlier, and markup wherever a user can put text."""
    clean = simulate(80, 5)
    catalogue = clean.replace(
        mu=clean.mu + 4.0 * (np.arange(80) == 0),
        covariance=np.diag(clean.sigma**2) + 1e-3 * np.outer(clean.z, clean.z),
        names=[f"first{MARKUP}", *clean.names[1:]],
        columns={"survey": np.where(np.arange(80) % 2, f"odd{MARKUP}", f"even{MARKUP}")},
        source={"file": f"file{MARKUP}", "warnings": [f"careful{MARKUP}"]},
    )
    return assess(
        catalogue,
        mocks=5,
        partitions=500,
        name=f"title{MARKUP}",
        check_sample=2,
        pinpoint={"draws": 1000},
        splits={"steps": 2},
    )


@pytest.fixture
def summary(assessed):
    return assessed.as_dict()


def test_the_page_says_what_the_summary_found(summary):
    text = Page(summary).text
    assert summary["verdict"]["sentence"] in text
    assert summary["sigma_convention"] in text
    assert summary["pinpoint"]["statement"] in text
    assert f"errors multiplied by {summary['error_scale']:.4f}" in text
    assert f"numpy {np.__version__}" in text
    for row in summary["bins"]:
        assert f"({row['low']:g}, {row['high']:g}]".replace("-", "−") in text


def test_a_users_text_stays_text(summary):
    page = Page(summary)
    assert "script" not in {tag for tag, _ in page.tags}
    for place in ("title", "file", "careful", "first"):
        assert place + MARKUP in page.text
    assert "odd" + MARKUP in page.text or "even" + MARKUP in page.text


def test_the_page_refers_to_nothing_outside_itself(summary):
    page = Page(summary, {"hubble": b"picture"})
    links = [attrs[key] for _, attrs in page.tags for key in ("src", "href") if key in attrs]
    assert "data:image/png;base64," + base64.b64encode(b"picture").decode() in links
    places = {"#" + attrs["id"] for _, attrs in page.tags if "id" in attrs}
    assert all(link.startswith("data:") or link in places for link in links)


def test_a_failed_accuracy_check_is_not_worded_as_a_pass(summary):
    summary["accuracy"] |= {"passed": False, "median_error": 0.1, "max_error": 0.7}
    summary["accuracy"]["tolerance"] = 0.03
    assert "0.7 at most. That is outside the tolerance of 0.03" in Page(summary).text


def test_stages_that_are_off_and_undefined_numbers_leave_no_trace(summary):
    summary |= {"pinpoint": None, "splits": None, "accuracy": None}
    summary["verdict"] |= {"notes": [], "sentence": "", "answers": []}
    del summary["verdict"]["checks"]["pinpoint"], summary["verdict"]["checks"]["splits"]
    summary["fit"]["errors"] = dict.fromkeys(summary["fit"]["errors"])
    text = Page(summary).text
    assert "was not measured" in text
    for word in ("None", "nan", "Directed splits", "second population"):
        assert not re.search(rf"\b{word}\b", text.split("Internal robustness test")[1])


def test_every_dropped_row_is_listed(summary):
    faults = [{"row": k, "name": f"sn{k}", "column": "MU", "cause": "empty"} for k in range(40)]
    summary["source"] |= {"dropped": faults, "rows_dropped": 40}
    text = Page(summary).text
    assert all(f"(sn{k})" in text for k in range(40))


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.27912, 0.0704, "0.279 ± 0.070"),
        (-1.234, 0.0997, "−1.23 ± 0.10"),
        (678.9, 120, "679 ± 120"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert with_error(value, error) == text


def answered(summary, *texts):
    for each, text in zip(summary["verdict"]["answers"], texts, strict=False):
        each["answer"] = text
    return summary


def test_the_answers_and_warnings_are_in_sight_and_the_rest_is_folded(summary):
    summary["verdict"]["warnings"] = ["The fit is held."]
    summary["verdict"]["status"] = "consistent"
    page = Page(answered(summary, "First.", "Second.", "Third."))
    assert re.search("First.*Second.*Third.*The fit is held.*careful", page.in_sight)
    assert summary["verdict"]["sentence"] not in page.in_sight
    assert summary["pinpoint"]["statement"] not in page.in_sight


def test_that_there_is_no_verdict_is_not_folded_away(summary):
    assert summary["verdict"]["status"] == "inconclusive"
    assert summary["verdict"]["sentence"] in Page(summary).in_sight


@pytest.mark.parametrize(
    ("answers", "tones"),
    [
        (["No, none.", "Yes (1.0).", "No: nothing."], ["good", "good", "good"]),
        (["No, none.", "No: too large.", "Slightly: 12%."], ["good", "mixed", "mixed"]),
        (["Yes: some.", "That was not looked at.", "Yes: 2σ."], ["bad", "open", "bad"]),
        (["Nor1 lies 9σ off.", "Yes.", "Unknown: no fit."], ["open", "good", "open"]),
    ],
)
def test_each_answer_has_its_own_colour_whatever_the_status(summary, answers, tones):
    summary["verdict"]["status"] = "inconsistent"
    classes = [
        attrs.get("class", "").split() for _, attrs in Page(answered(summary, *answers)).tags
    ]
    assert [each[1] for each in classes if "answer" in each] == tones


@pytest.mark.parametrize(
    ("answer", "population", "columns", "first"),
    [
        ("No, none.", False, [], "dependence"),
        ("Only outliers: one.", False, [], "membership"),
        ("Yes: a tenth.", True, [], "membership"),
        ("Yes: a survey.", True, ["survey"], "dependence"),
    ],
)
def test_each_answer_is_followed_by_its_figure_once(summary, answer, population, columns, first):
    summary["verdict"]["depends_on"] = columns
    summary["pinpoint"]["finding"] = "found" if population else "none"
    names = ["dependence", "membership", "noise", "impact_forest", "hubble"]
    page = Page(answered(summary, answer), dict.fromkeys(names, b"picture"))
    shown = [attrs["id"].removeprefix("figure-") for tag, attrs in page.tags if tag == "figure"]
    assert shown[:3] == [first, "noise", "impact_forest"]
    assert sorted(shown) == sorted(names)
    places = {"#" + attrs["id"] for _, attrs in page.tags if "id" in attrs}
    assert {attrs["href"] for tag, attrs in page.tags if tag == "a"} <= places


@pytest.mark.parametrize("release", ["format_1", "format_1_checks", "format_1_every_check"])
def test_a_released_summary_has_no_answers_and_is_shown_unfolded(release):
    summary = read_json(Path(__file__).parents[1] / "fixtures" / release / "summary.json")
    shown = Page(summary).in_sight
    for text in (summary["verdict"]["sentence"], summary["sigma_convention"], summary["digest"]):
        assert text in shown


def test_a_notebook_leads_with_the_answers_and_keeps_them_as_text(summary):
    view = render_verdict(answered(summary, f"Ω_m {MARKUP}"))
    assert view.index("Ω<sub>m</sub> &lt;script&gt;") < view.index("<details")
    assert "href" not in view
