"""A user's program, written against release 0.2.0. It prints its results as JSON.

fixtures/released_0_2.json is what that release printed. The program imports each promised name
from the module that defined it.
"""

# ruff: noqa: F401
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from irobust.configuration import ROOT
from irobust.flips import FlipTest
from irobust.normalisation import normalise
from irobust.retrieval import load_catalogue
from irobust.significance import rank_p
from irobust.symbols import Symbol
from released_0_1 import attributes, keys

import irobust
from irobust.arrays import Bools, Floats, Ints
from irobust.assessment import Assessment, assess
from irobust.catalogue import Catalogue
from irobust.checks.base import Check, Finding, Output
from irobust.checks.impact.analysis import impact
from irobust.checks.impact.interpolation import Nodes
from irobust.checks.impact.pulls import Pulls
from irobust.checks.impact.refits import Solution
from irobust.checks.impact.result import Impact, Refit, SubsetImpact
from irobust.checks.levels import Levels
from irobust.checks.pinpoint.analysis import pinpoint
from irobust.checks.pinpoint.decision import Decision
from irobust.checks.pinpoint.objects import Objects
from irobust.checks.pinpoint.result import Pinpoint, Samples
from irobust.checks.pinpoint.summary import Separation
from irobust.checks.splits.analysis import directed_splits
from irobust.checks.splits.result import (
    Discrepancy,
    FamilyResult,
    Group,
    Skipped,
    SplitResult,
    SplitsResult,
    Strongest,
    SubsetResult,
)
from irobust.checks.task import Task
from irobust.errors import (
    InputError,
    IrobustError,
    IrobustWarning,
    NumericalError,
    StorageError,
    check_count,
)
from irobust.fitting import Fit, fit
from irobust.mocks import inject, simulate
from irobust.models.base import Model
from irobust.models.custom import FunctionModel
from irobust.read import read_catalogue
from irobust.scanning.calls import robustness, scan
from irobust.scanning.result import Scan
from irobust.scanning.settings import ScanSettings
from irobust.storage.scans import load_histograms, load_scan, save_histograms, save_scan
from irobust.storage.spreadsheet import cell, write_csv


def main():
    clean = simulate(150, 1)
    nearby = clean.z <= 0.1
    with tempfile.TemporaryDirectory() as folder:
        bao = {"mean": str(Path(folder, "mean.txt")), "covariance": str(Path(folder, "cov.txt"))}
        Path(bao["mean"]).write_text("0.5 13.2 DM_over_rs\n0.5 22.5 DH_over_rs\n1 20 DV_over_rs\n")
        np.savetxt(bao["covariance"], np.diag([0.04, 0.16, 0.09]))
        joint = fit(clean, "flat_wcdm", bao=bao)
        moved = impact(clean, {"nearby": nearby}, model="flat_wcdm", bao=bao)
    prior = {"parameters": ["omega_m"], "mean": [0.31], "covariance": [[1e-4]]}
    constrained = fit(clean, "flat_wcdm", constraint=prior)

    mixed = inject(clean, seed=2, count=20, offset=-1.2)
    mixed = mixed.replace(mu=mixed.mu + 4.0 * (np.arange(150) == 7))  # and one gross outlier
    mixed = mixed.with_values(mixed.mu + 3.0 * (np.arange(150) == 0))  # a gross outlier
    checks = {"pinpoint": {"draws": 1000}, "splits": {"steps": 2}, "impact": True}
    whole = assess(mixed, 59, 200, 5, check_sample=2, method="linear", **checks)
    assert (whole.verdict["status"], whole.verdict["causes"][0]) == ("inconsistent", "subset")
    assert whole.verdict["subset_p"] < 0.05
    suspects, splits = pinpoint(mixed, seed=1, draws=1000), directed_splits(mixed, mocks=3, steps=2)

    subset = moved["nearby"]
    numbers = {
        "bao": [*joint.parameters.values(), joint.chi2, joint.dof],
        "constraint": [*constrained.parameters.values(), constrained.chi2, constrained.dof],
        "impact": [subset.step, subset.step_error, *subset.parameters.values(), subset.chi2],
        "mocks": [whole.global_p, *(row["mock_mean"] for row in whole.bins)],
    }
    results = (joint, moved, subset, moved.whole, suspects, whole, mixed, ScanSettings())
    summary = keys(json.loads(json.dumps(whole.as_dict(), allow_nan=False)))
    names = {
        "irobust": irobust.__all__,
        # The tests without the outliers stop at the first that fails, so their names vary.
        "summary": [key for key in summary if not key.startswith("outliers.without.tests.")],
        "splits": keys(json.loads(json.dumps(splits))),
        "fit": keys(joint.as_dict()),
        **{f"{name}.csv": list(whole.table(name)) for name in ("suspects", "impact", "pulls")},
        **{type(result).__name__: attributes(result) for result in results},
    }
    json.dump({"numbers": numbers, "names": names}, sys.stdout, default=float)


if __name__ == "__main__":
    main()
