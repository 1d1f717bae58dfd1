"""What the paper finds in its three catalogues, beside what we find."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from irobust.arrays import Floats
from irobust.checks.ir_pdf.global_test import global_test, profile
from irobust.checks.ir_pdf.table import BinRow, bin_table
from irobust.labels import Row, interval, number, pearson_sigma
from irobust.mocks.seeds import stream
from irobust.mocks.significance import ALPHA
from irobust.paper.comparison import Claim, rounded, statement, within
from irobust.scanning.histogram import Histogram, heights

TAIL_EDGES = (-20.0, -6.0, -4.0)
BODY_EDGES = (3.75, 4.0)
_BOOTSTRAPS = 200
# Of each bound in a spread: the noise that so few add is small beside the spread itself.
_RESAMPLES = 200


class Dataset(NamedTuple):
    """A dataset's summary, and the histograms of its scan and of its mocks."""

    summary: Mapping[str, Any]
    data: Histogram
    mocks: Sequence[Histogram]

    def bins(self, edges: Sequence[float]) -> list[BinRow]:
        """The significance of the given bins, whether or not the summary has them."""
        return bin_table(self.data, heights(self.mocks, edges), edges, self.summary["seed"])


def eds_fit(measured: Mapping[str, Any]) -> list[Claim]:
    """The numbers of the Einstein-de Sitter catalogue that need no scan."""
    own, exact = measured["own"], measured["own_exact"]
    fisher = "By Fisher's form, as in the paper at this size; the exact R of our draw is {}."
    rows = [
        ("chi2_reduced", "χ²/dof", "1.39", ""),
        ("fit_sigma", "σ of that χ² (two-sided)", "6", ""),
        ("sigma_extra", "σ_extra", "0.0356", ""),
        (
            "robustness",
            "R of the true split",
            "-97.5",
            fisher.format(number(exact["robustness"], ".1f")) + " The paper's Fig. 3 has −97.6.",
        ),
        (
            "robustness_normalised",
            "R of the true split, normalised",
            "-70.9",
            fisher.format(number(exact["robustness_normalised"], ".1f")),
        ),
        (
            "shift",
            "Shift of the contours, in σ",
            "3",
            "The paper says about 3σ, without a definition. Ours is the contour of the clean "
            "supernovae on which the best fit of all lies.",
        ),
    ]
    return [
        within(
            f"eds_{key}", name, paper, own[key], [d[key] for d in measured["draws"]], "draws", note
        )
        for key, name, paper, note in rows
    ]


def eds_significance(eds: Dataset, draws: Sequence[Histogram]) -> list[Claim]:
    """The tail of the iR-PDF. Every draw is weighed against the mocks of the dataset's own."""
    own, mocks = eds.bins(TAIL_EDGES), heights(eds.mocks, TAIL_EDGES)
    tables = [bin_table(draw, mocks, TAIL_EDGES, k, _RESAMPLES) for k, draw in enumerate(draws)]
    claims = []
    for k, printed in enumerate([("4.2", "3.3"), ("2.8", "2.3")]):
        others = [table[k] for table in tables]
        claims += _bin_claims(f"eds_tail{k + 1}", own[k], others, printed, "draws")
    claims.append(
        within(
            "eds_mocks_higher",
            f"Mocks at least as high in {interval(own[0])}",
            "0",
            own[0]["mocks_at_least"],
            [table[0]["mocks_at_least"] for table in tables],
            "draws",
        )
    )
    profiles = [profile(mock) for mock in eds.mocks]
    power = ""
    if draws[0].partitions == eds.mocks[0].partitions:
        found = sum(global_test(draw, profiles)["p_value"] <= ALPHA for draw in draws)
        power = f" It detects {found} of the {len(draws)} other draws."
    return [*claims, _verdict("eds", eds.summary, contaminated=True, more=power)]


def augmented(plus: Dataset) -> list[Claim]:
    """Union2.1 with the rejected supernovae."""
    summary, mocks = plus.summary, heights(plus.mocks, BODY_EDGES)
    rng = stream(summary["seed"], "claims bootstrap")
    others = [
        bin_table(plus.data, rng.choice(mocks, len(mocks)), BODY_EDGES, k, _RESAMPLES)[0]
        for k in range(_BOOTSTRAPS)
    ]
    return [
        rounded("plus_chi2_reduced", "χ²/dof", "1.72", summary["chi2_reduced"]),
        rounded("plus_sigma_extra", "σ_extra", "0.070", summary["sigma_extra"]),
        *_bin_claims("plus_body", plus.bins(BODY_EDGES)[0], others, ("5.4", "3.8"), "mocks"),
        _verdict("plus", summary, contaminated=True),
    ]


def union(summary: Mapping[str, Any]) -> list[Claim]:
    """Union2.1 as published."""
    return [_verdict("union", summary, contaminated=False)]


def _bin_claims(
    key: str, own: Row, others: Sequence[Row], printed: tuple[str, str], rule: str
) -> list[Claim]:
    name = interval(own)
    note = (
        f"Our Gaussian σ is {number(own['sigma_gaussian'], '.1f')}, and {own['mocks_at_least']} "
        "of the mocks are at least as high."
    )
    sigma, bound = (_values([own, *others], k) for k in ("sigma_pearson", "sigma_lower_95"))
    return [
        within(f"{key}_sigma", f"Pearson σ of {name}", printed[0], sigma[0], sigma[1:], rule, note),
        within(f"{key}_bound", f"Its 95% bound in {name}", printed[1], bound[0], bound[1:], rule),
    ]


def _values(rows: Sequence[Row], key: str) -> Floats:
    """One number of each row, negative for a deficit; NaN where it is undefined."""
    values = np.array([row[key] for row in rows], dtype=float)
    if key == "sigma_lower_95":
        return values * np.sign(np.array([row["sigma_pearson"] for row in rows], dtype=float))
    beyond = {"above_support": np.inf, "below_support": -np.inf}
    return np.array([beyond.get(row["status"], v) for row, v in zip(rows, values, strict=True)])


def _verdict(key: str, summary: Mapping[str, Any], contaminated: bool, more: str = "") -> Claim:
    p, can_tell = summary["global_p"], summary["global_p_floor"] <= ALPHA
    note = (
        f"The global p-value of the iR-PDF, which counts as a detection at {ALPHA} or less.{more}"
    )
    for position in summary["strongest"]["overall"][:1]:
        row = summary["bins"][position]
        gaussian = number(row["sigma_gaussian"], "+.1f")
        note += f" The strongest bin is {interval(row)}: Gaussian {gaussian}σ, "
        note += f"Pearson {pearson_sigma(row)}."
    return statement(
        f"{key}_verdict",
        "The iR-PDF shows systematics",
        "yes" if contaminated else "no",
        (p, summary["global_p_text"]),
        (p <= ALPHA) == contaminated if can_tell else None,
        f"{note} With the tests that the paper does not have: {summary['verdict']['sentence']}",
    )
