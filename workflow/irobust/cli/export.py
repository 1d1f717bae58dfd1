"""`irobust export`: a catalogue, after its cuts, as a dataset for Cobaya."""

import argparse
import json

from irobust.cli.fit import read_and_fit
from irobust.cli.settings import configure
from irobust.read.description import describe
from irobust.read.export import export_catalogue


def execute(arguments: argparse.Namespace) -> None:
    """Write the files, and print lines for Cobaya's YAML, with what was read as comments."""
    _, settings = configure(arguments)
    best = read_and_fit(settings, "flat_lcdm")
    catalogue = best.catalogue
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
