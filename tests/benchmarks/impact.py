"""How often "moves more than expected" is said of clean data, and what the stage costs.

    python tests/benchmarks/impact.py [--catalogue des_sn5yr] [--mocks 400] [--no-bao]
    python tests/benchmarks/impact.py --time

Each mock redraws the supernovae, with their covariance, and the BAO about the catalogue's own best
fit. The subsets are those of a default run. The files are looked for in IROBUST_DATA.
"""

import argparse
import io
import time
from dataclasses import replace

import numpy as np
from scipy.stats import binomtest

from irobust import fit, impact
from irobust.checks.base import Finding, Output
from irobust.checks.impact import check
from irobust.checks.prepared import prepare
from irobust.checks.splits.analysis import families_of
from irobust.checks.splits.settings import SplitSettings
from irobust.checks.splits.subsets import distinct_subsets
from irobust.checks.task import Task
from irobust.read.retrieval import load_catalogue
from irobust.scanning.settings import ScanSettings


def default_subsets(catalogue):
    return distinct_subsets(families_of(catalogue, SplitSettings(), ScanSettings()))


def false_alarms(catalogue, model, bao, mocks, seed):
    masks = {subset.label: subset.mask for subset in default_subsets(catalogue)}
    truth, rng = fit(catalogue, model, bao=bao), np.random.default_rng(seed)
    if bao:
        table = truth.outside.bao
        misses = (
            np.linalg.cholesky(table.covariance) @ truth.outside.residuals(truth.theta[None])[0]
        )
        distances = table.value - misses
    corrected, local = [], []
    for mock in range(mocks):
        data = catalogue.with_values(truth.prediction + catalogue.noise(rng))
        if bao:
            bao = replace(table, value=rng.multivariate_normal(distances, table.covariance))
        found = impact(data, masks, model, bao, seed=mock)
        corrected.append(found.p_value)
        local.append([subset.p_local for subset in found.values()])
    print(f"{len(catalogue)} rows, {len(masks)} subsets, {model} at {truth.parameters}")
    for level in (0.05, 0.2, 0.5):
        alarms = int(np.sum(np.array(corrected) <= level))
        low, high = binomtest(alarms, mocks).proportion_ci()
        print(f"p <= {level}: {alarms} of {mocks}, {alarms / mocks:.1%} ({low:.1%} to {high:.1%})")
    local = np.array(local)
    print(f"any subset, uncorrected: {(local <= 0.05).any(axis=1).mean():.1%}")
    print(f"any subset, by Bonferroni: {(local <= 0.05 / len(masks)).any(axis=1).mean():.1%}")


def cost(catalogue, bao):
    """Time the stage with the CMB and its figures, on the default subsets and then on 80."""
    from irobust.checks.impact.figures import draw
    from irobust.plots import style

    prepared, rng = prepare(catalogue, ScanSettings(), 1), np.random.default_rng(1)
    default = [subset.mask for subset in default_subsets(catalogue)]
    added = [rng.random(len(catalogue)) < 0.5 for _ in range(80 - len(default))]
    for masks in (default, default + added):
        labels = [f"subset {k}" for k in range(len(masks))]
        splits = Output({}, Finding(""), {"masks": masks, "labels": labels, "phrases": labels})
        noise = Output({}, Finding("", cause="errors"))
        start = time.process_time()
        output = check.run(
            Task(
                prepared,
                {"bao": bao, "cmb": bao and "planck_pr4"},
                earlier={"splits": splits, "noise": noise},
            )
        )
        middle = time.process_time()
        with style.context():
            for figure in draw(output, style.Style()).values():
                style.finish(figure)
                for form in ("png", "pdf"):
                    figure.savefig(io.BytesIO(), format=form)
        drawing = time.process_time() - middle
        print(
            f"{len(masks)} subsets: {middle - start:.1f} CPU s, and {drawing:.1f} for the figures"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--catalogue", default="des_sn5yr")
    parser.add_argument("--z-max", type=float)
    parser.add_argument("--no-bao", action="store_true", help="fit lcdm to the supernovae alone")
    parser.add_argument("--mocks", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--time", action="store_true")
    options = parser.parse_args()
    data = load_catalogue(options.catalogue, z_max=options.z_max)
    chosen = ("lcdm", None) if options.no_bao else ("flat_w0wa", "desi_dr2")
    if options.time:
        cost(data, chosen[1])
    else:
        false_alarms(data, *chosen, options.mocks, options.seed)
