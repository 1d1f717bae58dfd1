"""The impact of the directed subsets, the outliers and the suspects, as a stage of the test."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypedDict

from irobust.arrays import Bools
from irobust.checks.base import Finding, Output
from irobust.checks.impact.analysis import default_model, impact
from irobust.checks.impact.contours import stored
from irobust.checks.impact.result import Impact, ImpactSummary, SubsetImpact
from irobust.checks.impact.wording import Wording
from irobust.checks.task import Task
from irobust.errors import InputError
from irobust.labels import counted
from irobust.models import Model, get_model
from irobust.outside.likelihood import OutsideData
from irobust.storage.documents import plain

#: Supernovae up to this redshift are always a subset, since the literature asks about them.
NEARBY = 0.1
_NEARBY_LABEL = f"z ≤ {NEARBY:g}"
_MOST_SHOWN, _MOST_PULLS = 16, 5


class RowPull(TypedDict):
    """One of the rows that move the fit most."""

    name: str
    z: float
    #: The length of its pull, in units of the errors; None if it fixes a parameter alone.
    influence: float | None
    #: Its pull on each parameter, in units of that parameter's error.
    pulls: dict[str, float | None]


class ImpactResult(ImpactSummary):
    """The content of impact.json."""

    #: What was found, and then what limits it, in full sentences.
    sentences: list[str]
    caveats: list[str]
    #: The labels of the subsets in the forest plot, from the top.
    shown: list[str]
    #: The first rows of pulls.csv.
    strongest_pulls: list[RowPull]
    #: Whether the rows are supernovae, so that a step is in magnitudes.
    supernovae: bool


class _Subset(NamedTuple):
    mask: Bools
    #: How a sentence names it.
    name: str


def validate(task: Task) -> None:
    """Refuse outside data that cannot be read, or that the model cannot predict."""
    if unknown := sorted(set(task.options) - {"model", "bao", "constraint", "templates"}):
        raise InputError(f"The impact has no option {unknown[0]!r}.")
    OutsideData(_model(task), task.options.get("bao"), task.options.get("constraint"))


def run(task: Task) -> Output[ImpactResult]:
    """Drop each subset from the catalogue, with its errors as published."""
    prepared, model = task.prepared, _model(task)
    directed, picked = _directed(task, model), _picked(task)
    picked = {label + " (found)" * (label in directed): each for label, each in picked.items()}
    subsets = directed | picked
    found = impact(
        prepared.catalogue,
        {label: each.mask for label, each in subsets.items()},
        model,
        task.options.get("bao"),
        task.options.get("constraint"),
        post_hoc=picked,
        seed=prepared.seed,
    )
    pulls = found.pulls.table()
    discrepant = [each.label for each in task.account.dependences if each.label in directed]
    wording = Wording(found, {label: each.name for label, each in subsets.items()}, discrepant)
    result: ImpactResult = {
        **found.as_dict(),
        "sentences": wording.sentences(),
        "caveats": wording.caveats(),
        "shown": _shown(found, wording.named()),
        "strongest_pulls": _strongest(pulls, model),
        "supernovae": model.supernovae,
    }
    finding = Finding(wording.headline(), notes=wording.notes())
    return Output(result, finding, stored(found), {"impact.csv": _table(found), "pulls.csv": pulls})


def _model(task: Task) -> Model:
    """Return the stage's own model, or else the test's, unless outside data replace the default."""
    options, model = task.options, task.prepared.settings.model
    if model == "lcdm":
        model = default_model(options.get("bao"), options.get("constraint"))
    return get_model(options.get("model") or model, task.prepared.catalogue)


def _directed(task: Task, model: Model) -> dict[str, _Subset]:
    """Return the subsets that were chosen without a look at the residuals."""
    found = []
    if "splits" in task.earlier:
        arrays = task.earlier["splits"].arrays
        found = list(zip(arrays["labels"], arrays["phrases"], arrays["masks"], strict=True))
    nearby, label = task.prepared.catalogue.z <= NEARBY, _NEARBY_LABEL
    new = not any(label == other or (mask == nearby).all() for other, _, mask in found)
    if model.supernovae and new and 0 < nearby.sum() < len(nearby):
        found.append((label, f"with {label}", nearby))
    return {
        str(label): _Subset(mask, f"the {counted(int(mask.sum()), model.supernovae)} {phrase}")
        for label, phrase, mask in found
    }


def _picked(task: Task) -> dict[str, _Subset]:
    """Return the subsets that the other checks picked for their residuals."""
    masks = {"gross outlier": task.account.outliers.mask, "suspect": task.account.members}
    return {
        f"{noun}s": _Subset(mask, f"the {size:,} {noun}s" if size > 1 else f"the {noun}")
        for noun, mask in masks.items()
        if (size := mask.sum())
    }


def _shown(found: Impact, named: list[SubsetImpact]) -> list[str]:
    """Choose the subsets that the sentences name and the nearby one, then the most influential."""
    ranked = [each.label for each in found.ranked()]
    first = [each.label for each in named if not each.problem]
    chosen = list(dict.fromkeys([*first, *{_NEARBY_LABEL}.intersection(ranked), *ranked]))[
        :_MOST_SHOWN
    ]
    return [label for label in ranked if label in chosen]


def _strongest(pulls: dict[str, Any], model: Model) -> list[RowPull]:
    rows = [
        {key: pulls[key][i] for key in ("name", "z", "influence")}
        | {"pulls": {name: pulls[f"pull_{name}"][i] for name in model.parameters}}
        for i in range(min(_MOST_PULLS, len(pulls["name"])))
    ]
    return list(plain(rows))


def _table(found: Impact) -> dict[str, Iterable[Any]]:
    """Return the columns of impact.csv, with the most influential subset first."""
    rows = [*found.ranked(), *(each for each in found.values() if each.problem)]
    keys = "label size step step_error movement expected_movement p_local p_value post_hoc"
    columns: dict[str, Iterable[Any]] = {k: [getattr(s, k) for s in rows] for k in keys.split()}
    for name in found.fit.model.parameters:
        columns[f"fit_{name}"] = [each.parameters[name] for each in rows]
        columns[f"error_{name}"] = [each.errors[name] for each in rows]
    keys = "chi2 dof delta_chi2 sigma at_edge problem"
    return columns | {key: [getattr(each, key) for each in rows] for key in keys.split()}
