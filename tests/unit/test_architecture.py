"""Imports point one way, as docs/architecture.md says, and a job's digest covers its code."""

import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

import irobust
from irobust.checks import CHECKS
from irobust.running.planning import fingerprints

LIBRARY = Path(irobust.__file__).parent
ROOT = Path(__file__).parents[2]
LINTER = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
CONTRACTS = {contract["id"]: contract for contract in LINTER["contracts"]}


def parts(*modules):
    return {path.relative_to(LIBRARY).parts[0] for path in fingerprints.sources(*modules)}


def loaded_by(*modules):
    """Return each module's file, for all that a fresh process holds after importing these."""
    program = f"import sys, {', '.join(modules)}\n"
    program += "for name, m in list(sys.modules.items()): print(name, vars(m).get('__file__'))"
    lines = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()
    return dict(line.split(" ", 1) for line in lines)


def test_the_contracts_on_imports_hold():
    linter = Path(sys.executable).with_name("lint-imports")
    done = subprocess.run([linter, "--no-cache"], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_contract_keeps_every_check_apart():
    assert set(CONTRACTS["checks"]["modules"]) == {f"irobust.checks.{c.name}" for c in CHECKS}


def test_the_pages_table_is_the_contract():
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs" / "architecture.md").read_text(), re.M)
    layers = [re.findall(r"\w+", layer) for layer in CONTRACTS["layers"]["layers"]]
    assert [re.findall(r"`(\w+)", row) for row in rows] == layers


def test_each_file_that_the_page_names_exists():
    page = (ROOT / "docs" / "architecture.md").read_text()
    names = set(re.findall(r"`((?!signs/)[\w./]+(?:/|\.(?:py|yaml|toml|md)))`", page))
    assert len(names) > 20
    assert [n for n in names if not (LIBRARY / n).exists() and not (ROOT / n).exists()] == []


def test_no_package_and_its_own_modules_import_each_other():
    """The contract on cycles compares siblings only. A module may take its package's names."""
    graph = grimp.build_graph("irobust", exclude_type_checking_imports=True, cache_dir=None)
    for exempt in CONTRACTS["cycles"].get("ignored_imports", []):
        graph.remove_import(
            **dict(zip(("importer", "imported"), exempt.split(" -> "), strict=True))
        )
    imports = {
        module: graph.find_modules_directly_imported_by(module) - {module.rpartition(".")[0]}
        for module in graph.modules
    }
    order = list(TopologicalSorter(imports).static_order())  # raises on a cycle
    assert order.index("irobust.catalogue") < order.index("irobust.assessment")


@pytest.mark.parametrize(
    "modules",
    [
        ["running.stages.prepare", "running.stages.scan"],
        ["running.stages.summary"],
        ["running.stages.outputs", *(f"checks.{check.name}.check" for check in CHECKS)],
        ["running.stages.figures", *(f"checks.{c.name}.figures" for c in CHECKS if c.figures)],
    ],
    ids=["scans", "summary", "checks", "figures"],
)
def test_the_digest_covers_every_file_that_a_job_loads(modules):
    modules = [f"irobust.{module}" for module in modules]
    loaded = {Path(file) for file in loaded_by(*modules).values() if file.startswith(str(LIBRARY))}
    assert LIBRARY / "running" / "__init__.py" in loaded
    assert loaded - set(fingerprints.sources(*modules)) == set()


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("irobust.fit", "fitting/__init__.py"),
        ("irobust.read.read_catalogue", "read/reading.py"),
        ("irobust.significance.rank_p", "mocks/significance.py"),
    ],
)
def test_the_digest_follows_a_name_that_is_imported_late_or_has_moved(name, file):
    assert LIBRARY / file in fingerprints.sources(name)


def test_no_plot_page_or_check_counts_towards_the_scans():
    used = parts("irobust.running.stages.prepare", "irobust.running.stages.scan")
    assert "scanning" in used
    assert not used & {"plots", "report", "checks", "cli", "paper"}


def test_no_plot_or_page_counts_towards_the_summary():
    assert not parts("irobust.running.stages.summary") & {"plots", "report"}


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.name)
def test_a_check_does_not_depend_on_its_figures(check):
    used = parts("irobust.running.stages.outputs", f"irobust.checks.{check.name}.check")
    assert "fitting" in used
    assert not used & {"plots", "report"}
    assert set(check.needs) <= {other.name for other in CHECKS[: CHECKS.index(check)]}


def test_the_list_of_checks_loads_nothing_heavy():
    loaded = loaded_by("irobust.checks.plan", "irobust.running.configuration")
    assert "irobust.checks.splits" in loaded
    assert not {"scipy", "numba", "matplotlib", "astropy", "h5py"} & set(loaded)
