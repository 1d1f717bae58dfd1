"""One run to a folder, also where `flock` is local to a node or missing."""

import errno
import fcntl
import os
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from irobust.errors import StorageError
from irobust.storage.locking import OWNER, claim, clear_dead_locks


@pytest.fixture
def results(tmp_path):
    return tmp_path / "the results"


@pytest.fixture
def locks(tmp_path, results):
    ours, theirs = tmp_path / "0.lock", tmp_path / "1.lock"
    ours.write_text(f"table.csv\n{results / 'a' / 'scan.h5'}\n")
    theirs.write_text(f"{tmp_path / 'elsewhere' / 'scan.h5'}\n")
    return ours, theirs


def claim_and(ending, results):
    program = "import os, pathlib, sys; from irobust.storage.locking import claim\n"
    program += f"claim(pathlib.Path(sys.argv[1])); {ending}"
    subprocess.run([sys.executable, "-c", program, results], check=True)


def go_to_another_node(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "login2")
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)


def no_flock(*_):
    raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))


@pytest.mark.parametrize("flock", [fcntl.flock, no_flock])
def test_snakemakes_locks_are_cleared_only_when_their_run_is_dead(
    tmp_path, results, locks, monkeypatch, flock
):
    monkeypatch.setattr(fcntl, "flock", flock)
    with claim(results), pytest.raises(StorageError, match="Another run is using"):
        clear_dead_locks(results, tmp_path)
    assert all(map(Path.exists, locks))
    claim_and("os._exit(0)", results)
    assert (results / OWNER).exists()
    clear_dead_locks(results, tmp_path)
    assert [lock.exists() for lock in locks] == [False, True]


def test_another_node_is_refused_and_told_how_to_clear_a_dead_run(
    tmp_path, results, locks, monkeypatch
):
    first = socket.gethostname()
    with claim(results):
        go_to_another_node(monkeypatch)
        with pytest.raises(StorageError, match=f"{first} .process {os.getpid()}") as refusal:
            clear_dead_locks(results, tmp_path)
        assert all(map(Path.exists, locks))
        subprocess.run(shlex.split(str(refusal.value).splitlines()[-1]), check=True)
        second = claim(results)
    assert (results / OWNER).read_text().startswith("login2 ")  # not the first run's to remove
    second.close()


def test_a_run_that_has_ended_leaves_the_folder_to_any_node(results, monkeypatch):
    claim_and("sys.exit()", results)
    go_to_another_node(monkeypatch)
    with claim(results):
        assert (results / OWNER).read_text() == f"login2 {os.getpid()}\n"
