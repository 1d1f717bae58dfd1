"""`irobust compare`: two catalogues, on the supernovae that they share."""

import argparse
import sys
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

from irobust.cli.publishing import Publisher
from irobust.cli.settings import configure_comparison
from irobust.comparison import FILES
from irobust.errors import InputError
from irobust.running.stages.comparison import compare_datasets
from irobust.running.stages.findings import findings
from irobust.storage.locking import claim


def execute(arguments: argparse.Namespace) -> None:
    """Compare, write the results, and print what was found."""
    settings, datasets = configure_comparison(arguments)
    out = arguments.out
    if out.is_file():
        raise InputError(f"--out {out} cannot be the results' folder: it is a file.")
    # The ledger is not that of `irobust run`, so neither command replaces the other's results.
    ledger = out / ".irobust" / "compared.json"
    Publisher(out, ledger).check(FILES)
    with redirect_stdout(sys.stderr):  # a user's model may print
        comparison = compare_datasets(settings, datasets)
    with TemporaryDirectory() as folder, claim(ledger.parent, called=out):
        comparison.write(folder, **settings["style"])
        Publisher(out, ledger).publish(Path(folder), FILES)
    print(findings(str(out / name) for name in FILES), end="")
