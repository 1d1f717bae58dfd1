# What must be true of the process before any job starts.
import os
import shlex
import sys
from pathlib import Path

# A checkout uses its own library, installed or not. Scripts inherit the search path.
LIBRARY = Path(str(workflow.current_basedir)).parent
if (LIBRARY / "irobust").is_dir() and str(LIBRARY) not in sys.path:
    sys.path.insert(0, str(LIBRARY))

from irobust.running.configuration import resolve
from irobust.errors import IrobustError
from irobust.running.slurm import watch_jobs
from irobust.storage.locking import claim, clear_dead_locks


def or_exit(function, *arguments):
    """Call a function of the library, and end on a user's mistake without a traceback."""
    try:
        return function(*arguments)
    except (IrobustError, OSError) as error:
        sys.exit(f"error: {error}")


CONFIGURATION = or_exit(resolve, config)
RESULTS = CONFIGURATION.results

# Snakemake puts the interpreter's path into commands without quotes, so call it by name.
if shlex.quote(sys.executable) != sys.executable:
    interpreter_folder, sys.executable = os.path.split(sys.executable)
    os.environ.update(PATH=os.pathsep.join([interpreter_folder, *os.get_exec_path()]))

# Every job has one thread. Snakemake tells BLAS and OpenMP so, but not Numba.
os.environ.setdefault("NUMBA_NUM_THREADS", "1")


def execute_alone(*arguments, execute=workflow.execute, **options):
    """Refuse a folder that is in use, and clear a dead run's locks before Snakemake takes its own.

    `onstart` comes too late for that. Commands that only look, such as --summary, never get here.
    """
    if not workflow.output_settings.dryrun:
        or_exit(clear_dead_locks, RESULTS, Path(".snakemake", "locks"))
    workflow.dag_settings.force_incomplete = True
    # Snakemake compares params with its own records, which a results folder that was moved has lost.
    asked_for = (
        PAPER_DATASETS if "paper" in workflow.dag_settings.targets else CONFIGURATION.requested
    )
    workflow.dag_settings.forcerun = {*workflow.dag_settings.forcerun, *outdated(asked_for)}
    return execute(*arguments, **options)


# Plain `snakemake` resumes a killed run. A workflow that imports this one keeps its own policy.
if workflow.is_main_process and workflow.modifier.is_main_snakefile():
    workflow.execute = execute_alone
    watch_jobs()
