"""The manual's examples do what it says, and the pages that the code points to exist."""

import re
from pathlib import Path

import pytest
import yaml

import irobust
from irobust import fit, read_catalogue, robustness

ROOT = Path(__file__).resolve().parents[2]


def test_the_python_page(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    assert len(blocks) > 4
    names = {}
    for block in blocks:
        exec(block, names)
        assert capsys.readouterr().out.splitlines() == re.findall(r"^# (.*)", block, re.MULTILINE)


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs/reference/python.md").read_text()
    described = re.findall(r"^::: (\S+)", page, re.MULTILINE)
    public = [f"{getattr(irobust, name).__module__}.{name}" for name in irobust.__all__]
    assert [name for name in public if name not in described] == []


def test_the_code_points_only_to_pages_that_exist():
    files = [ROOT / name for name in ("Makefile", "Snakefile", "pyproject.toml")]
    for suffix in ("py", "smk", "yaml", "html"):
        files += (ROOT / "workflow").rglob(f"*.{suffix}")
    pages = {page for file in files for page in re.findall(r"docs/[\w/]+\.md", file.read_text())}
    assert pages
    assert [page for page in pages if not (ROOT / page).exists()] == []


def test_the_hubble_rate_example(monkeypatch):
    monkeypatch.chdir(ROOT)
    config = yaml.safe_load(Path("examples/hubble_rate/config.yaml").read_text())
    dataset = config["datasets"]["hubble_rate"]
    data = read_catalogue(dataset["catalogue"], columns=dataset["columns"], supernovae=False)
    biased = data.columns["survey"] == "B"
    clean = fit(data.select(~biased), dataset["model"])
    for name, true in {"h0": 68, "omega_m": 0.3}.items():
        assert clean.parameters[name] == pytest.approx(true, abs=3 * clean.errors[name])
    assert robustness(data, biased, model=dataset["model"])[0] < -50
