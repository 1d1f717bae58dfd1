"""The package as others get it: installed outside the checkout, in a folder with spaces."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SOURCES = ("pyproject.toml", "README.md", "LICENSE", "Snakefile", "config", "envs", "workflow")


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_sources(target):
    target.mkdir()
    for name in SOURCES:
        if (ROOT / name).is_dir():
            ignore = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / name, target / name, ignore=ignore)
        else:
            shutil.copy(ROOT / name, target)
    return target


def install(requirement, home):
    """Install into a new environment that borrows only its dependencies from this one."""
    venv.create(home, symlinks=True)
    (packages,) = home.glob("lib/python*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python = home / "bin" / "python"
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed")
    call(python, "-m", "pip", "install", *offline, requirement)
    root = call(python, "-I", "-c", "from irobust.running.configuration import ROOT; print(ROOT)")
    assert Path(root.strip()).is_relative_to(home)
    return home / "bin"


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    sources = copy_sources(folder / "sources")
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, sources)
    shutil.rmtree(sources)
    (wheel,) = folder.glob("*.whl")
    return install(wheel, folder / "my environment")


def test_the_wheel_runs_every_stage(command, from_wheel, local_run):
    command.program, command.stages = [from_wheel / "irobust"], ()
    command.run("--set", "pinpoint.draws=2000", "--set", "splits.steps=2")
    assert command.numbers() == local_run.numbers()
    summary = json.loads((command.out / "summary.json").read_text())
    assert set(summary["verdict"]["tests"]) == {"ir_pdf", "pinpoint", "splits"}
    assert len((command.out / "suspects.csv").read_text().splitlines()) == 1 + summary["n"]
    drawn, copied = ({p.name for p in f.glob("figures/*")} for f in (command.results, command.out))
    assert copied == drawn
    assert [path.name for path in command.folder.iterdir()] == [command.out.name]


def test_a_git_url_runs_the_main_job(command, tmp_path, local_run):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    repository = copy_sources(tmp_path / "repository")
    identity = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Everything"]):
        call("git", *identity, *step, cwd=repository)
    command.program = [install(f"git+{repository.as_uri()}", tmp_path / "git env") / "irobust"]
    shutil.rmtree(repository)
    command.run()
    assert command.numbers() == local_run.numbers()
    assert "<html" in (command.out / "report.html").read_text()


def test_the_manuals_workflow_imports_the_installed_one(command, from_wheel, table):
    manual = (ROOT / "docs" / "workflow.md").read_text()
    (snakefile,) = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    (config,) = re.findall(r"`(\{results: .*\})`", manual)
    own_rule = f"""
rule table:
    output: "hubble_diagram.csv"
    shell: "cp '{table}' {{output}}"
"""
    (command.folder / "Snakefile").write_text(snakefile + own_rule)
    (command.folder / "own.yaml").write_text(f"irobust: {config}")
    snakemake = (from_wheel / "python", "-m", "snakemake", "--configfile", "own.yaml", "-c1")
    plan = call(*snakemake, "--dry-run", cwd=command.folder, env=command.env)
    assert "robustness/mine/report.html" in plan
    call(*snakemake, "--until", "irobust_prepare", cwd=command.folder, env=command.env)
    assert (command.folder / "robustness" / "mine" / "catalogue.h5").is_file()
