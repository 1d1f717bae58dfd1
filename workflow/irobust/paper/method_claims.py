"""What the paper says of its catalogues and of the method, beside what we compute."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import chdtrc, chdtri

from irobust.arrays import Bools, Floats
from irobust.mocks.significance import THREE_SIGMA, sigma_of_p
from irobust.models.cosmology import omega_lambda_max
from irobust.paper.comparison import Claim, rounded, statement

#: The paper wants Fisher's R within about 0.1 of the exact one above this size.
FISHER_LIMIT = (90, 0.1)


def counts(rejected: Bools, has_distance: Bools, union: int, augmented: int) -> list[Claim]:
    """Count the rows of the table of all Union2.1 supernovae, and of our two catalogues."""
    return [
        rounded("n_all", "Supernovae before the cuts", "753", len(rejected)),
        rounded("n_union", "Supernovae in Union2.1", "580", union),
        rounded("n_rejected", "Rejected supernovae", "173", int(rejected.sum())),
        rounded(
            "n_without_distance",
            "Rejected, without a distance",
            "38",
            int((rejected & ~has_distance).sum()),
            "Counted in the public table, SCPUnion2.1_AllSNe.tex. The next two rows follow.",
        ),
        rounded(
            "n_added", "Rejected, with a distance", "135", int((rejected & has_distance).sum())
        ),
        rounded("n_augmented", "Supernovae in the augmented catalogue", "715", augmented),
        rounded(
            "log_partitions", "log10 of Union2.1's partitions", "174", math.log10(2 ** (union - 1))
        ),
    ]


def fisher_error(measured: Mapping[str, Any]) -> Claim:
    """Fisher's R above the size at which the paper starts to use it."""
    size, limit = FISHER_LIMIT
    exact, fisher = (np.array(measured[key], dtype=float) for key in ("exact", "fisher"))
    error = np.abs(fisher - exact)[np.array(measured["size"]) > size]
    error[np.isnan(error)] = np.inf
    quantity, paper = f"Error of Fisher's R above size {size}", f"≲ {limit:g}"
    if not error.size:
        return statement("fisher_error", quantity, paper, (np.nan, "–"), None, "No such partition.")
    median, most = np.quantile(error, [0.5, 0.95], method="inverted_cdf")
    return statement(
        "fisher_error",
        quantity,
        paper,
        (most, f"{most:.3f}"),
        most <= limit,
        f"Ours is the 95th percentile over {error.size:,} partitions of Union2.1. The median is "
        f"{median:.3f}, the largest {error.max():.2f}, and {np.mean(error > limit):.1%} pass "
        f"{limit:g}.",
    )


def frequentist_limit(measured: Mapping[str, Any]) -> Claim:
    """Whether either mock's -2 R_freq can be told from chi-square with 3 degrees of freedom."""
    found, expected = np.array(measured["counts"]), np.array(measured["expected"])
    chi2, dof = ((found - expected) ** 2 / expected).sum(axis=1), expected.size - 1
    misplaced = np.abs(found - expected).sum(axis=1) / (2 * measured["partitions"])
    return statement(
        "frequentist_limit",
        "−2 R_freq of a mock against χ² with 3 d.o.f.",
        "close, but not the same",
        (chi2.max(), f"χ² = {chi2[0]:.0f} and {chi2[1]:.0f}"),
        chdtrc(dof, chi2.max()) < THREE_SIGMA,
        f"Goodness of fit of two mocks' histograms, each with {dof} degrees of freedom; the paper "
        "holds if either fails at 3σ. The means are {:.2f} and {:.2f} against 3, ".format(
            *measured["means"]
        )
        + f"and {misplaced[0]:.0%} and {misplaced[1]:.0%} of the partitions would have to change "
        "bin.",
    )


def marginalised_covariance(sigma: Floats) -> Claim:
    """Marginalise the offset out of independent errors, and look at what is left."""
    weight = sigma**-2.0
    precision = np.diag(weight) - np.outer(weight, weight) / weight.sum()
    scale = np.sqrt(np.diag(precision))
    largest = np.abs(np.triu(precision / np.outer(scale, scale), 1)).max()
    return statement(
        "marginalised_covariance",
        "Inverse covariance after marginalising the offset",
        "diagonal",
        (largest, f"off-diagonal up to {largest:.2g}"),
        largest == 0,
        "With weights w and their sum S0, the matrix is diag(w) − w wᵀ / S0; ours is its largest "
        "off-diagonal element for Union2.1, as a share of the diagonal. The paper has "
        "diag(w − w² / S0), which would still depend on the offset. No result rests on that: the "
        "χ² that the paper uses, S2 − S1² / S0, is right.",
    )


def conventions() -> list[Claim]:
    """The constants that the paper quotes."""
    omega_m = np.linspace(-10, 0.1, 102)
    gap = np.abs(omega_lambda_max(omega_m) - 9 / 8 * (1 + 2 * omega_m)).max()
    levels = [float(chdtri(2, math.erfc(k / math.sqrt(2)))) for k in (1, 2, 3)]
    return [
        rounded("sigma_99", "σ of 99% confidence (two-sided)", "2.6", sigma_of_p(0.01)),
        rounded("delta_chi2_1", "Δχ² of the 1σ contour", "2.30", levels[0]),
        rounded(
            "delta_chi2_2", "Δχ² of the 2σ contour", "6.17", levels[1], "It affects no result."
        ),
        rounded("delta_chi2_3", "Δχ² of the 3σ contour", "11.8", levels[2]),
        statement(
            "domain",
            "Largest Ω_Λ for Ω_m ≤ 1/10",
            "9/8 (1 + 2 Ω_m)",
            (gap, f"the same to {max(gap, 1e-16):.0e}"),
            gap < 1e-12,
            "Ours is derived from H² = 0, and must be equal up to rounding errors.",
        ),
    ]
