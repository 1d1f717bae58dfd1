"""Snakemake's own command line, in a process of its own that reports to `irobust run`.

    python -m irobust.cli.driver DESCRIPTOR

It takes its log and its arguments from the connection DESCRIPTOR, and sends back events. When the
other end closes, even because `irobust run` was killed, this process stops its jobs and itself.
"""

import gc
import logging
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from irobust.cli.leftovers import SLURM_FLAG
from irobust.running.planning.budget import START_SECONDS

#: How long Snakemake gets to cancel its jobs.
_GRACE_SECONDS = 5


def main() -> None:
    """Run Snakemake in the folder of its log, and exit as it does."""
    gc.disable()  # it would find nothing to free among the imports
    from snakemake import cli, workflow
    from snakemake.logging import logger

    gc.freeze()
    gc.enable()
    parent, sending = Connection(int(sys.argv[1])), threading.Lock()
    os.set_inheritable(parent.fileno(), False)
    log, arguments = parent.recv()
    os.chdir(log.parent)
    with log.open("wb") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())

    def forward(record: logging.LogRecord) -> bool:
        if event := _event(record, workflow):
            with sending, suppress(OSError):
                parent.send(event)
        return True

    # A filter, because Snakemake removes every handler that is not its own.
    logger.addFilter(forward)
    # A command that a script starts in the background inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_stop_when_closed, args=[parent], daemon=True).start()
    cli.main(arguments)


def _event(record: logging.LogRecord, module: Any) -> tuple[Any, ...] | None:
    fields = vars(record)
    match fields.get("event"):
        case "run_info":
            return "plan", *_plan(module.workflow)
        case "job_info":
            return "start", fields["jobid"]
        case "job_finished":
            return "finish", fields["job_id"]
        case "job_error":
            logs = [str(log) for log in fields["log"]]
            return "failure", fields["jobid"], fields["rule_name"], fields.get("rule_msg"), logs
        case "error":
            return "error", record.getMessage()
    return None


def _plan(run: Any) -> tuple[list[tuple[int, str, float]], int]:
    """Return each job's id, rule and cost, and how many run at once. The log only counts them."""
    if run.executor_plugin.name == "slurm":
        Path(SLURM_FLAG).touch()  # here, so that it is on disk before any job is submitted
    jobs = []
    for job in run.dag.needrun_jobs():
        cost = job.resources.get("work_seconds")  # not a number, if Snakemake has put it off
        jobs.append((job.jobid, job.name, cost if isinstance(cost, int) else START_SECONDS))
    slots = run.resource_settings.cores if run.local_exec else run.resource_settings.nodes
    return jobs, slots or 1


def _stop_when_closed(parent: Connection) -> None:
    with suppress(OSError):
        parent.poll(None)
    # This process leads a group that holds only it and its jobs.
    os.killpg(os.getpid(), signal.SIGINT)
    time.sleep(_GRACE_SECONDS)
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main()
