"""Snakemake's own command line, in a process of its own that reports to `irobust run`.

    python -m irobust.cli.driver DESCRIPTOR SNAKEMAKE-ARGUMENTS...

Events go down the socket DESCRIPTOR as lines of JSON. When its other end closes, even because
`irobust run` was killed, this process stops its jobs and itself.
"""

import json
import logging
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake import cli, workflow
from snakemake.logging import logger

from irobust.cli.leftovers import SLURM_FLAG
from irobust.running.planning.budget import START_SECONDS

#: How long Snakemake gets to cancel its jobs.
_GRACE_SECONDS = 5


def main() -> None:
    """Run Snakemake, and exit as it does."""
    parent = socket.socket(fileno=int(sys.argv[1]))
    parent.set_inheritable(False)
    sending = threading.Lock()

    def forward(record: logging.LogRecord) -> bool:
        if event := _event(record):
            with sending, suppress(OSError):
                parent.sendall(json.dumps(event).encode() + b"\n")
        return True

    # A filter, because Snakemake removes every handler that is not its own.
    logger.addFilter(forward)
    # A command that a script starts in the background inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_stop_when_closed, args=[parent], daemon=True).start()
    cli.main(sys.argv[2:])


def _event(record: logging.LogRecord) -> dict[str, Any] | None:
    fields = vars(record)
    match fields.get("event"):
        case "run_info":
            return _plan()
        case "job_info":
            return {"event": "start", "job": fields["jobid"]}
        case "job_finished":
            return {"event": "finish", "job": fields["job_id"]}
        case "job_error":
            return {
                "event": "failure",
                "job": fields["jobid"],
                "rule": fields["rule_name"],
                "message": fields.get("rule_msg"),
                "logs": [str(log) for log in fields["log"]],
            }
        case "error":
            return {"event": "error", "message": record.getMessage()}
    return None


def _plan() -> dict[str, Any]:
    """Snakemake's log only counts the jobs. What each will cost is in its graph."""
    run = workflow.workflow
    if run.executor_plugin.name == "slurm":
        Path(SLURM_FLAG).touch()  # here, so that it is on disk before any job is submitted
    jobs = [
        (job.jobid, job.name, job.resources.get("work_seconds", START_SECONDS))
        for job in run.dag.needrun_jobs()
    ]
    slots = run.resource_settings.cores if run.local_exec else run.resource_settings.nodes
    return {
        "event": "plan",
        # A cost that Snakemake has put off working out is not a number yet.
        "jobs": [(*job, cost if isinstance(cost, int) else START_SECONDS) for *job, cost in jobs],
        "slots": slots or 1,
    }


def _stop_when_closed(parent: socket.socket) -> None:
    with suppress(OSError):
        parent.recv(1)
    # This process leads a group that holds only it and its jobs.
    os.killpg(os.getpid(), signal.SIGINT)
    time.sleep(_GRACE_SECONDS)
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main()
