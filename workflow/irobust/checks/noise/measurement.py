"""The pulls of a fit, measured in several ways and ranked among those of Gaussian mocks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from irobust.arrays import Bools, Floats, Ints
from irobust.catalogue import Catalogue
from irobust.catalogue.columns import Columns
from irobust.catalogue.surveys import survey_names
from irobust.checks.noise.result import Group, Measure, Noise, Trend
from irobust.dependence.profiles import quantile_groups
from irobust.fitting.linear import LinearFit, is_held_back
from irobust.labels import number
from irobust.mocks.seeds import stream
from irobust.mocks.significance import ALPHA, rank_p

MOCKS = 999
_BAND = [0.025, 0.975]
_EDGES = np.arange(-5, 5.01, 0.5)
_LEAST_REPEATS = 10
_BATCH_NUMBERS = 1_000_000
#: A subset is moved back only approximately, so more is asked of what remains.
_LEVEL_AFTER_SUBSET = 0.01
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


def measure(linear: LinearFit, outliers: int, after_subset: bool, seed: int) -> Noise:
    """Describe the noise that a fit leaves, which may have allowed for outliers and a subset."""
    best, kept = linear.best, linear.kept & (linear.inflation > 0)
    groups = _groupings(best.catalogue, kept, best.model.supernovae)
    describe = _Description(groups, best.catalogue.supernovae.label[kept])
    parts = []
    for batch in _with_mocks(linear, seed):
        # The pulls' mean square is not χ²/dof, since it gives more weight to rows of high leverage.
        chi2_reduced = np.vecdot(batch, batch).clip(1e-300) / max(linear.dof, 1)
        parts.append(describe((batch * linear.inflation)[:, kept]) | {"chi2_reduced": chi2_reduced})
    found = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    p_values = _corrected(found, groups)

    def single(key: str) -> Measure:
        band = np.quantile(found[key][1:], _BAND).tolist()
        return {"value": float(found[key][0]), "band": band, "p_value": p_values[key]}

    def trend(grouping: Grouping) -> Trend:
        chi2 = found[grouping.by] * found["mean_square"][0]
        bands = np.quantile(chi2[1:], _BAND, axis=0).T.tolist()
        rows: list[Group] = [
            {"label": label, "size": int(mask.sum()), "chi2": float(value), "band": band}
            for label, mask, value, band in zip(*grouping[2:], chi2[0], bands, strict=True)
        ]
        p_value = p_values[grouping.by]
        return {"by": grouping.by, "title": grouping.title, "groups": rows, "p_value": p_value}

    return {
        "format_version": 1,
        "mocks": MOCKS,
        "p_value": min(p_values.values()),
        "level": _LEVEL_AFTER_SUBSET if after_subset else ALPHA,
        "supernovae": best.model.supernovae,
        "outliers_removed": outliers,
        "subset_removed": after_subset,
        "held_at_bound": is_held_back(best),
        "chi2_reduced": single("chi2_reduced"),
        "skewness": single("skewness"),
        "kurtosis": single("kurtosis"),
        "repeats": single("repeats") if "repeats" in found else None,
        "trends": [trend(grouping) for grouping in groups],
        "pulls": {
            "edges": _EDGES.tolist(),
            "counts": found["counts"][0].astype(int).tolist(),
            "band": np.quantile(found["counts"][1:], _BAND, axis=0).tolist(),
        },
    }


def _groupings(catalogue: Catalogue, kept: Bools, supernovae: bool) -> list[Grouping]:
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
    ends = [(part.min(), part.max()) for part in parts]
    # Dates, or errors that are nearly equal, take more digits to tell their groups apart.
    for digits in range(3, 16):
        rounded = [[float(f"{end:.{digits}g}") for end in pair] for pair in ends]
        if len({low for low, _ in rounded}) == len(ends):
            break
    dash = " to " if values.min() < 0 else "–"
    return [number(low, ".15g") + dash + number(high, ".15g") for low, high in rounded], codes


def _with_mocks(linear: LinearFit, seed: int) -> Iterator[Floats]:
    """Yield the data's standardised residuals (1, N), and then the refitted mocks' in batches."""
    yield linear.values[None]
    rows = len(linear.values)
    rng, step = stream(seed, "noise"), max(1, _BATCH_NUMBERS // rows)
    for start in range(0, MOCKS, step):
        yield linear.project(rng.standard_normal((min(step, MOCKS - start), rows)))


class _Description:
    """Reduces each of M sets of pulls to a few numbers. Only "mean_square" knows their scale."""

    def __init__(self, groups: list[Grouping], supernova: Ints) -> None:
        self._means = {g.by: (g.masks / g.masks.sum(axis=1, keepdims=True)).T for g in groups}
        _, name, sizes = np.unique(supernova, return_inverse=True, return_counts=True)
        self._pairs = float(sizes @ (sizes - 1))
        self._by_name = csr_array((np.ones(len(name)), (np.arange(len(name)), name)))

    def __call__(self, pulls: Floats) -> dict[str, Floats]:
        chi2 = np.mean(pulls**2, axis=1).clip(1e-300)
        unit = pulls / np.sqrt(chi2)[:, None]
        squares = unit * unit
        centred = unit - unit.mean(axis=1, keepdims=True)
        second = centred * centred
        variance = second.mean(axis=1).clip(1e-100)
        bins = len(_EDGES) - 1
        place = ((unit - _EDGES[0]) / (_EDGES[1] - _EDGES[0])).clip(0, bins - 1).astype(int)
        place += bins * np.arange(len(unit))[:, None]
        found = {
            "mean_square": chi2,
            "skewness": np.mean(second * centred, axis=1) / variance**1.5,
            "kurtosis": np.mean(second * second, axis=1) / variance**2 - 3,
            "counts": np.bincount(place.ravel(), minlength=bins * len(unit)).reshape(-1, bins),
            **{by: squares @ means for by, means in self._means.items()},
        }
        if self._pairs >= 2 * _LEAST_REPEATS:
            crossed = np.sum((unit @ self._by_name) ** 2, axis=1) - squares.sum(axis=1)
            found["repeats"] = crossed / self._pairs
        return found


def _corrected(found: dict[str, Floats], groups: list[Grouping]) -> dict[str, float]:
    """Rank each of the data's scores among the highest that each mock has of any kind.

    Logarithms and cube roots make the scores nearly normal, so that no kind outweighs the others.
    The groups are compared by Bartlett's statistic.
    """
    values: dict[str, Floats] = {key: found[key] for key in ("skewness", "repeats") if key in found}
    values["chi2_reduced"] = np.log(found["chi2_reduced"])
    values["kurtosis"] = -1 / np.maximum(found["kurtosis"] + 3, 1)
    one_sided = {}
    for grouping in groups:
        sizes, chi2 = grouping.masks.sum(axis=1), found[grouping.by].clip(1e-300)
        one_sided[grouping.by] = np.cbrt(
            np.log((chi2 @ sizes / sizes.sum())[:, None] / chi2) @ sizes
        )
    scores = {}
    for key, value in (values | one_sided).items():
        score = (value - value[1:].mean()) / max(value[1:].std(), 1e-12)
        scores[key] = score if key in one_sided else np.abs(score)
    highest = np.max(list(scores.values()), axis=0)
    return {key: rank_p(score[0], highest[1:]) for key, score in scores.items()}
