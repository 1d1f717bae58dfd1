"""The table of claims, and the rules by which a number agrees. None has a free tolerance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from irobust.arrays import Floats
from irobust.labels import number

FORMAT_VERSION = 1
_AGREES = {True: "yes", False: "**no**", None: "cannot tell"}
#: Each rule, as the table explains it.
RULES = {
    "rounding": "ours rounds to the paper's last printed digit; a count must be equal.",
    "draws": (
        "the paper's value lies in the central 95% of our draws. Its Einstein-de Sitter catalogue "
        "is one random draw with an unknown seed, and so is our `union21_eds`."
    ),
    "mocks": (
        "the paper's value lies in the central 95% of ours when our mocks are resampled with "
        "replacement. The paper's own Monte Carlo error is not added, so this rule is strict."
    ),
    "statement": "the paper's statement holds for our numbers, in the sense that the note gives.",
}


class Spread(NamedTuple):
    """The central 95% of some values, and the share of them below the paper's (ties count half)."""

    used: int
    low: float
    median: float
    high: float
    share_below_paper: float


@dataclass(frozen=True)
class Claim:
    """One row of the table. `agrees` is None where our run cannot tell."""

    key: str
    quantity: str
    paper: float | str
    ours: float | None
    rule: str
    agrees: bool | None
    paper_text: str
    ours_text: str
    spread: Spread | None = None
    spread_text: str = ""
    note: str = ""


Sections: TypeAlias = Mapping[str, Sequence[Claim]]


def rounded(key: str, quantity: str, printed: str, ours: float, note: str = "") -> Claim:
    """Compare with a number that the paper fixes up to its last digit."""
    places = _places(printed)
    agrees = bool(abs(ours - float(printed)) <= 0.5 * 10.0**-places)
    text = number(ours, "d" if isinstance(ours, int) else f".{places + 1}f")
    shown = printed.replace("-", "−")
    return Claim(key, quantity, float(printed), ours, "rounding", agrees, shown, text, note=note)


def within(
    key: str,
    quantity: str,
    printed: str,
    ours: float,
    values: Sequence[float] | Floats,
    rule: str,
    note: str = "",
) -> Claim:
    """Place the paper's number among random values of the same quantity.

    An infinite value is a datum outside a Pearson template's support, and ranks beyond all others.
    NaN is undefined, and is left out. The note counts both.
    """
    given, paper = np.asarray(values, dtype=float), float(printed)
    usable = given[~np.isnan(given)]
    notes = [note] if note else []
    if outside := np.isinf(given).sum():
        notes.append(f"{outside} of {given.size} lie outside their template's support (∞).")
    if usable.size < given.size:
        notes.append(f"{given.size - usable.size} of {given.size} are undefined and left out.")
    form = ".0f" if isinstance(ours, int) else f".{max(_places(printed), 1)}f"
    spread, spread_text, agrees = None, "", None
    if usable.size > 1:
        # Order statistics, since nothing can be interpolated towards infinity.
        low, median, high = np.quantile(usable, [0.025, 0.5, 0.975], method="inverted_cdf").tolist()
        below = float(np.mean(usable < paper) + np.mean(usable == paper) / 2)
        spread, agrees = Spread(usable.size, low, median, high, below), low <= paper <= high
        spread_text = f"{number(median, form)} ({number(low, form)} to {number(high, form)})"
    text = "outside the support" if np.isinf(ours) else number(ours, form)
    shown = printed.replace("-", "−")
    return Claim(
        key, quantity, paper, ours, rule, agrees, shown, text, spread, spread_text, " ".join(notes)
    )


def statement(
    key: str, quantity: str, paper: str, ours: tuple[float, str], holds: bool | None, note: str
) -> Claim:
    """Test a statement in words. `ours` is the number that decides, and how to print it."""
    agrees = None if holds is None else bool(holds)
    return Claim(key, quantity, paper, ours[0], "statement", agrees, paper, ours[1], note=note)


def _places(printed: str) -> int:
    return -int(Decimal(printed).as_tuple().exponent)


def as_json(sections: Sections, remarks: Sequence[str]) -> dict[str, Any]:
    """Return claims.json: how the runs were made, the rules, and each `Claim` with its section."""
    return {
        "format_version": FORMAT_VERSION,
        "remarks": remarks,
        "rules": RULES,
        "claims": [
            {"section": title, **vars(claim), "spread": claim.spread and claim.spread._asdict()}
            for title, claims in sections.items()
            for claim in claims
        ],
    }


def as_markdown(sections: Sections, remarks: Sequence[str]) -> str:
    """Return claims.md."""
    outcomes = [claim.agrees for claims in sections.values() for claim in claims]
    lines = [
        "# The paper's numbers and ours",
        "",
        f"Of {len(outcomes)} claims in Amendola, Marra & Quartin (arXiv:1209.1897), "
        f"{outcomes.count(True)} agree with this run and {outcomes.count(False)} do not"
        + (f"; of {outcomes.count(None)} it cannot tell." if None in outcomes else "."),
        "",
        *(f"- {remark}" for remark in remarks),
        "",
        "A claim agrees if, by its rule:",
        "",
        *(f"- **{name}**: {rule}" for name, rule in RULES.items()),
    ]
    for title, claims in sections.items():
        lines += ["", f"## {title}", "", *_table(claims)]
        notes = [f"- *{claim.quantity}:* {claim.note}" for claim in claims if claim.note]
        lines += ["", *notes] if notes else []
    return "\n".join(lines) + "\n"


def _table(claims: Sequence[Claim]) -> list[str]:
    columns = {
        "Quantity": [claim.quantity for claim in claims],
        "Paper": [claim.paper_text for claim in claims],
        "Ours": [claim.ours_text for claim in claims],
        "Median (central 95%)": [claim.spread_text for claim in claims],
        "Share below the paper's": [
            f"{claim.spread.share_below_paper:.0%}" if claim.spread else "" for claim in claims
        ],
        "Rule": [claim.rule for claim in claims],
        "Agrees": [_AGREES[claim.agrees] for claim in claims],
    }
    used = [[header, "---", *cells] for header, cells in columns.items() if any(cells)]
    return [f"| {' | '.join(row)} |" for row in zip(*used, strict=True)]
