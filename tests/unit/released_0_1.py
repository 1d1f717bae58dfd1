"""A user's program, written against release 0.1.0. It prints its results as JSON.

fixtures/released_0_1.json is what that release printed.
"""

import json
import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np
from irobust.configuration import ROOT
from irobust.mixture.analysis import pinpoint
from irobust.mixture.result import Pinpoint
from irobust.normalisation import normalise
from irobust.splits.analysis import directed_splits

import irobust
from irobust.arrays import Floats  # noqa: F401
from irobust.assessment import Assessment, assess
from irobust.catalogue import Catalogue
from irobust.errors import InputError, IrobustError, NumericalError, StorageError
from irobust.fitting import Fit, fit
from irobust.mocks import inject, simulate
from irobust.models import FunctionModel, Model
from irobust.read import read_catalogue
from irobust.scanning.calls import robustness, scan
from irobust.scanning.result import Scan
from irobust.scanning.settings import ScanSettings
from irobust.storage.scans import load_histograms, load_scan
from irobust.storage.spreadsheet import write_csv


def keys(value, prefix=""):
    """List every key of nested JSON, through the first item of each list."""
    if isinstance(value, list) and value:
        return keys(value[0], prefix)
    if not isinstance(value, dict):
        return []
    return [name for key in value for name in (prefix + key, *keys(value[key], f"{prefix}{key}."))]


def attributes(value):
    return [name for name in dir(value) if not name.startswith("_")]


def main():
    assert (pinpoint, directed_splits) == (irobust.pinpoint, irobust.directed_splits)
    assert all(issubclass(e, IrobustError) for e in (InputError, NumericalError, StorageError))
    assert (ROOT / "Snakefile").is_file()
    mixed = inject(simulate(120, 1), seed=2, count=20, offset=-0.9)
    with tempfile.TemporaryDirectory() as folder:
        columns = {"name": mixed.names, "z": mixed.z, "mu": mixed.mu, "sigma": mixed.sigma}
        write_csv(Path(folder, "sne.csv"), columns | {"survey": mixed.columns["survey"]})
        data = read_catalogue(Path(folder, "sne.csv"), z_min=0.02)
    matrix = np.diag(data.sigma**2) + 1e-3 * np.outer(data.z, data.z)
    correlated = Catalogue(data.z, data.mu, covariance=matrix, names=data.names)
    own = FunctionModel(lambda z, slope: slope * np.log10(z), {"slope": (0, 10)}, offset=True)

    best, normalised = fit(data), normalise(data)
    scanned = scan(normalised, partitions=50, seed=3)
    suspects = pinpoint(data, seed=1, draws=2000)
    splits = directed_splits(data, mocks=3, steps=2)
    whole = assess(
        simulate(120, 1), 4, 300, 5, check_sample=2, pinpoint={"draws": 1000}, splits={"steps": 2}
    )
    results = (best, scanned, suspects, whole, own)
    assert all(map(isinstance, results, (Fit, Scan, Pinpoint, Assessment, Model)))
    stored = Path(__file__).parents[1] / "fixtures" / "format_1"
    masks = [data.z < 0.3, np.arange(len(data)) % 2 == 0]
    methods = ("exact", "fisher", "hybrid", "frequentist", "linear", "linear_blocks")
    numbers = {
        "fit": [*best.parameters.values(), best.chi2, best.dof, fit(data, own).chi2],
        "normalised": [normalised.sigma_extra, normalise(correlated).error_scale],
        "robustness": [r for method in methods for r in robustness(normalised, masks, method)],
        "correlated": robustness(correlated, masks).tolist(),
        "scan": [*scanned.robustness.tolist(), *scanned.size.tolist()],
        "splits": [split["robustness"] for split in splits["families"][0]["splits"]],
        "assess": [pickle.loads(pickle.dumps(whole)).global_p, whole["global_test"]["statistic"]],
        "mocks": [row["mock_mean"] for row in whole.bins],
        "stored": [
            float(load_scan(stored / "scan.h5").robustness.mean()),
            len(list(load_histograms(stored / "histograms.h5"))),
        ],
    }
    names = {
        "irobust": irobust.__all__,
        "summary": keys(json.loads(json.dumps(whole.as_dict(), allow_nan=False))),
        "splits": keys(json.loads(json.dumps(splits))),
        "suspects": list(suspects.table()),
        **{type(x).__name__: attributes(x) for x in (*results, data, ScanSettings())},
    }
    json.dump({"numbers": numbers, "names": names}, sys.stdout, default=float)


if __name__ == "__main__":
    main()
