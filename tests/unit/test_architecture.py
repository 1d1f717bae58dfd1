"""Imports point one way, as docs/architecture.md says."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import irobust

LIBRARY = Path(irobust.__file__).parent
NUMERICS = {"models", "fitting", "mocks", "evidence", "scanning", "significance", "mixture"}


def imports():
    """Map each top-level module or package of the library to the others that it imports."""
    graph = defaultdict(set)
    for path in LIBRARY.rglob("*.py"):
        part = path.relative_to(LIBRARY).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("irobust"):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[part] |= {name.split(".")[1] for name in names} - {part}
    return graph


def test_no_parts_import_each_other():
    order = list(TopologicalSorter(imports()).static_order())  # raises on a cycle
    flow = ["catalogue", "fitting", "mocks", "scanning", "significance", "plots", "stages", "cli"]
    assert sorted(flow, key=order.index) == flow


def test_the_numerics_know_nothing_of_files_or_figures():
    graph = imports()
    assert graph.keys() >= NUMERICS
    for part in NUMERICS:
        assert not graph[part] & {"read", "storage", "plots", "stages", "planning"}, part
