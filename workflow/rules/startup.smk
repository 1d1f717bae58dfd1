# What must be true of the process before any job starts.
import os
import shlex
import sys
from functools import partial
from pathlib import Path

# A checkout uses its own library, installed or not. Scripts inherit the search path.
LIBRARY = Path(str(workflow.current_basedir)).parent
if (LIBRARY / "irobust").is_dir() and str(LIBRARY) not in sys.path:
    sys.path.insert(0, str(LIBRARY))

from irobust.running.configuration import resolve
from irobust.errors import IrobustError
from irobust.running.forking import fork_scripts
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
# The scripts read these from the config. As params they would rerun jobs whose files are the same.
config["data_folders"] = CONFIGURATION.data_folders

# Snakemake puts the interpreter's path into commands without quotes, so call it by name.
if shlex.quote(sys.executable) != sys.executable:
    interpreter_folder, sys.executable = os.path.split(sys.executable)
    os.environ.update(PATH=os.pathsep.join([interpreter_folder, *os.get_exec_path()]))

# Every job has one thread. Snakemake tells BLAS and OpenMP so, but not Numba.
os.environ.setdefault("NUMBA_NUM_THREADS", "1")


def execute(execute_plainly, alone, **options):
    """Take the steps that must precede Snakemake's plan. `onstart` comes too late for them.

    A workflow that imports this one keeps its own policy on locks and on how jobs start. Commands
    that only look, such as --summary, never get here.
    """
    if alone:
        workflow.dag_settings.force_incomplete = True  # plain `snakemake` resumes a killed run
        watch_jobs()
    if alone and not workflow.output_settings.dryrun:
        or_exit(clear_dead_locks, RESULTS, Path(".snakemake", "locks"))
        if options["executor_plugin"].name == "local":
            fork_scripts(LIBRARY / "scripts")
    workflow._build_dag = partial(build_dag, workflow._build_dag, alone)
    return execute_plainly(**options)


def build_dag(build_plainly, alone):
    """Force the outdated files. Unlike --forcerun, this does not make targets of them."""
    workflow.dag.forcefiles.update(outdated(alone))
    build_plainly()


if workflow.is_main_process:
    workflow.execute = partial(execute, workflow.execute, workflow.modifier.is_main_snakefile())
