"""What has become of SLURM jobs, for Snakemake and for the clearing up after a killed run.

Snakemake's SLURM plugin (2.8) waits for ever for a job that `sacct` calls "CANCELLED by 1000", that
was preempted, or that SLURM has forgotten, and it loses all its jobs when a query fails. It also
submits a second copy of a job that SLURM has requeued. `watch_jobs` mends all of this.
"""

import os
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import suppress
from datetime import date, timedelta
from functools import partialmethod
from typing import Any

from irobust.errors import IrobustError

#: The final states other than COMPLETED, and what each means.
FAILURES = {
    "BOOT_FAIL": "its node did not start",
    "CANCELLED": "it was cancelled",
    "DEADLINE": "it passed its deadline",
    "FAILED": "it ended with an error",
    "NODE_FAIL": "its node failed",
    "OUT_OF_MEMORY": "it ran out of memory",
    "PREEMPTED": "it was preempted",
    "SPECIAL_EXIT": "SLURM held it after a failure",
    "TIMEOUT": "it ran out of time",
}
#: Our own state, for a job of which neither the controller nor the accounting has a record.
FORGOTTEN = "FORGOTTEN"
#: How long the accounting may take to hear of a job.
_ACCOUNTING_LAG_SECONDS = 60
_LONGEST_PAUSE_SECONDS = 60
_QUERY_SECONDS = 60


def ask(*command: str) -> list[str]:
    """Return the lines that a command of SLURM's prints, or raise `IrobustError` with its error."""
    # A user's defaults, such as SQUEUE_PARTITION, would hide jobs.
    defaults = ("SQUEUE_", "SACCT_", "SCANCEL_")
    env = {name: value for name, value in os.environ.items() if not name.startswith(defaults)}
    try:
        done = subprocess.run(
            command, env=env, capture_output=True, errors="replace", timeout=_QUERY_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise IrobustError(f"{command[0]} failed: {error}") from None
    if done.returncode:
        raise IrobustError(f"{command[0]} failed: {done.stderr.strip()}")
    return done.stdout.splitlines()


def queue(*options: str) -> list[str]:
    """Return the lines of `squeue` for this user's jobs, those in hidden partitions too."""
    return ask("squeue", "--noheader", "--all", "--array", f"--user={os.getuid()}", *options)


class JobStates:
    """Follows the jobs that bear one name."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._since = date.today() - timedelta(days=1)
        self._missing_since: dict[str, float] = {}
        #: Why the controller gave no answer at the last look, or "".
        self.trouble = ""

    def ended(self, jobs: Collection[str]) -> dict[str, str]:
        """Return the final state of each of `jobs` that has one.

        The controller's word counts first, because the accounting shows a requeued job as ended
        until it can start again. The controller forgets a job some minutes after its end.
        """
        states = self._from_controller()
        if not states.keys() >= set(jobs):
            states = self._from_accounting() | states
        now = time.monotonic()
        missing = () if self.trouble else set(jobs) - states.keys()
        self._missing_since = {job: self._missing_since.get(job, now) for job in missing}
        for job, since in self._missing_since.items():
            if now - since >= _ACCOUNTING_LAG_SECONDS:
                states[job] = FORGOTTEN
        final = {"COMPLETED", FORGOTTEN, *FAILURES}
        return {job: states[job] for job in jobs if states.get(job) in final}

    def _from_controller(self) -> dict[str, str]:
        try:
            lines = queue("--states=all", f"--name={self._name}", "--format=%i|%T|%r")
        except IrobustError as error:
            self.trouble = str(error)
            return {}
        self.trouble = ""
        # After a failed launch, SLURM holds a job until someone releases it.
        held = {
            line.partition("|")[0]: "SPECIAL_EXIT"
            for line in lines
            if line.endswith(("|PENDING|launch failed requeued held", "|PENDING|JobHoldMaxRequeue"))
        }
        return _states(lines) | held

    def _from_accounting(self) -> dict[str, str]:
        window = f"--starttime={self._since}", "--endtime=now"
        fields = "--allocations", "--noheader", "--parsable2", "--format=JobID,State"
        with suppress(IrobustError):  # not every cluster keeps accounts
            return _states(ask("sacct", "--allclusters", f"--name={self._name}", *window, *fields))
        return {}


def _states(lines: list[str]) -> dict[str, str]:
    """Read "7|CANCELLED by 1000". REVOKED is the copy of a job that runs on a federated cluster."""
    rows = (line.split("|") for line in lines if "|" in line)
    return {job: state.partition(" ")[0] for job, state, *_ in rows if state != "REVOKED"}


def watch_jobs() -> None:
    """Make Snakemake's SLURM executor, where it is installed, follow its jobs with `JobStates`."""
    if plugin := sys.modules.get("snakemake_executor_plugin_slurm"):
        plugin.Executor.check_active_jobs = _check_active_jobs
        plugin.Executor.cancel_jobs = partialmethod(_cancel_jobs, plugin.Executor.cancel_jobs)


def _cancel_jobs(executor: Any, cancel: Callable[..., None], active: list[Any]) -> None:
    """Snakemake leaves out of `active` the jobs whose state it is just asking for."""
    cancel(executor, active)
    with suppress(IrobustError):
        ask("scancel", f"--user={os.getuid()}", f"--name={executor.run_uuid}")


async def _check_active_jobs(executor: Any, active: list[Any]) -> AsyncIterator[Any]:
    """Report the jobs that have ended and yield the others, as Snakemake asks of an executor."""
    pause = executor.workflow.executor_settings.init_seconds_before_status_checks
    if active:
        states = vars(executor).setdefault("_job_states", JobStates(executor.run_uuid))
        answered = not states.trouble
        ended = states.ended([job.external_jobid for job in active])
        if answered and states.trouble:
            executor.logger.warning(f"Waiting for SLURM to answer. {states.trouble}")
        for job in active:
            if job.external_jobid in ended:
                _report(executor, job, ended[job.external_jobid])
            else:
                yield job
        if not ended:
            longer = 1.1 * executor.next_seconds_between_status_checks
            pause = max(pause, min(longer, _LONGEST_PAUSE_SECONDS))
    executor.next_seconds_between_status_checks = pause


def _report(executor: Any, job: Any, state: str) -> None:
    log = job.aux["slurm_logfile"]
    if state == "SPECIAL_EXIT":
        with suppress(IrobustError):
            ask("scancel", job.external_jobid)
    if state in FAILURES:
        message = f"SLURM job {job.external_jobid} did not finish: {FAILURES[state]} ({state}). "
        executor.report_job_error(job, msg=message, aux_logs=[str(log)])
        return
    # Snakemake now looks for the outputs, and runs a forgotten job again if they are missing.
    executor.report_job_success(job)
    if state != FORGOTTEN and not executor.workflow.executor_settings.keep_successful_logs:
        with suppress(OSError):
            log.unlink()
