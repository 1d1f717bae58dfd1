"""MkDocs hooks: the READMEs as pages of the site, and the command's help in the reference."""

import os
import posixpath
import re
import subprocess
import sys
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pygments.formatters import HtmlFormatter

ROOT = Path(__file__).resolve().parents[2]
#: The files outside docs/ that the site shows, and their names in it.
OUTSIDE = {
    "README.md": "index.md",
    "config/README.md": "configuration.md",
    "resources/README.md": "resources.md",
    "LICENSE": "licence.txt",
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the files from outside docs/, and the style sheet."""
    for path, name in OUTSIDE.items():
        files.append(File.generated(config, name, abs_src_path=str(ROOT / path)))
    style = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
    style += HtmlFormatter().get_style_defs(".highlight")
    files.append(File.generated(config, "style.css", content=style))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Turn the repository's links into the site's, and fill in the command's help."""
    name = page.file.src_uri
    path = next((path for path in OUTSIDE if OUTSIDE[path] == name), f"docs/{name}")

    def relink(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(path), link[1]))
        target = OUTSIDE.get(target, target.removeprefix("docs/"))
        return f"]({posixpath.relpath(target, posixpath.dirname(name) or '.')}"

    markdown = re.sub(r"\]\((?!\w+:)([^)#]+)", relink, markdown)
    return re.sub(r"^`irobust (\w+) --help`$", _help, markdown, flags=re.MULTILINE)


def _help(line: re.Match[str]) -> str:
    command = [sys.executable, "-m", "irobust", line[1], "--help"]
    settings = {"COLUMNS": "100", "NO_COLOR": "1", "PYTHONPATH": str(ROOT / "workflow")}
    printed = subprocess.check_output(command, env=os.environ | settings, text=True)
    return f"```text\n{printed}```"
