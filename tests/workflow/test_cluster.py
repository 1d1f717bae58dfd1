"""The SLURM profile, on a real cluster of two nodes with accounting, which listens on loopback."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from irobust.running import slurm
from irobust.running.configuration import ROOT

pytestmark = pytest.mark.slurm

DAEMONS = Path(__file__).resolve().parents[2] / ".ci" / "slurm"
PROFILE = ROOT / "workflow" / "profiles" / "slurm"
# Only the waiting differs from the shipped profile.
IMPATIENT = {"slurm-init-seconds-before-status-checks": 1, "seconds-between-status-checks": 1}


FIELDS = {
    "id": "%i", "name": "%j", "state": "%T", "rule": "%k", "account": "%a", "partition": "%P",
    "node": "%N", "cpus": "%C", "memory": "%m", "limit": "%l", "folder": "%Z",
}  # fmt: skip


class Cluster:
    def __init__(self, folder):
        self.folder = folder
        own = re.compile("SLURM_|SBATCH_|SQUEUE_|SACCT_|SNAKEMAKE_")
        self.env = {key: value for key, value in os.environ.items() if not own.match(key)}
        self.env["SLURM_CONF"] = str(folder / "slurm.conf")

    def call(self, *command):
        return subprocess.check_output(command, env=self.env, text=True, timeout=300)

    def submit(self, *options):
        return self.call("sbatch", "--parsable", "-o", os.devnull, "--wrap=true", *options).strip()

    @contextmanager
    def paused(self):
        """Keep each job that starts from getting any further."""
        (self.folder / "pause").touch()
        try:
            yield
        finally:
            (self.folder / "pause").unlink()

    def jobs(self, command, state="all", rule="scan_mocks"):
        """Return the jobs that were submitted from the command's folder, oldest first."""
        time.sleep(0.2)  # this is polled
        listing = self.call("squeue", "-h", "-S", "i", "-t", state, "-o", "|".join(FIELDS.values()))
        jobs = (dict(zip(FIELDS, line.split("|"), strict=True)) for line in listing.splitlines())
        return [
            job
            for job in jobs
            if Path(job["folder"]).is_relative_to(command.folder) and f"rule_{rule}" in job["rule"]
        ]

    def history(self, job):
        """Return the accounting's state and node for each time that the job was started."""
        listing = self.call("sacct", "-nPXD", "-j", job["id"], "-o", "State,NodeList")
        return [tuple(line.split("|")) for line in listing.splitlines()]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    path = os.pathsep.join([*os.get_exec_path(), "/usr/sbin"])
    programs = ("slurmctld", "slurmd", "slurmdbd", "sbatch", "mariadbd", "mariadb")
    missing = [name for name in programs if not shutil.which(name, path=path)]
    if missing or os.geteuid() != 0:
        reason = f"{missing[0]} is not installed" if missing else "slurmd needs root"
        (pytest.fail if os.environ.get("IROBUST_REQUIRE_SLURM") else pytest.skip)(reason)
    cluster = Cluster(tmp_path_factory.mktemp("slurm"))
    try:
        cluster.call(DAEMONS, "start", cluster.folder)
        yield cluster
    finally:
        cluster.call(DAEMONS, "stop", cluster.folder)


@pytest.fixture
def on_slurm(command, cluster, local_run):
    """The options that send what is left of a run, the scan of the mocks, to the cluster."""
    command.env = cluster.env
    command.copy_unfinished(local_run)
    site = command.folder / "site"
    site.mkdir()
    (site / "config.yaml").write_text(str(IMPATIENT))
    return "--profile", "slurm", "--profile", "site"


def test_every_daemon_listens_on_loopback_only(cluster):
    listening = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if Path(process.cwd()).is_relative_to(cluster.folder):
                sockets = process.net_connections()
                listening += [(process.name(), s.laddr.ip) for s in sockets if s.status == "LISTEN"]
    names = ("mariadbd", "slurmctld", "slurmd", "slurmd", "slurmdbd")
    assert sorted(listening) == [(name, "127.0.0.1") for name in names]


def test_plain_snakemake_outlives_a_cancelled_and_a_preempted_job(command, cluster, local_run):
    log = command.folder / "log"
    site = {"SBATCH_ACCOUNT": "cosmology", "SBATCH_PARTITION": "other", "SQUEUE_ACCOUNT": "x"}
    snakemake = [
        *(sys.executable, "-m", "snakemake", "summaries"),
        *("--snakefile", ROOT / "Snakefile", "--workflow-profile", PROFILE),
        *("--configfile", local_run.out / ".irobust" / "config.yaml"),
        *(f"--{option}={value}" for option, value in IMPATIENT.items()),
    ]

    def wait_until(state):
        return command.wait_for(lambda: cluster.jobs(command, state, rule=""), run)[0]

    with ExitStack() as stack:
        output = stack.enter_context(log.open("w"))
        with cluster.paused():
            run = subprocess.Popen(
                snakemake, cwd=command.folder, env=cluster.env | site, stdout=output, stderr=output
            )
            stack.callback(run.kill)
            cluster.call("scancel", wait_until("RUNNING")["id"])
            wait_until("RUNNING")
            cluster.submit("--partition=urgent", "--nodes=2")
            wait_until("PREEMPTED")
        assert run.wait(600) == 0, log.read_text()
    assert command.numbers(command.folder / "results" / "catalogue") == local_run.numbers()
    jobs = cluster.jobs(command, rule="")
    assert {job["state"] for job in jobs} == {"CANCELLED", "PREEMPTED", "COMPLETED"}
    for rule in ("scan_data", "scan_mocks"):
        assert len(cluster.jobs(command, "COMPLETED", rule)) == 1
    asked = {(job["account"], job["partition"], job["cpus"]) for job in jobs}
    assert asked == {("cosmology", "other", "1")}


def test_a_run_outlives_a_cancelled_job_and_a_dead_node(
    command, cluster, on_slurm, local_run, monkeypatch
):
    finished = command.chunks()
    cluster.submit("--account=cosmology")  # the last job's account is not the default
    with cluster.paused():
        run = command.start(*on_slurm)
        (first,) = command.wait_for(lambda: cluster.jobs(command, "RUNNING"), run)
        cluster.call("scancel", first["id"])
        (second,) = command.wait_for(lambda: cluster.jobs(command, "RUNNING"), run)
        cluster.call(DAEMONS, "kill", cluster.folder, second["node"])
    try:
        command.finish(run)
    finally:
        cluster.call(DAEMONS, "revive", cluster.folder, second["node"])
    assert command.numbers() == local_run.numbers()
    assert finished
    assert finished.items() <= command.chunks().items()

    # SLURM itself restarts the job on the other node, so there must be no third one.
    jobs = cluster.jobs(command)
    assert [(job["state"], job["account"]) for job in jobs] == [
        ("CANCELLED", "physics"),
        ("COMPLETED", "physics"),
    ]
    command.wait_for(lambda: cluster.history(second)[-1][0] == "COMPLETED")
    assert cluster.history(first) == [("CANCELLED by 0", first["node"])]
    assert cluster.history(second)[0] == ("NODE_FAIL", second["node"])
    assert jobs[1]["node"] != second["node"]
    for resource in ("memory", "limit"):
        before, after = (float(re.match(r"[\d.]+", job[resource])[0]) for job in jobs)
        assert after > 1.5 * before

    # Once the controller has forgotten these jobs, the accounting tells the same.
    monkeypatch.setenv("SLURM_CONF", cluster.env["SLURM_CONF"])
    monkeypatch.setattr(slurm, "queue", lambda *options: [])
    states = {job["id"]: job["state"] for job in jobs}
    assert slurm.JobStates(first["name"]).ended(states) == states


def test_the_jobs_of_a_killed_run_are_cancelled_by_the_next(command, cluster, on_slurm):
    command.env = cluster.env | {"SBATCH_PARTITION": "closed"}
    run = command.start(*on_slurm)
    (first,) = command.wait_for(lambda: cluster.jobs(command, "PENDING"), run)
    command.kill_without_warning(run)
    assert cluster.jobs(command, "PENDING") == [first]
    unrelated = cluster.submit("--partition=closed")

    run = command.start(*on_slurm)
    command.wait_for(lambda: len(cluster.jobs(command)) == 2, run)
    assert [job["state"] for job in cluster.jobs(command)] == ["CANCELLED", "PENDING"]
    run.send_signal(signal.SIGINT)
    command.finish(run, code=130)
    assert [job["state"] for job in cluster.jobs(command)] == ["CANCELLED", "CANCELLED"]
    assert cluster.call("squeue", "-h", "-j", unrelated, "-o", "%T").strip() == "PENDING"
