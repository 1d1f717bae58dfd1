"""End the jobs that a killed run left behind, so that they do not write beside a new one."""

import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

import psutil

from irobust.errors import IrobustError
from irobust.running import slurm
from irobust.storage.locking import OWNER

#: Every process of a run has this variable, whose value is the run's work folder.
MARK = "IROBUST_WORK_FOLDER"
#: This file is in the work folder for as long as SLURM jobs may be left.
SLURM_FLAG = "uses-slurm"
_PATIENCE_SECONDS = 120


def end_leftovers(work: Path) -> None:
    """End whatever an earlier run in `work` has left. Hold the folder's lock first."""
    _end_processes(work)
    if (work / SLURM_FLAG).exists():
        _cancel_slurm_jobs(work)
        (work / SLURM_FLAG).unlink()
    for record in work.glob(f"*/{OWNER}"):  # that run's Snakemake claimed its own results too
        record.unlink()


def _end_processes(work: Path) -> None:
    """Kill the processes on this machine that a run in `work` started."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while processes := [process for process in psutil.process_iter() if _marked(process, work)]:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        _pause(deadline, f"Processes {[process.pid for process in processes]}", 0.05)


def _cancel_slurm_jobs(work: Path) -> None:
    """Cancel the SLURM jobs that were submitted from `work`, and wait until they have gone."""
    if not shutil.which("squeue"):
        raise IrobustError(
            "The last run in this folder used SLURM and did not finish, and this machine cannot "
            "see whether its jobs still run. Repeat the command on the cluster or, once they "
            f"have ended, delete {work / SLURM_FLAG}."
        )
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while jobs := _slurm_jobs(work):
        with suppress(IrobustError):  # a job may have just ended
            slurm.ask("scancel", *jobs)
        _pause(deadline, f"SLURM jobs {', '.join(jobs)}", 1.0)


def _marked(process: psutil.Process, work: Path) -> bool:
    try:
        earlier = process.uids().real == os.getuid() and process.ppid() != os.getpid()
        return earlier and process.environ().get(MARK) == str(work)
    except (psutil.Error, OSError):
        return False


def _slurm_jobs(work: Path) -> list[str]:
    try:
        lines = [line.partition(" ") for line in slurm.queue("--format=%i %Z")]
    except IrobustError as error:
        raise IrobustError(f"The last run's jobs could not be listed. {error}") from None
    return [job for job, _, folder in lines if folder == str(work)]


def _pause(deadline: float, what: str, seconds: float) -> None:
    if time.monotonic() > deadline:
        raise IrobustError(f"{what} of an earlier run in this folder do not end. Try again later.")
    time.sleep(seconds)
