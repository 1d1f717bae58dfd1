"""The report, read as a browser would parse it."""

import base64
import re
from html.parser import HTMLParser

import numpy as np
import pytest

from irobust.assessment import assess
from irobust.labels import with_error
from irobust.mocks.gaussian import simulate
from irobust.report.page import render

MARKUP = '<script>alert("x")</script>{{ 7 * 7 }}&amp;'


class Page(HTMLParser):
    def __init__(self, summary, images=None):
        super().__init__()
        self.tags, self.pieces = [], []
        self.feed(render(summary, images or {}))
        self.text = " ".join("".join(self.pieces).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.pieces.append(data)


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
