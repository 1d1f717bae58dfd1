"""One line of progress for a long call in Python, on a terminal or in a notebook."""

import sys
import time

from irobust.checks.base import Check

#: A call that ends sooner than this shows nothing.
PATIENCE_SECONDS = 3.0
_REDRAW_SECONDS = 0.5
#: A log file gets whole lines, and few of them.
_LOG_SECONDS = 30.0


class ProgressLine:
    """Shows the check that is running, and how far it is, on standard error."""

    def __init__(self, show: bool | None) -> None:
        """With `show` None, the line appears only once the call has proved long."""
        self._started = time.monotonic()
        self._due = {None: self._started + PATIENCE_SECONDS, True: 0.0, False: float("inf")}[show]
        self._in_place = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._width = 0

    def __call__(self, check: Check, what: str, done: int, total: int) -> None:
        if (now := time.monotonic()) < self._due:
            return
        line = f"irobust, {now - self._started:.0f} s: {check.title}"
        line += f", {done:,} of {total:,} {what}" if what else ""
        if self._in_place:
            print(f"\r{line.ljust(self._width)}", end="", file=sys.stderr, flush=True)
            self._width = len(line)
        else:
            print(line, file=sys.stderr, flush=True)
        self._due = now + (_REDRAW_SECONDS if self._in_place else _LOG_SECONDS)

    def clear(self) -> None:
        """Leave the line empty, for whatever is printed next."""
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)
