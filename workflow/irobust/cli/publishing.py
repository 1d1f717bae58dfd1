"""Copy finished results into the user's folder, without touching a file of the user's own.

A ledger keeps the digest of every copy that irobust made. Only a file that still matches it is
ever replaced or removed.
"""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from irobust.atomic import copy
from irobust.errors import InputError
from irobust.storage.documents import read_json, write_json

SUMMARY = "summary.json"


class Publisher:
    """The results that irobust keeps in the folder `out`."""

    def __init__(self, out: Path, ledger: Path) -> None:
        self._out = out
        self._ledger = ledger
        self._digests: dict[str, list[str]] = read_json(ledger) if ledger.exists() else {}

    def check(self, names: Iterable[str]) -> None:
        """Refuse if writing any of `names` would destroy something that is not ours."""
        paths = {self._obstacle(name) for name in names}
        if taken := sorted(str(path) for path in paths if path):
            raise InputError(
                f"The results would replace {', '.join(taken)}, which irobust did not write or "
                "which was edited since. Move that away, or choose another --out."
            )

    def publish(self, source: Path, names: Iterable[str]) -> None:
        """Copy `names` from `source`, and remove the copies that an earlier run left.

        The summary goes first and comes back last: where there is one, all files agree with it.
        """
        new = {name: _digest(source / name) for name in sorted(names, key=SUMMARY.__eq__)}
        self.check(new)
        ours = {name: _digest(self._out / name) for name in self._digests if self._is_ours(name)}
        if ours != new:
            # Both versions count as ours for now, in case this process dies half way.
            both = {name: [d[name] for d in (ours, new) if name in d] for name in ours | new}
            write_json(self._ledger, both)
            for name in {SUMMARY, *(ours.keys() - new.keys())} & ours.keys():
                (self._out / name).unlink()
            for name in new:
                copy(source / name, self._out / name)
        self._digests = {name: [digest] for name, digest in new.items()}
        write_json(self._ledger, self._digests)

    def _obstacle(self, name: str) -> Path | None:
        path = self._out / name
        if path.parent.exists() and not path.parent.is_dir():
            return path.parent
        return path if (path.exists() or path.is_symlink()) and not self._is_ours(name) else None

    def _is_ours(self, name: str) -> bool:
        path = self._out / name
        known = self._digests.get(name, [])
        return bool(known) and path.is_file() and not path.is_symlink() and _digest(path) in known


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
