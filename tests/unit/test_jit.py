"""Processes that share Numba's cache, as the jobs on a cluster's different nodes do."""

import os
import subprocess
import sys

import pytest

# Each process waits for the others before it compiles. With "collide", it also reads the index
# before any of them writes to it, which is the order in which Numba's own files get mixed up.
KERNEL = """
import sys, time
from pathlib import Path
from numba.core.caching import IndexDataCacheFile
from irobust.jit import compiled

@compiled
def double(x):
    return 2 * x

def meet(place):
    Path(f"{place}{number}").touch()
    deadline = time.monotonic() + 60
    while len(list(Path().glob(f"{place}*"))) < int(count) and time.monotonic() < deadline:
        time.sleep(0.01)

def data_name(self, *arguments, original=IndexDataCacheFile._data_name):
    meet("saving")
    return original(self, *arguments)

number, count, order, argument = sys.argv[1:]
if order == "collide":
    IndexDataCacheFile._data_name = data_name
meet("ready")
print(double(eval(argument)), "compiled" if double.stats.cache_misses else "loaded")
"""
GENERIC = {"NUMBA_CPU_NAME": "generic"}


@pytest.fixture
def together(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)

    def run(*jobs, order="any"):
        processes = [
            subprocess.Popen(
                [sys.executable, "kernel.py", str(number), str(len(jobs)), order, argument],
                cwd=tmp_path,
                env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | processor,
                stdout=subprocess.PIPE,
                text=True,
            )
            for number, (argument, processor) in enumerate(jobs)
        ]
        return [process.communicate(timeout=200)[0].strip() for process in processes]

    return run


def test_each_processor_and_type_of_argument_gets_its_own_code(together, tmp_path):
    jobs = ("2", {}), ("2", GENERIC), ("0.25", {})
    assert together(*jobs, order="collide") == ["4 compiled", "4 compiled", "0.5 compiled"]
    assert len(list(tmp_path.rglob("*.nbc"))) == 3
    assert together(*jobs) == ["4 loaded", "4 loaded", "0.5 loaded"]


def test_one_job_compiles_for_all_and_a_damaged_cache_is_replaced(together, tmp_path):
    assert sorted(together(("2", {}), ("2", {}))) == ["4 compiled", "4 loaded"]
    for path in tmp_path.rglob("*.nb[ic]"):
        os.truncate(path, 10)
    assert sorted(together(("2", {}), ("2", {}))) == ["4 compiled", "4 loaded"]
