"""Start Snakemake in a work folder, follow its jobs, and say why it failed."""

import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing import Pipe
from pathlib import Path

from irobust.cli.leftovers import MARK, SLURM_FLAG
from irobust.cli.progress import Display, Progress
from irobust.errors import IrobustError, IrobustWarning
from irobust.running.stages.job import logged_error, read_log

_TAIL_LINES = 15


class Snakemake:
    """A process that loads Snakemake at once, and touches `work` only when it is told to run."""

    def __init__(self, work: Path) -> None:
        self._work, self._log = work, work / "snakemake.log"
        self._progress: Progress | None = None
        self._failures: dict[int, str] = {}
        self._errors: list[str] = []
        # Only --profile says where the jobs run.
        env = {name: value for name, value in os.environ.items() if name != "SNAKEMAKE_PROFILE"}
        self._connection, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "irobust.cli.driver", str(theirs.fileno())],
                env=env | {MARK: str(work)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )

    def run(self, arguments: Sequence[str], display: Display | None) -> bool:
        """Run `snakemake` with `arguments`, and return whether it had anything to do.

        Issues the jobs' warnings, and raises `IrobustError` with the cause of a failure. No local
        job outlives this call.
        """
        self._log.unlink(missing_ok=True)
        try:
            with suppress(EOFError, ConnectionError):
                self._connection.send((self._log, arguments))
                while True:
                    self._take_event()
                    if display and self._progress:
                        display.show(self._progress, time.monotonic())
        finally:
            if display:
                with suppress(OSError):  # the terminal may have gone
                    display.clear()
            self._connection.close()  # If Snakemake is still at work, it now cancels its jobs.
            try:
                before_log = self._process.communicate()[0].decode(errors="replace")
            finally:
                self._kill()
        for line in read_log(self._log).splitlines():
            if line.startswith("warning: "):
                warnings.warn(line.removeprefix("warning: "), IrobustWarning, stacklevel=2)
        if self._process.returncode:
            kept = f"Finished work is kept for the next run. The whole log: {self._log}"
            raise IrobustError(f"{self._cause(before_log)}\n{kept}")
        (self._work / SLURM_FLAG).unlink(missing_ok=True)
        return self._progress is not None

    def close(self) -> None:
        """End the process, if it was never told to run."""
        if self._process.returncode is None:
            self._kill()
            self._process.communicate()

    def _kill(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)

    def _take_event(self) -> None:
        """Wait up to a second for an event of the driver's, and note it."""
        match self._connection.recv() if self._connection.poll(1.0) else None:
            case "plan", jobs, slots:
                self._progress = Progress(jobs, slots)
            case "start", job if self._progress:
                self._progress.start(job, time.monotonic())
            case "finish", job if self._progress:
                self._progress.finish(job, time.monotonic())
                self._failures.pop(job, None)  # a retry has succeeded
            case "failure", job, rule, message, logs:
                logged = next(filter(None, (_tail(self._work / log) for log in logs)), "")
                died = "It left no message, so it was probably killed, perhaps for lack of memory."
                why = "\n".join(filter(None, [logged, (message or "").strip()])) or died
                self._failures[job] = f"The step '{rule}' failed.\n{why}"
            case "error", message:
                self._errors.append(message)

    def _cause(self, before_log: str) -> str:
        """Say why Snakemake failed: in the first failed job's own words, if there are any."""
        if self._failures:
            return next(iter(self._failures.values()))
        if (status := self._process.returncode) < 0:
            return f"Snakemake was killed ({signal.strsignal(-status)})."
        said = self._errors[0] if self._errors else _tail(self._log) or before_log
        return f"Snakemake failed.\n{said}"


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


def _tail(log: Path) -> str:
    """Return the error message that ends a log, or else its last lines."""
    return logged_error(log) or "\n".join(read_log(log).splitlines()[-_TAIL_LINES:]).strip()
