"""The ways in which rows are grouped to compare their scatter."""

from typing import NamedTuple

import numpy as np

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.catalogue.columns import Columns
from irobust.catalogue.surveys import survey_names
from irobust.dependence.profiles import quantile_groups

_QUANTILES = 5
_LEAST_ROWS = 10
_MOST_SURVEYS = 20
_PROBABILITY_EDGES = [0.5, 0.9, 0.99]
_PROBABILITY_LABELS = ["≤ 0.5", "0.5–0.9", "0.9–0.99", "> 0.99"]


class Grouping(NamedTuple):
    """G groups of the rows that are kept: their labels, and a mask (G, n) for each."""

    by: str
    title: str
    labels: list[str]
    masks: Bools


def groupings(catalogue: Catalogue, kept: Bools, supernovae: bool) -> list[Grouping]:
    """Group by error and redshift, and by survey and BEAMS probability if the table has them."""
    candidates = [
        ("error", "error", *_quantiles(catalogue.sigma[kept])),
        ("z", "redshift" if supernovae else "x", *_quantiles(catalogue.z[kept])),
    ]
    columns = Columns(catalogue)
    if "survey" in columns.present:
        values, codes = columns.categories("survey")
        names = survey_names(catalogue)
        labels = [names.get(v, f"survey {v}" if v.isdecimal() else v) for v in values]
        candidates.append(("survey", "survey", labels, codes[kept]))
    if "prob_ia" in columns.present and catalogue.columns["prob_ia"].dtype.kind in "fiu":
        chance = columns.numbers("prob_ia")[kept]
        codes = np.where(np.isnan(chance), -1, np.searchsorted(_PROBABILITY_EDGES, chance))
        candidates.append(("prob_ia", "BEAMS probability", _PROBABILITY_LABELS, codes))
    found = []
    for by, title, labels, codes in candidates:
        sizes = np.bincount(codes[codes >= 0], minlength=len(labels))
        largest = np.argsort(-sizes, kind="stable")[:_MOST_SURVEYS]
        used = np.sort(largest[sizes[largest] >= _LEAST_ROWS])
        if len(used) > 1:
            found.append(Grouping(by, title, [labels[k] for k in used], used[:, None] == codes))
    return found


def _quantiles(values: Floats) -> tuple[list[str], Ints]:
    """Cut into nearly equal groups, without parting equal values."""
    count = int(np.clip(len(values) // (2 * _LEAST_ROWS), 2, _QUANTILES))
    codes = quantile_groups(values, count)
    parts = (values[codes == code] for code in range(codes.max() + 1))
    return [f"{part.min():.3g}–{part.max():.3g}" for part in parts], codes
