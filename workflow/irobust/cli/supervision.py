"""Start Snakemake in a work folder, follow its jobs, and say why it failed."""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from irobust.cli.leftovers import MARK, SLURM_FLAG
from irobust.cli.progress import Display, Progress
from irobust.errors import IrobustError, IrobustWarning
from irobust.running.stages.job import logged_error

LOG = "snakemake.log"
_TAIL_LINES = 15


def supervise(arguments: Sequence[str], work: Path, display: Display | None) -> int:
    """Run `snakemake` with `arguments` in `work`, and return how many jobs it had to do.

    Issues the jobs' warnings, and raises `IrobustError` with the cause of a failure. No local job
    outlives this function.
    """
    # Only --profile says where the jobs run.
    env = {name: value for name, value in os.environ.items() if name != "SNAKEMAKE_PROFILE"}
    ours, theirs = socket.socketpair()
    with theirs, (work / LOG).open("wb") as log:
        snakemake = subprocess.Popen(
            [sys.executable, "-m", "irobust.cli.driver", str(theirs.fileno()), *arguments],
            cwd=work,
            env=env | {MARK: str(work)},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=[theirs.fileno()],
            start_new_session=True,
        )
    watch = _Watch()
    try:
        for event in _events(ours):
            watch.note(event)
            if display and watch.progress:
                display.show(watch.progress, time.monotonic())
    finally:
        if display:
            with suppress(OSError):  # the terminal may have gone
                display.clear()
        ours.close()  # If Snakemake is still at work, this tells it to cancel its jobs.
        try:
            snakemake.wait()
        finally:
            with suppress(ProcessLookupError):
                os.killpg(snakemake.pid, signal.SIGKILL)
    for line in (work / LOG).read_text(encoding="utf-8", errors="replace").splitlines():
        if line.startswith("warning: "):
            warnings.warn(line.removeprefix("warning: "), IrobustWarning, stacklevel=2)
    if snakemake.returncode:
        raise IrobustError(watch.cause(work, snakemake.returncode))
    (work / SLURM_FLAG).unlink(missing_ok=True)
    return watch.jobs


@contextmanager
def interrupted_by_signals() -> Iterator[None]:
    """Tidy up after SIGTERM or a lost terminal as after Ctrl-C, and then die of that signal."""
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:  # a closing terminal sends SIGHUP twice
            raise KeyboardInterrupt

    caught = [
        number
        for number in (signal.SIGTERM, signal.SIGHUP)
        if signal.getsignal(number) == signal.SIG_DFL  # not under nohup
        and threading.current_thread() is threading.main_thread()
    ]
    for number in caught:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number in caught:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


def _events(channel: socket.socket) -> Iterator[dict[str, Any]]:
    """Yield the driver's events until it ends, and an empty one after each quiet second."""
    pending = b""
    while True:
        if not select.select([channel], [], [], 1.0)[0]:
            yield {}
        elif received := channel.recv(2**16):
            *lines, pending = (pending + received).split(b"\n")
            yield from map(json.loads, lines)
        else:
            return


class _Watch:
    """What the events have told so far."""

    def __init__(self) -> None:
        self.progress: Progress | None = None
        self.jobs = 0
        self._failures: dict[int, dict[str, Any]] = {}
        self._errors: list[str] = []

    def note(self, event: dict[str, Any]) -> None:
        match event.get("event"):
            case "plan":
                self.progress = Progress(event["jobs"], event["slots"])
                self.jobs = len(event["jobs"])
            case "start" if self.progress:
                self.progress.start(event["job"], time.monotonic())
            case "finish" if self.progress:
                self.progress.finish(event["job"], time.monotonic())
                self._failures.pop(event["job"], None)  # a retry has succeeded
            case "failure":
                self._failures[event["job"]] = event
            case "error":
                self._errors.append(event["message"])

    def cause(self, work: Path, status: int) -> str:
        """Say why Snakemake ended with `status`: the first failed job's own words, if any."""
        if self._failures:
            job = next(iter(self._failures.values()))
            logged = next(filter(None, (_tail(work / log) for log in job["logs"])), "")
            died = "It left no message, so it was probably killed, perhaps for lack of memory."
            why = "\n".join(filter(None, [logged, (job["message"] or "").strip()])) or died
            what = f"The step '{job['rule']}' failed.\n{why}"
        elif status < 0:
            what = f"Snakemake was killed ({signal.strsignal(-status)})."
        else:
            what = f"Snakemake failed.\n{self._errors[0] if self._errors else _tail(work / LOG)}"
        return f"{what}\nFinished work is kept for the next run. The whole log: {work / LOG}"


def _tail(log: Path) -> str:
    """Return the error message that ends a log, or else its last lines."""
    with suppress(OSError):
        lines = log.read_text(encoding="utf-8", errors="replace").splitlines()
        return logged_error(log) or "\n".join(lines[-_TAIL_LINES:]).strip()
    return ""
