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
        yield
        path.write_text(before)


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    copy = Copy(tmp_path_factory.mktemp("extended"))
    page = (CHECKOUT / "docs" / "architecture.md").read_text()
    steps = page.partition("## Adding a check")[2].partition("\n## ")[0]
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


def test_the_documented_check_reaches_the_verdict_and_the_report(extended):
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
        ("checks/signs/check.py", {"signs", "summary", "ir_pdf_figures", "report_page"}),
    ],
)
def test_a_change_to_a_plot_a_page_or_a_check_costs_no_scan(extended, file, reruns):
    with extended.edited(file):
        assert set(extended.folder.would_run(**extended.options)) == reruns | {"all"}


def test_a_change_to_the_engine_outdates_the_scans(extended):
    with extended.edited("evidence/gaussian.py"):
        assert {"scan_data", "scan_mocks"} <= set(extended.folder.would_run(**extended.options))
