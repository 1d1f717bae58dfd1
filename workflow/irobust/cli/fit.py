"""`irobust fit`: what was read, and the best fit."""

import argparse
import json
import math
import sys
import warnings
from collections.abc import Mapping
from contextlib import redirect_stdout
from typing import Any

from irobust.cli.settings import configure
from irobust.errors import IrobustWarning
from irobust.fitting import Fit, fit
from irobust.fitting.goodness import absurd_chi2
from irobust.models import ModelSpec
from irobust.read.description import describe
from irobust.running.stages.prepare import read_dataset
from irobust.storage.documents import plain


def execute(arguments: argparse.Namespace) -> None:
    """Print the fit, as text or as JSON. Warnings go to standard error."""
    _, settings = configure(arguments)
    with redirect_stdout(sys.stderr):  # a user's model may print
        best = read_and_fit(settings, settings["model"])
        if outside := {key: settings[key] for key in ("bao", "cmb", "constraint") if settings[key]}:
            best = fit(best.catalogue, settings["model"], **outside)
    warn_of_edge(best)
    if arguments.json:
        content = plain({**best.as_dict(), "source": best.catalogue.source})
        print(json.dumps(content, indent=2, allow_nan=False))
    else:
        print("\n".join(report(best)))


def read_and_fit(settings: Mapping[str, Any], model: ModelSpec) -> Fit:
    """Fit a dataset that is not to be tested: it may be short, and an absurd chi2 only warns."""
    best = fit(read_dataset({**settings, "min_size": None, "check_chi2": False}), model)
    if problem := absurd_chi2(best):
        warnings.warn(problem, IrobustWarning, stacklevel=2)
    return best


def warn_of_edge(best: Fit) -> None:
    """Warn if the fit has run into the limits of its model."""
    if best.at_edge:
        message = "The best fit lies at the edge of the model's domain, so it has no errors."
        warnings.warn(message, IrobustWarning, stacklevel=2)


def report(best: Fit) -> list[str]:
    """Say what was read and how it fits, less the warnings that the reader has issued."""
    lines = [*describe({**best.catalogue.source, "warnings": []}), f"Model: {best.model.name}"]
    for name, value in best.parameters.items():
        error = best.errors[name]
        lines.append(
            f"  {name} = {value:.4g}" + (f" +/- {error:.2g}" if math.isfinite(error) else "")
        )
    if best.model.offset:
        lines.append(f"  offset = {best.offset:.4g} (marginalised)")
    if best.outside:
        used = best.outside.as_dict(best.theta)
        if bao := used["bao"]:
            if bao["h_rd"] and not used["cmb"]:
                lines.append(f"  h r_d = {bao['h_rd']:.4g} Mpc (free)")
            lines.append(f"  {bao['n']} BAO of {bao['name']} add {bao['chi2']:.3f} to chi2")
        if cmb := used["cmb"]:
            lines.append(f"  r_d = {cmb['r_d']:.2f} Mpc")
            lines.append(f"  the CMB, compressed as {cmb['name']}, adds {cmb['chi2']:.3f} to chi2")
        if constraint := used["constraint"]:
            names = ", ".join(constraint["parameters"])
            lines.append(f"  the constraint on {names} adds {constraint['chi2']:.3f} to chi2")
    lines.append(
        f"  chi2 = {best.chi2:.3f} for {best.dof} degrees of freedom "
        f"(chi2/dof = {best.chi2_reduced:.3f}, p = {best.p_value:.2g})"
    )
    return lines
