"""`irobust run`: the Snakemake workflow on one catalogue, from any folder.

Snakemake works in DIR/.irobust, where it may replace and delete as it likes. Only finished
results are copied to DIR.
"""

import argparse
import gc
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import yaml

from irobust.atomic import located, write_text
from irobust.checks import enabled
from irobust.checks.plan import figures_of
from irobust.cli.leftovers import end_leftovers
from irobust.cli.progress import Display, duration
from irobust.cli.publishing import Publisher
from irobust.cli.settings import DATASET, configure
from irobust.cli.supervision import Snakemake, interrupted_by_signals
from irobust.errors import InputError, IrobustError
from irobust.running.configuration import ROOT
from irobust.running.planning.keys import input_files, model_paths
from irobust.running.stages.findings import findings
from irobust.storage.locking import claim

WORK = ".irobust"
_PROFILES = ROOT / "workflow" / "profiles"


def execute(arguments: argparse.Namespace) -> None:
    """Check the input, run the workflow, and print the verdict."""
    started, out = time.monotonic(), arguments.out
    config, settings = configure(arguments)
    products = _products(settings)
    work = (out / WORK).resolve()
    with closing(Snakemake(work)) as snakemake:  # it loads while the input is checked
        command = ["--snakefile", str(ROOT / "Snakefile"), "--configfile", "config.yaml"]
        command += _execution_options(arguments.profile, arguments.cores)
        with redirect_stdout(sys.stderr):  # a user's model may print
            lines = _preflight(settings)
        gc.collect()  # a matrix is large, and the jobs read their own
        if not arguments.quiet:
            print(*lines, "", sep="\n", file=sys.stderr)
        with _held(work, out):
            publisher = Publisher(out, work / "published.json")
            publisher.check(products)
            write_text(work / "config.yaml", yaml.safe_dump(config, sort_keys=False))
            if arguments.force and (work / config["results"]).exists():
                shutil.rmtree(work / config["results"])
            try:
                worked = snakemake.run(command, None if arguments.quiet else Display(sys.stderr))
            except IrobustError as error:
                if not (out / "summary.json").exists():
                    raise
                raise IrobustError(f"{error}\nThe results in {out} are an earlier run's.") from None
            publisher.publish(work / config["results"] / DATASET, products)
    if not arguments.quiet:
        took = duration(time.monotonic() - started)
        print(f"Done in {took}." if worked else "Everything is up to date.", file=sys.stderr)
    print(findings(str(out / name) for name in products), end="")


def _preflight(settings: dict[str, Any]) -> list[str]:
    """Raise now what a job would raise later, or say what was read and how it fits."""
    # Imported only now, so that Snakemake loads meanwhile.
    from irobust.assessment.pipeline import prepare_checked
    from irobust.cli import fit
    from irobust.running.stages.prepare import read_dataset

    files = [*input_files(settings), *model_paths(settings)]
    for check in enabled(settings):
        files += check.input_files(check.options(settings))
    for file in files:
        if Path(file).is_fifo():
            raise InputError(f"{file} is a pipe, and a run reads it more than once. Save it.")
    best = prepare_checked(read_dataset(settings), settings).fit
    fit.warn_of_edge(best)
    return fit.report(best)


def _products(settings: dict[str, Any]) -> list[str]:
    """Return the files that a run with these settings gives the user."""
    names = ["summary.json", "report.html"]
    names += [table for check in enabled(settings) for table in check.tables]
    figures = figures_of(settings)
    return names + [f"figures/{name}.{kind}" for name in figures for kind in ("pdf", "png")]


def _execution_options(profiles: Sequence[str], cores: int | None) -> list[str]:
    """Say where the jobs run. Options win over profiles, so name the cores only if asked to."""
    options = ["--workflow-profile", "none" if profiles else str(_PROFILES / "default")]
    if profiles:  # A profile that went by dates alone would let an old verdict stand.
        options += ["--rerun-triggers", "mtime", "params", "input", "code", "software-env"]
    for profile in profiles:
        options += ["--profile", _find_profile(profile)]
    return [*options, "--cores", str(cores)] if cores else options


def _find_profile(name: str) -> str:
    """Look here, then where Snakemake keeps a user's profiles, then among our own."""
    from snakemake.cli import get_profile_dir

    for candidate in (str(located(name).absolute()), name, str(_PROFILES / name)):
        if found := get_profile_dir(candidate):
            return str(found[1].absolute())
    raise InputError(
        f"There is no profile {name!r}. Give a folder that holds a config.yaml, the name of one "
        "of your Snakemake profiles, or 'slurm'."
    )


@contextmanager
def _held(work: Path, out: Path) -> Iterator[None]:
    """Hold the work folder of `out` for this run alone, cleared of a dead run's jobs."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        claimed = claim(work, called=out)
    except OSError as error:
        cause = "it is a file" if out.is_file() else error.strerror
        raise InputError(f"--out {out} cannot be the results' folder: {cause}.") from None
    with interrupted_by_signals(), claimed:
        end_leftovers(work)
        try:
            yield
        except KeyboardInterrupt:
            end_leftovers(work)  # Snakemake misses a SLURM job that it was just submitting
            raise
