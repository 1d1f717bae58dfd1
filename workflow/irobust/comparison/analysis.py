"""`compare`, and its result."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from irobust import __version__
from irobust.arrays import Bools
from irobust.atomic import FilePath, located, write_text
from irobust.catalogue import Catalogue
from irobust.checks.impact.analysis import default_model
from irobust.comparison import cosmology, wording
from irobust.comparison.matching import WAYS, Aliases, match
from irobust.comparison.pairs import LEAST_PAIRS, Pairs
from irobust.comparison.searching import search
from irobust.comparison.summary import ComparisonSummary, Differences, Matching, PairGroup
from irobust.dependence.properties import HOST_MASS, LOW_Z, LOW_Z_LABEL, mass_sides
from irobust.errors import InputError, check_count
from irobust.fitting import fit
from irobust.models import ModelSpec, get_model
from irobust.outside.sources import BaoSpec, ConstraintSpec
from irobust.read.description import describe
from irobust.storage.documents import plain, write_json
from irobust.storage.spreadsheet import write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """How two catalogues differ. Printed, it gives its findings in sentences."""

    #: The number of paired rows.
    pairs: int
    #: Whether they differ by no more than a constant and noise. None with too few pairs to say.
    consistent: bool | None
    #: The plain mean of a - b at z <= 0.1, less that of the other pairs, and its error from their
    #: scatter. Both are NaN unless there are five supernovae on each side.
    low_z_step: float
    low_z_step_error: float
    #: The content of summary.json, and the columns of pairs.csv.
    summary: ComparisonSummary
    table: dict[str, Any]

    def __repr__(self) -> str:
        verdict = self.summary["verdict"]
        answers = (each["answer"] for each in verdict["answers"])
        return "\n".join([verdict["sentence"], *answers, *verdict["warnings"]])

    def figures(self, **look: Any) -> dict[str, "Figure"]:
        """Draw the figures, by name. The options are those of the config's `style`."""
        from irobust.comparison.figures import draw

        return draw(self.summary, self.table, look)

    def write(self, folder: FilePath, **look: Any) -> None:
        """Write summary.json, report.html, pairs.csv and figures/, over any of those names."""
        from irobust.comparison.figures import save
        from irobust.report.page import template

        folder = located(folder)
        images = save(self.figures(**look), folder / "figures", look)
        encoded = {name: base64.b64encode(png).decode() for name, png in images.items()}
        page = template("comparison.html", Path(__file__).parent)
        write_text(
            folder / "report.html", page.render(s=self.summary, images=encoded, describe=describe)
        )
        write_csv(folder / "pairs.csv", self.table)
        write_json(folder / "summary.json", self.summary)


def compare(
    a: Catalogue,
    b: Catalogue,
    *,
    aliases: Aliases | None = None,
    model: ModelSpec | None = None,
    bao: BaoSpec | None = None,
    cmb: str | None = None,
    constraint: ConstraintSpec | None = None,
    seed: int = 1,
    titles: Sequence[str] = ("A", "B"),
) -> Comparison:
    """Compare two catalogues on the supernovae that they share.

    Args:
        a, b: The catalogues. Each difference is a's Hubble residual less b's.
        aliases: Names of one supernova, as {name in a: name in b} or a file with two on each line.
            They are paired whatever their redshifts, positions and surveys.
        model, bao, cmb, constraint: As for `impact`. They enter the two fits, never the test.
        seed: For the sign flips.
        titles: What the sentences and figures call the two.

    Returns:
        A `Comparison`: `.pairs`, `.consistent`, `.low_z_step`, `.low_z_step_error`, the whole
        `.summary`, and `.write(folder)` for the report.
    """
    check_count("The seed", seed, 0)
    model = default_model(bao, constraint, cmb) if model is None else model
    for table in (a, b):
        if not isinstance(table, Catalogue):
            raise InputError(f"compare takes two catalogues, not {table!r}. See read_catalogue.")
        if not get_model(model, table).supernovae:
            raise InputError(
                "Only distance moduli can be compared. If your function is one, say so with "
                "distance_modulus."
            )
    pairs = Pairs(a, b, match(a, b, aliases))
    enough = pairs.count() >= LEAST_PAIRS
    step = pairs.contrast(pairs.z <= LOW_Z)
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "title": " against ".join(titles),
        "irobust": __version__,
        "seed": seed,
        "catalogues": {
            side: {"title": title, "n": len(table), "source": table.source}
            | {"covariance": table.correlation is not None}
            for side, title, table in zip("ab", titles, (a, b), strict=True)
        },
        "pairs": len(pairs),
        "matching": _matching(pairs),
        "low_z_step": step.value,
        "low_z_step_error": step.error,
        "differences": _differences(pairs, seed) if enough else None,
        "fits": [],
    }
    if min(len(a), len(b)) >= LEAST_PAIRS:
        both = [fit(table, model, bao=bao, cmb=cmb, constraint=constraint) for table in (a, b)]
        summary["fits"] = cosmology.fits(pairs, step.value, *both)
    summary["consistent"] = not summary["differences"]["systematic"] if enough else None
    content: ComparisonSummary = plain(summary)
    content["verdict"] = wording.verdict(content)
    return Comparison(len(pairs), content["consistent"], *step, content, pairs.table())


def _matching(pairs: Pairs) -> Matching:
    a, b, matches = pairs.a, pairs.b, pairs.matches
    return {
        "supernovae": pairs.count(),
        "low_z": int(np.sum(pairs.z <= LOW_Z)),
        "ways": {way: int(np.sum(matches.ways == way)) for way in WAYS},
        "doubtful": [
            {"names": [a.names[i], b.names[j]], "z": [a.z[i], b.z[j]], "reason": reason}
            for i, j, reason in zip(*matches.doubtful, matches.reasons, strict=True)
        ],
        "unused_aliases": matches.unused_aliases,
    }


def _differences(pairs: Pairs, seed: int) -> Differences:
    low, surveys, changes = pairs.z <= LOW_Z, pairs.matches.surveys, pairs.changes
    masks = {LOW_Z_LABEL: low} | {
        f"survey {name}": surveys == name for name in np.unique(surveys).tolist() if name
    }
    groups = [_group(pairs, label, mask) for label, mask in masks.items()]
    names, z = pairs.both("names"), pairs.both("z")
    gross = [
        {"names": names[:, k], "z": z[:, k]} | {key: x[k] or None for key, x in changes.items()}
        for k in np.flatnonzero(np.any(list(changes.values()), axis=0))
    ]
    crossed = mass_sides(pairs.column(*HOST_MASS)).prod(axis=0) < 0
    return {
        "offset": pairs.difference.mean(),
        "scatter": (pairs.difference - pairs.difference[0]).std(ddof=1),
        **search(pairs, seed),
        "groups": [group for group in groups if np.isfinite(group["step"].value)],
        "scatter_of_parts": {key: part.values.std(ddof=1) for key, part in pairs.parts.items()},
        "crossed_mass_step": int(crossed.sum()) if "host_masses" in pairs.parts else None,
        "gross": sorted(gross, key=lambda each: -abs(each["distance"] or 0)),
        "low_z_step_without_gross": pairs.contrast(low, among=changes["distance"] == 0),
    }


def _group(pairs: Pairs, label: str, mask: Bools) -> PairGroup:
    """Set some pairs against the others: the whole difference, and each part of it."""
    parts = {key: pairs.share(mask, part) for key, part in pairs.parts.items()}
    return {"label": label, "pairs": int(mask.sum()), "step": pairs.contrast(mask), "parts": parts}
