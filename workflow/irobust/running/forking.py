"""Start the workflow's local jobs as forks of one process that has loaded the library.

Imports and Numba's start would otherwise cost each job 0.6 s, which is more than most jobs work.
A job is still a process of its own, and it runs the very script that Snakemake has written.
"""

import atexit
import gc
import os
import runpy
import signal
import socket
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import irobust

#: What the first job needs, and what is loaded for the others while that job runs.
_FIRST = ("snakemake.iocontainers", "irobust.running.stages.prepare")
_LATER = (
    *(f"irobust.running.stages.{stage}" for stage in ("scan", "summary", "figures")),
    "matplotlib.backends.backend_pdf",
)
#: What Snakemake sets for a job of one thread. The libraries read these when they are imported.
_LIBRARIES = ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in _LIBRARIES}
#: A script with any of these needs the surroundings that Snakemake would give it.
_SURROUNDINGS = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")


def fork_scripts(folder: Path) -> None:
    """Make Snakemake run the scripts in `folder` in forks of a server that has loaded the library.

    If the server has died, a script starts afresh. So it does on systems other than Linux, whose
    numerical libraries may not survive a fork.
    """
    from snakemake.script import PythonScript

    if sys.platform != "linux":
        return
    ours, theirs = socket.socketpair()
    program = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; "
    with theirs:
        server = subprocess.Popen(
            [sys.executable, "-c", f"{program}serve({theirs.fileno()})"],
            env=os.environ | _ONE_THREAD,
            pass_fds=[theirs.fileno()],
        )
    atexit.register(server.wait)
    atexit.register(server.kill)
    afresh = PythonScript.execute_script

    def execute_script(script: Any, file: str, edit: bool = False) -> None:
        own = script.is_local and Path(script.local_path).resolve().parent == folder.resolve()
        plain = script.threads == 1 and not any(getattr(script, key) for key in _SURROUNDINGS)
        if not (own and plain and _run(ours, file, script.rulename, script.resources["tmpdir"])):
            afresh(script, file, edit=edit)

    PythonScript.execute_script = execute_script


def _run(server: socket.socket, file: str, rule: str, temporary: str) -> bool:
    """Run a script in a fork, and raise if it fails. Return False if no fork took it."""
    ours, theirs = socket.socketpair()
    with Connection(ours.detach()) as job:
        try:
            with theirs:
                socket.send_fds(server, [b"."], [theirs.fileno()])
            job.recv()
        except (OSError, EOFError):
            return False
        status = -signal.SIGKILL.value  # a job that is killed sends none
        with suppress(OSError, EOFError):
            job.send((file, rule, temporary))
            status = job.recv()
    if status:
        raise subprocess.CalledProcessError(status, file)
    return True


def serve(descriptor: int) -> None:
    """Load the library, then fork for each connection that comes down the socket `descriptor`."""
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C needs no traceback from here
    gc.disable()
    _load(_FIRST)
    irobust.fit(irobust.simulate(30, 0))  # the first kernel starts Numba
    signal.signal(signal.SIGCHLD, _reap)
    with socket.socket(fileno=descriptor) as requests:
        while received := socket.recv_fds(requests, 1, 1)[1]:
            with Connection(received[0]) as snakemake:
                if os.fork() == 0:
                    requests.close()
                    _be_job(snakemake)
            _load(_LATER)


def _load(modules: Iterable[str]) -> None:
    for module in modules:
        with suppress(Exception):  # the job that needs a faulty module will report it
            import_module(module)


def _reap(*_: object) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _be_job(snakemake: Connection) -> None:
    """Run one script, send its exit status, and end this process."""
    status = 1
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        gc.freeze()
        gc.enable()
        os.set_inheritable(snakemake.fileno(), False)
        snakemake.send("ready")
        file, rule, os.environ["TMPDIR"] = snakemake.recv()
        with suppress(OSError):
            Path("/proc/self/comm").write_text(rule)  # the name that `top` shows
        runpy.run_path(file, run_name="__main__")
        status = 0
    except SystemExit as error:
        status = int(bool(error.code))
    except BaseException as error:
        sys.excepthook(type(error), error, error.__traceback__)
    finally:
        with suppress(OSError, ValueError):
            sys.stdout.flush()
            snakemake.send(status)
        os._exit(status)
