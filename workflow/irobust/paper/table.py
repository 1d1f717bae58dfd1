"""The claims as a page of Markdown and as JSON."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

from irobust.paper.comparison import RULES, Claim

FORMAT_VERSION = 1
Sections: TypeAlias = Mapping[str, Sequence[Claim]]

_AGREES = {True: "yes", False: "**no**", None: "cannot tell"}


class Claims(TypedDict):
    """The content of claims.json."""

    format_version: int
    #: How the runs were made.
    remarks: Sequence[str]
    #: What each rule of agreement means.
    rules: Mapping[str, str]
    #: The fields of each `Claim`, and its "section". Infinity becomes null in the file.
    claims: list[Mapping[str, Any]]


def as_json(sections: Sections, remarks: Sequence[str]) -> Claims:
    """Return the claims for claims.json."""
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
