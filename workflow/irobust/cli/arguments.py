"""The commands, their help, and which options each takes."""

import argparse
from typing import Any

from irobust import __version__
from irobust.atomic import located
from irobust.cli import options
from irobust.labels import capitalised
from irobust.read.releases import PUBLIC

_FIT_EXAMPLES = """\
examples:
  irobust fit sne.csv
  irobust fit sne.csv --column z=zcmb --column mu=dist --column sigma=err --json
  irobust fit Pantheon+SH0ES.dat --covariance Pantheon+SH0ES_STAT+SYS.cov --z-min 0.01
  irobust fit pantheon_plus --model flat_lcdm     (a public release, with its matrix and its cut)
  irobust fit jla.dataset --alpha 0.141 --beta 3.101 --model flat_lcdm
"""
_RUN_EXAMPLES = """\
examples:
  irobust run sne.csv --out sne
  irobust run des_sn5yr --out des --bao desi_dr2 --cmb planck_pr4
  irobust run sne.csv --out sne --mocks 1000      (computes only the new mocks)
  irobust run sne.csv --out sne --sweep host_mass --split-names suspects.txt
  irobust run sne.csv --out sne --mocks 10000 --profile slurm
  irobust run hz.csv --out hz --model hz.py:hubble --bound h0=50,90 --bound omega_m=0,1

Repeat a command to resume it: finished work is kept.
"""
_EXPORT_EXAMPLES = """\
examples:
  irobust export pantheon_plus --z-min 0.023 --out cut
  irobust export des_sn5yr --exclude-file names.txt --out cleaned
"""
_COMPARE_EXAMPLES = """\
examples:
  irobust compare pantheon_plus des_sn5yr --bao desi_dr2 --out cmp
  irobust compare new.csv old.csv --z-min 0.01 --b-column mu=dist --aliases names.csv --out cmp
  irobust compare jla_lcparams.txt pantheon_plus --a-alpha 0.141 --a-beta 3.101 --out cmp
"""
_OVERVIEW = """\
examples:
  irobust fit sne.csv              check what is read, and see the best fit
  irobust run sne.csv --out sne    the whole test, ending in sne/report.html
  irobust compare A B --out cmp    how two tables differ on the supernovae that they share
  irobust run --help               every option

exit codes:
  0 done, whatever the verdict    1 the work failed    2 a mistake in the input    130 interrupted
"""


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of `irobust` and its commands."""
    style: dict[str, Any] = {
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }
    parser = argparse.ArgumentParser(
        prog="irobust",
        description="Does a supernova catalogue hide a subset that disagrees with the rest?",
        epilog=_OVERVIEW,
        **style,
    )
    parser.add_argument("--version", action="version", version=f"irobust {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add_command(name: str, usage: str, purpose: str, examples: str) -> argparse.ArgumentParser:
        command = commands.add_parser(
            name,
            usage=f"irobust {name} {usage} [options]",
            prog=f"irobust {name}",
            help=purpose,
            description=f"{capitalised(purpose)}.",
            epilog=examples,
            **style,
        )
        for metavar in usage.partition(" --")[0].split():
            command.add_argument(
                metavar.lower(),
                metavar=metavar,
                help="a catalogue: a table of z, mu, sigma, a .dataset file, or the name of a "
                f"public release ({', '.join(PUBLIC)})",
            )
        if "--out" in usage:
            command.add_argument(
                "--out",
                required=True,
                type=located,
                metavar="DIR",
                help="the folder for the results",
            )
        return command

    fit = add_command("fit", "FILE", "show what was read, and the best fit", _FIT_EXAMPLES)
    fit.add_argument("--json", action="store_true", help="print JSON in place of text")
    run = add_command(
        "run", "FILE --out DIR", "run the whole test, and write a report", _RUN_EXAMPLES
    )
    options.add_run_options(run)
    export = add_command(
        "export", "FILE --out DIR", "write a catalogue and its matrix for Cobaya", _EXPORT_EXAMPLES
    )
    compare = add_command(
        "compare", "A B --out DIR", "compare two catalogues on shared supernovae", _COMPARE_EXAMPLES
    )
    options.add_compare_options(compare)
    for command in (fit, run, export):
        options.add_input_options(command.add_argument_group("reading the catalogue"))
    for command in (fit, run, compare):
        options.add_model_options(command.add_argument_group("the model"))
        options.add_outside_options(command.add_argument_group("outside data (never in the tests)"))
    options.add_test_options(run.add_argument_group("the test"))
    options.add_split_options(
        run.add_argument_group("directed splits and the search of the columns")
    )
    for command in (fit, run, export, compare):
        options.add_config_options(command.add_argument_group("any other setting"))
    return parser
