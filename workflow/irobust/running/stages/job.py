"""What every script runs inside: a log, and errors without a traceback."""

import gc
import resource
import sys
import time
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from irobust.atomic import FilePath
from irobust.errors import IrobustError


@contextmanager
def job(log: FilePath) -> Iterator[None]:
    """Run a stage, with its warnings and its error written to `log` and to the terminal.

    A mistake in the input ends the process with one "error:" message. The log of a job that
    succeeds ends with its time and peak memory.
    """
    lines: list[str] = []

    def tell(line: str) -> None:
        print(line, file=sys.stderr)
        lines.append(line)

    # The collector would go through every imported object, again and again, and once more at exit.
    gc.freeze()
    started = time.monotonic()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            yield
        lines.append(f"done: {time.monotonic() - started:.1f} s in the stage, {_usage()}")
    except (IrobustError, OSError) as error:
        tell(f"error: {error}")
        raise SystemExit(1) from None
    except Exception:
        lines.append(traceback.format_exc())
        raise
    finally:
        gc.freeze()
        # On a full disk the terminal has had the message already.
        with suppress(OSError):
            Path(log).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def arguments(params: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return a rule's params, less the digests that only tell Snakemake when to run it again."""
    return {key: value for key, value in params.items() if key not in ("code", "content")}


def _usage() -> str:
    usage = resource.getrusage(resource.RUSAGE_SELF)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU in all, {megabytes:.0f} MB at most"


def read_log(log: FilePath) -> str:
    """Return a log's text, or "" if there is no such file."""
    with suppress(OSError):
        return Path(log).read_text(encoding="utf-8", errors="replace")
    return ""


def logged_error(log: FilePath) -> str:
    """Return the message with which `job` ended a log, or "" if there is none."""
    return f"\n{read_log(log)}".partition("\nerror: ")[2].strip()
