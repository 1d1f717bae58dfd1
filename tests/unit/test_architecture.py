"""Imports point one way, as docs/architecture.md says."""

import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import irobust
from irobust.checks import CHECKS
from irobust.running.planning import fingerprints

LIBRARY = Path(irobust.__file__).parent
NUMERICS = ("models", "normalisation.py", "mocks.py", "evidence", "scanning", "flips.py")


def imported_by(path):
    return set(map(fingerprints.source, fingerprints.imports(path))) - {None, path}


def parts(paths):
    return {path.relative_to(LIBRARY).parts[0] for path in paths}


def test_no_modules_import_each_other():
    files = set(LIBRARY.rglob("*.py")) - {LIBRARY / "__init__.py"}
    # A module may take a name from its own package, which is then loaded already.
    graph = {path: imported_by(path) - {path.with_name("__init__.py")} for path in files}
    order = list(TopologicalSorter(graph).static_order())  # raises on a cycle
    flow = ["catalogue", "fitting", "mocks", "prepared", "pipeline", "assessment"]
    assert sorted(flow, key=lambda name: order.index(LIBRARY / f"{name}.py")) == flow


@pytest.mark.parametrize("part", NUMERICS)
def test_the_numerics_know_nothing_of_files_figures_or_checks(part):
    files = [LIBRARY / part] if part.endswith(".py") else list((LIBRARY / part).glob("*.py"))
    assert files
    used = parts(set().union(*map(imported_by, files)))
    assert not used & {"read", "storage", "plots", "stages", "planning", "checks"}


@pytest.mark.parametrize("stage", ["prepare", "scan", "aggregate"])
def test_no_plot_page_or_check_counts_towards_the_scans(stage):
    used = parts(fingerprints.sources(f"irobust.running.stages.{stage}"))
    assert "catalogue.py" in used
    assert not used & {"plots", "report", "checks", "cli", "paper"}


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.name)
def test_a_check_does_not_depend_on_its_figures(check):
    used = fingerprints.sources(
        "irobust.running.stages.check", f"irobust.checks.{check.name}.check"
    )
    assert LIBRARY / "fitting.py" in used
    assert not parts(used) & {"plots", "report"}
    assert set(check.needs) <= {other.name for other in CHECKS[: CHECKS.index(check)]}


def test_the_list_of_checks_loads_nothing_heavy():
    program = "import sys, irobust.checks.plan, irobust.running.configuration; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "irobust.checks.splits" in loaded
    assert not {"scipy", "numba", "matplotlib", "astropy", "h5py"} & set(loaded)
