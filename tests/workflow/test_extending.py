"""A copy of the workflow with the check of docs/architecture.md added, and then edited further."""

import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from folders import CONFIG, Folder

CHECKOUT = Path(__file__).resolve().parents[2]
SMALL = CONFIG | {"mocks": 39, "mocks_per_job": None, "method": "linear", "style": {"dpi": 50}}
SMALL |= {"datasets": {"mine": {"simulate": 60}}}


class Copy:
    def __init__(self, path):
        self.root, self.folder = path / "copy", Folder(path)
        self.folder.path.mkdir()
        for name in ("workflow", "config", "envs"):
            shutil.copytree(CHECKOUT / name, self.root / name)
        shutil.copy(CHECKOUT / "Snakefile", self.root)
        self.library = self.root / "workflow" / "irobust"
        self.options = {
            "config": SMALL,
            "snakefile": self.root / "Snakefile",
            "PYTHONPATH": str(self.root / "workflow"),
        }

    def insert_after(self, file, anchor, text):
        path = self.root / file
        assert path.read_text().count(anchor) == 1
        path.write_text(path.read_text().replace(anchor, anchor + text))

    @contextmanager
    def edited(self, file):
        path = self.library / file
        before = path.read_text()
        path.write_text(before + "\n\n")
        try:
            yield
        finally:
            path.write_text(before)


def follow(page, folder):
    """Take a page's steps in a copy of the workflow, and run it."""
    copy = Copy(folder)
    steps = (CHECKOUT / page).read_text().partition("## Adding a check")[2].partition("\n## ")[0]
    for file, text in re.findall(r"^`(signs/\S+)`.*?```\w+\n(.*?)```", steps, re.S | re.M):
        path = copy.library / "checks" / file
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    edits = re.findall(r"^\d\. Add `(.*?)` .*?`(workflow/\S+)`", steps, re.M)
    anchors = ('"noise",\n', "noise: *switch\n")
    for (line, file), anchor in zip(edits, anchors, strict=True):
        copy.insert_after(file, anchor, f"    {line}\n")
    copy.folder.run(**copy.options)
    return copy


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    return follow("docs/architecture.md", tmp_path_factory.mktemp("extended"))


@pytest.fixture
def released(tmp_path):
    return follow("tests/fixtures/released_check.txt", tmp_path)


@pytest.mark.parametrize("copy", ["extended", "released"])
def test_the_documented_check_reaches_the_verdict_and_the_report(request, copy):
    extended = request.getfixturevalue(copy)
    summary = extended.folder.summary()
    assert list(summary["verdict"]["tests"]) == ["ir_pdf", "signs"]
    assert summary["verdict"]["p_value"] == min(1, 2 * min(summary["verdict"]["tests"].values()))
    assert 20 < (count := summary["signs"]["positive"]) < 40
    page = (extended.folder.results / "report.html").read_text()
    assert f"Of 60 rows, {count} lie above" in page
    assert f"{count} are positive." in page


@pytest.mark.parametrize(
    ("file", "reruns"),
    [
        ("plots/style.py", {"figures", "ir_pdf_figures", "report_page"}),
        ("checks/signs/section.html", {"report_page"}),
        ("checks/signs/check.py", {"signs", "summary", "report_page"}),
    ],
)
def test_a_change_to_a_plot_a_page_or_a_check_costs_no_scan(extended, file, reruns):
    with extended.edited(file):
        assert set(extended.folder.would_run(**extended.options)) == reruns | {"all"}


def test_a_checks_declaration_counts_towards_it_and_not_towards_the_scans(extended):
    with extended.edited("checks/signs/__init__.py"):
        jobs = set(extended.folder.would_run(**extended.options))
    assert "signs" in jobs
    assert not {"prepare", "scan_data", "scan_mocks"} & jobs


def test_the_outliers_are_tested_again_when_a_tests_code_changes(extended):
    options = extended.options | {"config": SMALL | {"outliers": {"enabled": True}}}
    target = "results/mine/outliers.json"
    extended.folder.run(target, **options)
    with extended.edited("checks/signs/check.py"):
        assert "outliers" in extended.folder.would_run(target, **options)


@pytest.mark.parametrize("file", ["scanning/scanner.py", "scanning/__init__.py"])
def test_a_change_to_the_engine_outdates_the_scans(extended, file):
    with extended.edited(file):
        assert {"scan_data", "scan_mocks"} <= set(extended.folder.would_run(**extended.options))
