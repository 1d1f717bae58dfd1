"""Short ways to the parts of the engine that several tests need."""

from types import SimpleNamespace

import numpy as np

from irobust.checks.splits.families import Division
from irobust.checks.splits.measurement import robustness_of
from irobust.models import get_model
from irobust.scanning import accuracy
from irobust.scanning.evidence import slow
from irobust.scanning.settings import ScanSettings


def log_evidence(catalogue, model="lcdm"):
    """Return ln I by the slow integrator."""
    return slow.integrate(catalogue, get_model(model, catalogue))[0]


def group_robustness(catalogues, labels, settings=None):
    """Return R of one split into groups, for a catalogue and then each of its mocks."""
    sides = np.unique(labels, return_inverse=True)[1]
    family = SimpleNamespace(kind="groups", divisions=lambda: [Division(sides, two_way=False)])
    return robustness_of([family], catalogues[0], settings or ScanSettings())(catalogues)[:, 0]


def passes_unrefined(scanner, partitions, sample=24):
    """Tell whether a scan passes the accuracy check as it is."""
    report = accuracy.check(scanner, partitions, 1, sample)
    assert report["sample"] == sample
    return report["passed"] and not report["failed"]
