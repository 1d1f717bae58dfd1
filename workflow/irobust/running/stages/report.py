"""Write a dataset's report."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from irobust.atomic import FilePath, write_text
from irobust.report.page import render
from irobust.storage.documents import read_json


def run(
    summary: FilePath, images: Iterable[FilePath], output: FilePath, look: Mapping[str, Any]
) -> None:
    """Write the page, with the PNG files among `images` inside it."""
    pictures = {path.stem: path.read_bytes() for path in map(Path, images) if path.suffix == ".png"}
    write_text(output, render(read_json(summary), pictures, look))
