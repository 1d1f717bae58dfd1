"""The files that describe the software must agree with one another."""

import re
import shutil
import subprocess
import sys
import tomllib
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, requires
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import irobust

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LOCK = [
    line
    for line in (ROOT / "envs/requirements.txt").read_text().splitlines()
    if not line.startswith("#")
]
PINS = {canonicalize_name(line.partition("==")[0]): line.partition("==")[2] for line in LOCK}
NEWEST = int(re.search(r"^NEWEST=(\d+)", (ROOT / "envs/setup.sh").read_text(), re.MULTILINE)[1])
PIP_NAMES = {"matplotlib-base": "matplotlib", "snakemake-minimal": "snakemake"}


def test_the_lock_holds_only_exact_versions():
    assert [line for line in LOCK if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []


def test_the_lock_satisfies_the_project_and_all_that_it_needs():
    pending = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]
    seen = set()
    while pending:
        need = Requirement(pending.pop())
        if need.marker and not need.marker.evaluate({"extra": ""}):
            continue
        name = canonicalize_name(need.name)
        assert need.specifier.contains(PINS[name]), need
        if name not in seen:
            seen.add(name)
            with suppress(PackageNotFoundError):  # the tests can run without the linters
                pending += requires(name) or []


def test_the_conda_environment_has_each_dependency_at_the_locked_version():
    python, pip, *packages = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())[
        "dependencies"
    ]
    assert (python, pip) == (f"python {PROJECT['requires-python']},<3.{NEWEST + 1}", "pip")
    pairs = (package.split(" ==") for package in packages)
    names = [Requirement(line).name for line in PROJECT["dependencies"]]
    assert {PIP_NAMES.get(name, name): pin for name, pin in pairs} == {n: PINS[n] for n in names}


def test_the_citation_names_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert (citation["version"], citation["license"]) == (irobust.__version__, PROJECT["license"])


def test_a_mac_needs_no_slurm_plugin_and_linux_gets_it():
    def names(platform):
        needs = map(Requirement, PROJECT["dependencies"])
        return {
            n.name for n in needs if not n.marker or n.marker.evaluate({"sys_platform": platform})
        }

    assert "snakemake-executor-plugin-slurm" in names("linux")
    assert not [name for name in names("darwin") if "slurm" in name]


# Stands in for an interpreter of another version. Its pip fails on a line that matches $REFUSE.
INTERPRETER = """#!/bin/sh
case "$1 $2" in
    -c*) exec '{real}' -Sc "import sys; sys.version_info = (3, {minor}); $2" ;;
    "-m venv") rm -rf .venv; mkdir -p .venv/bin; cp "$0" .venv/bin/python ;;
    "-m pip") echo "3.{minor} $*" >> pip.log; ! echo "$*" | grep -q -e "${{REFUSE:-nothing}}" ;;
    *) echo Python 3.{minor} ;;
esac
"""


@pytest.fixture
def set_up(tmp_path):
    """Run the set-up in a copy, on a machine with the given versions of Python."""
    checkout, programs = tmp_path / "a checkout", tmp_path / "bin"
    shutil.copytree(ROOT / "envs", checkout / "envs")
    shutil.copy(ROOT / "pyproject.toml", checkout)
    programs.mkdir()
    for tool in "sh cat cksum cp cut dirname grep mkdir rm seq tail touch".split():  # noqa: SIM905
        (programs / tool).symlink_to(shutil.which(tool))

    def run(pythons, *arguments, code=0, **env):
        for name, minor in pythons.items():
            (programs / name).write_text(INTERPRETER.format(real=sys.executable, minor=minor))
            (programs / name).chmod(0o755)
        (checkout / "pip.log").write_text("")
        command = [programs / "sh", checkout / "envs/setup.sh", *arguments]
        done = subprocess.run(
            command, env={"PATH": programs, **env}, capture_output=True, text=True
        )
        assert done.returncode == code, done.stderr
        return done.stderr, (checkout / "pip.log").read_text()

    return run


def test_set_up_refuses_an_old_python_before_it_builds_anything(set_up, tmp_path):
    message, _ = set_up({"python3": 10}, code=1)
    assert "needs Python 3.11 or newer" in message
    assert not list(tmp_path.rglob(".venv"))


def test_set_up_prefers_a_python_that_the_lock_suits_and_adds_the_linters_on_demand(set_up):
    _, installed = set_up({"python3": 15, "python3.12": 12})
    assert installed.startswith("3.12 ")
    assert "[dev]" not in installed
    assert "[dev]" in set_up({}, "dev")[1]
    assert set_up({}) == set_up({}, "dev") == ("", "")


def test_set_up_says_at_every_use_that_it_had_to_leave_the_lock(set_up):
    _, installed = set_up({"python3": 14}, REFUSE="--constraint")
    assert "--editable" in installed.splitlines()[-1]
    assert "does not have the tested versions" in set_up({})[0]


def test_set_up_follows_its_own_advice_after_a_failure(set_up):
    message, _ = set_up({"python3": 15}, code=1, REFUSE="install")
    assert "PYTHON=" in message
    message, installed = set_up({"mine": 13}, PYTHON="mine")
    assert (message, installed[:5]) == ("", "3.13 ")
