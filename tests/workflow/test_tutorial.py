"""docs/tutorial.md, followed to the letter, prints what it says."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).resolve().parents[2] / "docs" / "tutorial.md"


def test_the_tutorial(tmp_path):
    blocks = re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    assert [kind for kind, _ in blocks].count("text") >= 4
    for kind, text in blocks:
        if kind != "text":
            arguments = ["-c", text] if kind == "python" else ["-m", *shlex.split(text)]
            printed = subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, text=True)
        else:
            assert " ".join(text.split()) in " ".join(printed.split())
    assert (tmp_path / "sne" / "pulls.csv").read_text().splitlines()[1].startswith("1,42,sim42,")
    assert len((tmp_path / "changes" / "pairs.csv").read_text().splitlines()) == 1 + 600
