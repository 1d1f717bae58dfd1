"""The lines with which a run ends."""

from irobust.running.stages.findings import findings
from irobust.storage.documents import write_json


def test_the_answers_and_warnings_come_first_and_no_note_is_said_twice(tmp_path):
    verdict = {
        "answers": [{"question": "Is it whole?", "answer": "No."}],
        "sentence": "One survey is off.",
        "notes": ["A detail.", "The errors are for plotting."],
        "warnings": ["The errors are for plotting."],
    }
    summary, report = tmp_path / "summary.json", tmp_path / "report.html"
    write_json(summary, {"title": "Mine", "verdict": verdict})
    report.touch()
    lines = findings([str(summary), str(report)]).splitlines()
    assert [" ".join(line.split()) for line in lines if line] == [
        "Mine",
        "Is it whole?",
        "No.",
        "Warning: The errors are for plotting.",
        "One survey is off.",
        "A detail.",
        f"Summary: {summary}",
        f"Figures: {tmp_path / 'figures'}",
        f"Report: {report}",
    ]
