"""The paper's Einstein-de Sitter catalogue is one random draw, so its numbers have a spread."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtri_exp

from irobust.catalogue import Catalogue
from irobust.fitting import fit
from irobust.fitting.likelihood import Likelihood
from irobust.mocks.gaussian import inject
from irobust.mocks.seeds import stream
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings


def draws(
    base: Catalogue, count: int, seed: int, settings: ScanSettings, injection: Mapping[str, Any]
) -> Iterator[Catalogue]:
    """Yield catalogues made like the dataset's own, each with other rows and other noise."""
    for index in range(count):
        own = int(stream(seed, "eds draw", index).integers(2**63))
        yield inject(base, seed=own, model=settings.model, **injection)


def measure(raw: Catalogue, normalised: Catalogue, settings: ScanSettings) -> dict[str, float]:
    """Return what the paper quotes of one draw, before any scan.

    `shift` is the contour of the clean rows' likelihood, in sigma, on which the best fit of all
    rows lies. R is Fisher's, as the paper's is for a subset of more than 90.
    """
    total = fit(raw, settings.model)
    clean = fit(raw.select(~raw.columns["contaminated"]), total.model, start=total.theta)
    excess = float(Likelihood(clean.catalogue, clean.model).chi2(total.theta)[0]) - clean.chi2
    return {
        "chi2_reduced": total.chi2_reduced,
        "fit_sigma": _sigma(total.chi2, total.dof),
        "sigma_extra": normalised.sigma_extra,
        "shift": _sigma(excess, len(total.theta)),
        "robustness": true_split(raw, settings, "fisher"),
        "robustness_normalised": true_split(normalised, settings, "fisher"),
    }


def true_split(catalogue: Catalogue, settings: ScanSettings, method: str) -> float:
    """Return R of the contaminated rows against the clean ones."""
    scanner = Scanner(catalogue, replace(settings, method=method))
    return float(scanner.robustness(catalogue.columns["contaminated"][None])[0])


def _sigma(chi2: float, dof: int) -> float:
    """The two-sided sigma that has the same tail probability."""
    return float(-ndtri_exp(np.log(chdtrc(dof, chi2) / 2)))
