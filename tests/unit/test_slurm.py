"""No state of a SLURM job may hang a run, and none may end one whose job is still to come."""

import asyncio
import os
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from irobust.running import slurm

DOWN = None


@pytest.fixture
def answer(tmp_path, monkeypatch):
    """Put stand-ins for SLURM's commands on the path, and set what they print."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def write(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    def answer(squeue, sacct):
        for name, text in (("squeue", squeue), ("sacct", sacct)):
            write(name, "echo no contact >&2; exit 1" if text is DOWN else f"echo '{text}'")

    write("scancel", f"echo \"$@\" >> '{tmp_path}/cancelled'")
    return answer


@pytest.fixture
def look(tmp_path):
    """Ask about job 7 as Snakemake does, and say what it is told."""
    executor = Mock(run_uuid="name", next_seconds_between_status_checks=10)
    executor.workflow.executor_settings.init_seconds_before_status_checks = 10
    job = SimpleNamespace(external_jobid="7", aux={"slurm_logfile": tmp_path / "7.log"})

    async def active():
        return [each async for each in slurm._check_active_jobs(executor, [job])]

    def look():
        executor.reset_mock()
        waiting, failed = asyncio.run(active()), executor.report_job_error.call_args
        assert len(waiting) + bool(failed) + executor.report_job_success.call_count == 1
        return "waiting" if waiting else failed.kwargs["msg"] if failed else "done"

    return look


@pytest.mark.parametrize(
    ("squeue", "sacct", "expected"),
    [
        ("7|COMPLETED|None", "7|RUNNING", "done"),
        ("7|CANCELLED|None", DOWN, "it was cancelled"),
        ("7|PREEMPTED|None", DOWN, "it was preempted"),
        ("", "7|CANCELLED by 1000", "it was cancelled"),
        ("", "7|OUT_OF_MEMORY", "out of memory"),
        ("", "7|TIMEOUT", "out of time"),
        ("", "7|NODE_FAIL", "its node failed"),
        ("", "7|BOOT_FAIL", "did not start"),
        ("", "7|DEADLINE", "deadline"),
        (DOWN, "7|FAILED", "an error"),
        ("7|PENDING|BeginTime", "7|NODE_FAIL", "waiting"),  # requeued
        ("7|PENDING|BeginTime", "7|PREEMPTED", "waiting"),
        ("7|PENDING|JobHeldUser", "7|PENDING", "waiting"),
        ("7|COMPLETING|None", "7|CANCELLED by 1000", "waiting"),  # it may still write
        ("7|REVOKED|None", "7|RUNNING\n7|REVOKED", "waiting"),
        ("17|COMPLETED|None", "", "waiting"),
        (DOWN, DOWN, "waiting"),
    ],
)
def test_each_state_is_understood(answer, look, squeue, sacct, expected):
    answer(squeue, sacct)
    assert expected in look()


@pytest.mark.parametrize("line", ["SPECIAL_EXIT|None", "PENDING|launch failed requeued held"])
def test_a_job_that_slurm_holds_after_a_failure_is_replaced(answer, look, tmp_path, line):
    answer(f"7|{line}", DOWN)
    assert "held it after a failure" in look()
    assert (tmp_path / "cancelled").read_text() == "7\n"


def test_only_a_job_that_a_live_controller_has_forgotten_is_judged_by_its_outputs(
    answer, look, monkeypatch
):
    monkeypatch.setattr(slurm, "_ACCOUNTING_LAG_SECONDS", 0)
    answer(DOWN, DOWN)
    assert look() == "waiting"
    answer("", "7|RUNNING")  # on another cluster of the site
    assert look() == "waiting"
    answer("", DOWN)
    assert look() == "done"
