"""Fixtures for the material of ../shared, which is read in place and never copied."""

import os

# One thread, as in every job of the workflow. With more, BLAS rounds the shared tables otherwise,
# and R moves by about 1e-6.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import json
from pathlib import Path

import numpy as np
import pytest

from irobust.catalogue import Catalogue

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_collection_modifyitems(config, items):
    """Side by side, start with the long tests, so that the short ones fill the gaps at the end."""
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: item.path.parent.name != "workflow")


def missing(reason):
    """Skip the test, unless IROBUST_REQUIRE_SHARED says that the material must be there."""
    (pytest.fail if os.environ.get("IROBUST_REQUIRE_SHARED") else pytest.skip)(reason)


def beside(data, name):
    if not (data.parent / name).is_dir():
        missing(f"there is no {name} folder beside the public catalogues")
    return data.parent / name


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public catalogues."""
    for folder in (os.environ.get("IROBUST_DATA"), SHARED / "data"):
        if folder and (Path(folder) / "SCPUnion2.1_mu_vs_z.txt").is_file():
            return Path(folder).resolve()
    return missing("the public catalogues are neither in IROBUST_DATA nor in ../shared/data")


@pytest.fixture(scope="session")
def shared_cases(shared_data):
    """The folder of small invented inputs, whose README gives the right results."""
    return beside(shared_data, "cases")


@pytest.fixture(scope="session")
def reference(shared_data):
    """Load values of R from an independent brute-force calculation, by catalogue."""
    folder = beside(shared_data, "reference")
    return lambda name: json.loads((folder / f"{name}.json").read_text())


@pytest.fixture(scope="session")
def union21(shared_data):
    """Union2.1 as published, read without the project's readers."""
    table = np.genfromtxt(shared_data / "SCPUnion2.1_mu_vs_z.txt", dtype=str)
    return Catalogue(*table[:, 1:4].astype(float).T, names=table[:, 0])
