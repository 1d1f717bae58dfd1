"""A file that lists supernovae by name."""

from pathlib import Path

from irobust.atomic import FilePath
from irobust.read import files


def read_names(path: FilePath) -> list[str]:
    """Read one name on each line. Blank lines, and those that start with "#", are passed over."""
    with files.naming(f"Cannot read the list of names in {path}"):
        text = files.decode(files.load(Path(path))).content
    lines = (line.strip() for line in text.splitlines())
    return [line for line in lines if line and not line.startswith("#")]
