"""A run on a machine that shares its files, and its user's settings, with other machines."""

import shlex
import signal
import subprocess
import sys

from irobust.cli.leftovers import SLURM_FLAG
from irobust.running.configuration import ROOT
from irobust.storage.locking import OWNER


def files(folder):
    """Leave out Snakemake's own logs and caches."""
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path for path in paths if ".snakemake" not in path.parts or "locks" in path.parts}


def test_a_run_on_another_node_keeps_its_folder_until_it_is_declared_dead(command, local_run):
    command.copy_unfinished(local_run)
    work = command.out / ".irobust"
    lock = work / ".snakemake" / "locks" / "0.output.lock"
    lock.parent.mkdir(exist_ok=True)
    lock.write_text("results/catalogue/summary.json\n")
    for record in (work / OWNER, work / "results" / OWNER):
        record.write_text("login7 4242\n")
    (work / SLURM_FLAG).touch()
    before = files(work)

    def snakemake(*options):
        program = [sys.executable, "-m", "snakemake", "-c1", "--snakefile", ROOT / "Snakefile"]
        program += [*options, "--configfile", "config.yaml"]
        return subprocess.run(program, cwd=work, env=command.env, capture_output=True, text=True)

    _, err = command.run(code=1)
    assert "A run on login7 (process 4242) is using the results" in err
    refused = snakemake()
    assert refused.returncode == 1
    assert "A run on login7" in refused.stderr
    assert files(work) == before

    (work / "results" / OWNER).rename(command.folder / OWNER)
    assert snakemake("--dry-run").returncode == 0
    (command.folder / OWNER).rename(work / "results" / OWNER)
    assert files(work) == before

    (work / SLURM_FLAG).unlink()
    subprocess.run(shlex.split(err.splitlines()[-1]), check=True)
    # This run also shows that only --profile can send it elsewhere.
    (command.folder / "config.yaml").write_text("executor: touch\n")
    command.env["SNAKEMAKE_PROFILE"] = str(command.folder)
    command.run()
    assert command.numbers() == local_run.numbers()
    assert not list(work.rglob(OWNER))


def test_a_run_that_is_told_to_end_frees_its_folder_for_other_nodes(command, local_run):
    command.copy_unfinished(local_run)
    run = command.start()
    command.wait_for((command.results.parent / OWNER).exists, run)
    run.send_signal(signal.SIGTERM)
    command.finish(run, code=-signal.SIGTERM)
    assert not list(command.out.rglob(OWNER))
