"""The commands' options. One whose `dest` starts with "key:" sets that key of the config."""

import argparse
from functools import partial
from typing import Any

from irobust.atomic import located
from irobust.read.releases import BAO

KEY = "key:"


def _setting(
    group: Any, flag: str, help: str, key: str | None = None, side: str = "", **options: Any
) -> None:
    """Add an option that sets `key`, by default its own name, for one `side` of a comparison."""
    key = key or flag.removeprefix("--").replace("-", "_")
    if side:
        flag, key, help = f"--{side}{flag[1:]}", f"{side}.{key}", argparse.SUPPRESS
    group.add_argument(flag, dest=KEY + key, default=argparse.SUPPRESS, help=help, **options)


def add_run_options(run: argparse.ArgumentParser) -> None:
    count = partial(_setting, run, type=_whole_number)
    count("--mocks", "mock catalogues; a verdict takes 59 or more (default 100)", metavar="M")
    count("--partitions", "partitions of the data (default 500000)", metavar="T")
    count("--seed", "the seed of everything random (default 1)", metavar="S")
    run.add_argument("--cores", type=_cores, metavar="N", help="cores to use (default all)")
    run.add_argument(
        "--profile",
        action="append",
        default=[],
        help="a Snakemake profile's folder or name ('slurm' comes with irobust); "
        "a second one overrides the first",
    )
    run.add_argument("--force", action="store_true", help="compute everything afresh")
    run.add_argument("--quiet", action="store_true", help="print only warnings and the verdict")


def add_compare_options(compare: argparse.ArgumentParser) -> None:
    add = partial(_setting, compare)
    add("--aliases", "on each line, one supernova's name in A and in B", metavar="FILE")
    add("--seed", "the seed of the sign flips (default 1)", type=_whole_number, metavar="S")
    for side in "ab":
        add(f"--{side}-title", f"what to call {side.upper()}", f"{side}.title", metavar="TEXT")
    group = compare.add_argument_group(
        "reading the catalogues",
        "Each of these holds for both. For one alone, put a- or b- before its name, as in\n"
        "--a-covariance FILE or --b-z-min 0.02.",
    )
    for side in ("", "a", "b"):
        add_input_options(group, side)


def add_input_options(group: Any, side: str = "") -> None:
    add = partial(_setting, group, side=side)
    add(
        "--column",
        "use the column NAME (or its number, or 'none') as z, mu, sigma, name, z_helio, survey, "
        "ra, dec, host_mass, colour, stretch or prob_ia; repeatable",
        "columns",
        action=_Collect,
        type=_column,
        metavar="ROLE=NAME",
    )
    add("--covariance", "the covariance matrix of mu", metavar="FILE")
    add(
        "--covariance-kind",
        "whether the matrix is the whole covariance, is to be added to sigma squared, or is the "
        "inverse of the whole",
        choices=["total", "systematic", "inverse"],
    )
    add("--metadata", "a table of more columns, joined by name", metavar="FILE")
    add("--z-min", "keep the rows with z above Z", type=float, metavar="Z")
    add("--z-max", "keep the rows with z up to Z", type=float, metavar="Z")
    add("--exclude", "leave this supernova out; repeatable", action="append", metavar="NAME")
    add(
        "--exclude-file",
        "leave out the supernovae in a file: one name on each line, a table with a name column, "
        "or the flagged rows of a suspects.csv",
        metavar="FILE",
    )
    add("--drop-invalid", "drop and list unusable rows, in place of an error", action="store_true")
    add("--alpha", "standardise mB with this stretch coefficient", type=float, metavar="A")
    add("--beta", "and with this colour coefficient", type=float, metavar="B")
    add("--encoding", "the text's encoding, if it is misjudged", metavar="NAME")


def add_model_options(group: Any) -> None:
    add = partial(_setting, group)
    pairs = partial(add, action=_Collect, type=_pair)
    add(
        "--model",
        "lcdm (curved, the default), flat_lcdm, flat_wcdm, flat_w0wa, polynomial, "
        "or file.py:function",
        metavar="NAME",
    )
    pairs(
        "--bound", "the range of each parameter of your function", "model.bounds", metavar="P=LO,HI"
    )
    add(
        "--free-offset", "add a free constant to your function", "model.offset", action="store_true"
    )
    add(
        "--distance-modulus",
        "your function is a distance modulus, so read the table as supernovae (zHEL, RA, Dec, ...)",
        "model.distance_modulus",
        action="store_true",
    )
    pairs("--prior", "a Gaussian prior in the evidence", "model.prior", metavar="P=MEAN,SIGMA")


def add_outside_options(group: Any) -> None:
    add = partial(_setting, group, metavar="FILE")
    add(
        "--bao",
        f"{', '.join(BAO)}, or BAO in Cobaya's format: X_mean.txt, with X_cov.txt beside it",
    )
    add("--bao-covariance", "their covariance, if it has another name", "bao.covariance")
    add(
        "--bao-rs-fid",
        "the fiducial sound horizon in Mpc, for BAO that are scaled by it, as SDSS DR12's are",
        "bao.rs_fid",
        type=float,
        metavar="MPC",
    )
    add("--cmb", "planck_pr4: the CMB, compressed to three numbers", metavar="NAME")
    add("--constraint", "a YAML file of a Gaussian's parameters, mean and covariance")


def add_test_options(group: Any) -> None:
    add = partial(_setting, group)
    add(
        "--method",
        "exact, fisher, hybrid, frequentist, linear or linear_blocks "
        "(default exact; linear with a covariance)",
        metavar="NAME",
    )
    add("--systematic-model", "the subset's model, if it is not --model", metavar="NAME")
    add(
        "--systematic-bound",
        "as --bound, for the subset's model",
        "systematic_model.bounds",
        action=_Collect,
        type=_pair,
        metavar="P=LO,HI",
    )
    add(
        "--normalisation",
        "how the errors are made to give chi2/dof = 1: linear (default), quadrature, scale, none",
        metavar="MODE",
    )
    add("--keep-together", "keep the rows of one supernova on the same side", action="store_true")
    add("--min-size", "the smallest subset (default 10)", type=_whole_number, metavar="N")
    add(
        "--mock-partitions",
        "partitions of each mock (default 50000, and at most --partitions)",
        type=_whole_number,
        metavar="T",
    )
    add("--no-pinpoint", "skip the search for culprits", "pinpoint.enabled", action="store_false")
    add(
        "--template",
        "a column to fit in the impact, as a systematic of free size; repeatable",
        "impact.templates",
        action="append",
        metavar="COLUMN",
    )
    add("--no-impact", "skip the fits without each subset", "impact.enabled", action="store_false")
    add(
        "--accept-inaccurate",
        "write the report even if the check of the integrals fails",
        "require_accuracy",
        action="store_false",
    )
    add(
        "--accept-any-chi2",
        "go on even if the covariance gives an absurd chi2/dof",
        "check_chi2",
        action="store_false",
    )
    add("--title", "the report's title (default the file's name)", metavar="TEXT")


def add_split_options(group: Any) -> None:
    more = partial(group.add_argument, action="append", default=[], metavar="COLUMN")
    more("--split-by", help="each value of a column against the rest; repeatable")
    more("--sweep", help="a threshold swept along a numeric column; repeatable")
    more(
        "--split-names",
        metavar="FILE",
        help="these names, one a line, against the rest; repeatable",
    )
    add = partial(_setting, group)
    add(
        "--property",
        "this column does not follow from the brightness, so it may decide the verdict; repeatable",
        "splits.properties",
        action="append",
        metavar="COLUMN",
    )
    add("--no-search", "skip the search of the columns", "splits.search", action="store_false")
    add("--no-splits", "skip all splits", "splits.enabled", action="store_false")


def add_config_options(group: Any) -> None:
    group.add_argument(
        "--set",
        action="append",
        default=[],
        type=_assignment,
        metavar="KEY=VALUE",
        help="any key of the config, with a YAML value, as in --set 'bins.coarse=[-20,-6,-4]'",
    )
    group.add_argument(
        "--config",
        type=located,
        metavar="FILE",
        help="a YAML file of such keys; options win over it",
    )


class _Collect(argparse.Action):
    """Gather repeated NAME=VALUE options in a dict."""

    def __call__(
        self, parser: Any, namespace: Any, values: Any, option_string: str | None = None
    ) -> None:
        name, value = values
        collected = vars(namespace).setdefault(self.dest, {})
        if collected.setdefault(name, value) != value:
            raise argparse.ArgumentError(self, f"{name} is given twice")


def _assignment(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not (name and value):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name, value


def _column(text: str) -> tuple[str, str | int | None]:
    role, name = _assignment(text)
    return role, None if name == "none" else int(name) if name.isdecimal() else name


def _pair(text: str) -> tuple[str, list[float]]:
    name, value = _assignment(text)
    try:
        first, second = map(float, value.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected NAME=NUMBER,NUMBER, not {text!r}") from None
    return name, [first, second]


def _whole_number(text: str) -> int:
    """Read 500000 or 5e5."""
    try:
        if text.isdecimal():
            return int(text)
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a whole number, not {text!r}")


def _cores(text: str) -> int | None:
    if text == "all":
        return None
    if (cores := _whole_number(text)) < 1:
        raise argparse.ArgumentTypeError("at least one core is needed")
    return cores
