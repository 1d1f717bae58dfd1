"""`irobust export`: a catalogue, after its cuts, as a dataset for Cobaya."""

import argparse
import json
import warnings

from irobust.cli.settings import configure
from irobust.errors import IrobustWarning
from irobust.fitting import fit
from irobust.fitting.goodness import absurd_chi2
from irobust.read.description import describe
from irobust.read.export import export_catalogue
from irobust.running.stages.prepare import read_dataset


def execute(arguments: argparse.Namespace) -> None:
    """Write the files, and print lines for Cobaya's YAML, with what was read as comments."""
    _, settings = configure(arguments)
    catalogue = read_dataset({**settings, "min_size": None, "check_chi2": False})
    best = fit(catalogue, "flat_lcdm")
    if problem := absurd_chi2(best):
        warnings.warn(problem, IrobustWarning, stacklevel=1)
    dataset = export_catalogue(catalogue, arguments.out)
    comments = [
        *describe({**catalogue.source, "warnings": []}),
        f"To check your chains: flat LCDM is best at omega_m = {best.parameters['omega_m']:.4f}, "
        f"with chi2 = {best.chi2:.2f} for {best.terms.count(len(catalogue))}.",
        "Cobaya wants `cobaya-install sn.desy5` first, though it will read only these files.",
    ]
    print("\n".join(f"# {comment}" for comment in comments))
    path = json.dumps(str(dataset), ensure_ascii=False)
    print(f"likelihood:\n  sn.desy5:\n    dataset_file: {path}")
