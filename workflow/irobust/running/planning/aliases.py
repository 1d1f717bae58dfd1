"""Users' files as inputs of rules. Snakemake takes braces in a path for wildcards."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

LINKS = Path(".snakemake", "irobust_links")


def without_braces(paths: Iterable[str]) -> list[str]:
    """Return the paths, with a symbolic link in place of each that holds a brace."""
    return [_link(Path(path)) if "{" in path else path for path in paths]


def _link(target: Path) -> str:
    name = target.name.replace("{", "_").replace("}", "_")
    link = LINKS / f"{hashlib.sha256(os.fsencode(target)).hexdigest()[:12]}_{name}"
    LINKS.mkdir(parents=True, exist_ok=True)
    if not link.is_symlink():
        # Copying a folder can turn a link into a file, which would hide edits to its target.
        link.unlink(missing_ok=True)
        link.symlink_to(target if target.is_absolute() else os.path.relpath(target, LINKS))
    return str(link)
