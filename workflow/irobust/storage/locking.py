"""One live run to a results folder.

On one machine the kernel's lock decides, which ends with its process however that dies. On GPFS,
and on Lustre with `localflock`, other machines do not see that lock. So a run also records its host
in a file, and no other host takes the folder while that file is there.
"""

import atexit
import fcntl
import os
import shlex
import socket
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

from irobust.errors import StorageError

LOCK = ".lock"
#: Holds the host's name, and the id of the process that has the folder.
OWNER = ".owner"


def claim(results: Path, called: Path | None = None) -> ExitStack:
    """Hold `results` until the returned context is closed or this process ends.

    Raises `StorageError` if another run has the folder, which the message names as `called`.
    """
    results.mkdir(parents=True, exist_ok=True)
    name, owner = called or results.resolve(), (results / OWNER).resolve()
    busy = f"Another run is using {name}. Wait for it to end, or choose another results folder."
    with ExitStack() as held:
        try:
            locked = _lock(held, results / LOCK)
        except BlockingIOError:
            raise StorageError(busy) from None
        # Creating a file is atomic across hosts, so of two runs that start together one wins.
        while (other := _record_owner(owner)) is not None:
            host, _, pid = other.strip().rpartition(" ")
            if host != socket.gethostname():
                raise StorageError(_elsewhere(name, host, pid, owner))
            if not locked and _started_before(pid, owner):
                raise StorageError(busy)
            owner.unlink(missing_ok=True)
        held.callback(_release, owner, _identity())
        claimed = held.pop_all()
    atexit.register(claimed.close)
    return claimed


def clear_dead_locks(results: Path, locks: Path) -> None:
    """Remove from `locks` Snakemake's lock files on `results`, which outlive a killed run.

    Raises `StorageError`, and removes nothing, if another run has the folder.
    """
    # A folder that is not ours to change may still be up to date. If not, Snakemake will say so.
    with suppress(OSError), claim(results):
        for lock in locks.glob("*.lock"):
            if any(Path(file).is_relative_to(results) for file in lock.read_text().splitlines()):
                lock.unlink()


def _lock(held: ExitStack, path: Path) -> bool:
    """Take the kernel's lock, or return False on a file system that has none."""
    file = held.enter_context(path.open("a"))
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except OSError:
        return False
    return True


def _identity() -> str:
    return f"{socket.gethostname()} {os.getpid()}\n"


def _record_owner(owner: Path) -> str | None:
    """Write this process's record, or return the one that is there."""
    try:
        descriptor = os.open(owner, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
    except FileExistsError:
        try:
            return owner.read_text(errors="replace")
        except FileNotFoundError:  # its run has just ended
            return _record_owner(owner)
    try:
        with os.fdopen(descriptor, "w") as file:
            file.write(_identity())
            file.flush()
            os.fsync(file)  # an empty record after a power cut would lock out this host too
    except OSError:
        owner.unlink()
        raise
    return None


def _release(owner: Path, identity: str) -> None:
    with suppress(OSError):
        if owner.read_text(errors="replace") == identity:
            owner.unlink()


def _started_before(pid: str, owner: Path) -> bool:
    """Tell whether the recorded process lives, and is not a later one with the same id."""
    with suppress(psutil.NoSuchProcess, ValueError):
        process = psutil.Process(int(pid))
        slack = 60  # a file server has its own clock
        alive = process.status() != psutil.STATUS_ZOMBIE
        return bool(alive and process.create_time() < owner.stat().st_mtime + slack)
    return False


def _elsewhere(name: Path, host: str, pid: str, owner: Path) -> str:
    who = f"A run on {host} (process {pid})" if host else "A run on an unknown host"
    return (
        f"{who} is using {name}, or was killed while it did. This machine, "
        f"{socket.gethostname()}, cannot tell which. Repeat the command on that host. Or, if you "
        f"are sure that the run is dead, repeat it here after:\n    rm {shlex.quote(str(owner))}"
    )
