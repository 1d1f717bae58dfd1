"""The computations that only the paper's figures and claims need."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtr, chdtrc, ndtri_exp

from irobust.catalogue import Catalogue
from irobust.fitting import fit
from irobust.fitting.likelihood import Likelihood
from irobust.mocks.gaussian import Mocks, inject
from irobust.mocks.seeds import stream
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings

_EDGES = np.linspace(0, 12, 25)
_DEGREES = 3


def fisher_error(
    catalogue: Catalogue, settings: ScanSettings, partitions: int, seed: int
) -> dict[str, Any]:
    """Scan the same random partitions exactly, and by Fisher's method."""
    exact, fisher = (
        Scanner(catalogue, replace(settings, method=method)).scan(0, partitions, seed)
        for method in ("exact", "fisher")
    )
    return {
        "size": exact.size,
        "exact": exact.robustness,
        "fisher": fisher.robustness,
        "counts": fisher.counts,
    }


def frequentist_limit(
    mocks: Mocks, settings: ScanSettings, partitions: int, seed: int
) -> dict[str, Any]:
    """Bin -2 R_freq of two mocks, and a χ² with 3 d.o.f. The last bin has no upper edge."""
    scanner = Scanner(mocks.catalogue, replace(settings, method="frequentist"))
    scans = scanner.scan_mocks({k: mocks.draw(k) for k in range(2)}, 0, partitions, seed)
    values = [-2 * scan.robustness for scan in scans]
    return {
        "partitions": partitions,
        "edges": _EDGES,
        "counts": [np.bincount(_EDGES[1:].searchsorted(v), minlength=_EDGES.size) for v in values],
        "expected": partitions * np.diff(chdtr(_DEGREES, _EDGES), append=1),
        "means": [each.mean() for each in values],
    }


def eds_draw(
    base: Catalogue, index: int, seed: int, settings: ScanSettings, injection: Mapping[str, Any]
) -> Catalogue:
    """Return a catalogue made like the Einstein-de Sitter one, with other rows and other noise."""
    own = int(stream(seed, "eds draw", index).integers(2**63))
    return inject(base, seed=own, model=settings.model, **injection)


def eds_numbers(raw: Catalogue, normalised: Catalogue, fisher: Scanner) -> dict[str, float]:
    """Return what the paper quotes of one draw, before any scan.

    `shift` is the contour of the clean rows' likelihood, in sigma, on which the best fit of all
    rows lies. R is by `fisher`, as the paper's is for a subset of more than 90.
    """
    total = fit(raw, fisher.settings.model)
    clean = fit(raw.select(~raw.columns["contaminated"]), total.model, start=total.theta)
    excess = float(Likelihood(clean.catalogue, clean.model).chi2(total.theta)[0]) - clean.chi2
    return {
        "chi2_reduced": total.chi2_reduced,
        "fit_sigma": _sigma(total.chi2, total.dof),
        "sigma_extra": normalised.sigma_extra,
        "shift": _sigma(excess, len(total.theta)),
        **true_split(raw, normalised, fisher),
    }


def true_split(raw: Catalogue, normalised: Catalogue, scanner: Scanner) -> dict[str, float]:
    """Return R of the contaminated rows against the clean ones, before and after normalising."""
    split = scanner.partitions_of(raw.columns["contaminated"])
    before, after = (float(s.robustness[0]) for s in scanner.evaluate([raw, normalised], split))
    return {"robustness": before, "robustness_normalised": after}


def _sigma(chi2: float, dof: int) -> float:
    """The two-sided sigma that has the same tail probability."""
    return float(-ndtri_exp(np.log(chdtrc(dof, chi2) / 2)))
