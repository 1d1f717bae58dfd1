"""The impact of the directed subsets, the templates and the findings, as a stage of the test."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from irobust.arrays import Bools
from irobust.checks.base import Finding, Output
from irobust.checks.impact import OUTSIDE, templates
from irobust.checks.impact.analysis import default_model, impact
from irobust.checks.impact.answer import answer
from irobust.checks.impact.comparison import Change
from irobust.checks.impact.contours import stored
from irobust.checks.impact.result import Impact, ImpactSummary, Refit, SubsetImpact
from irobust.checks.impact.templates import Template
from irobust.checks.impact.wording import Wording, setting
from irobust.checks.task import Task
from irobust.dependence.properties import LOW_Z, LOW_Z_LABEL
from irobust.errors import InputError
from irobust.labels import Terms, model_in_words, terms
from irobust.models import Model, get_model
from irobust.outside.likelihood import OutsideData
from irobust.storage.documents import plain

_MOST_SHOWN, _MOST_PULLS = 12, 5
_ASSUMED = (
    "The effect on the cosmology assumes that rows without a value in the column that was found "
    "are like the rest on average."
)


class ImpactResult(ImpactSummary):
    """The content of impact.json.

    Each of its `templates` also has a "unit", a "caution", whether it is a "finding", and whether
    the directed splits give its amplitude under the same model and data, as "in_splits".
    """

    #: What was found, and then what limits it, in full sentences.
    sentences: list[str]
    caveats: list[str]
    #: The model and the outside data, and each model of the templates, in words.
    setting: str
    model_names: dict[str, str]
    #: The labels of the subsets in the forest plot, from the top, and each subset in words.
    shown: list[str]
    names: dict[str, str]
    #: Whether the directed splits give the subsets' steps under the same model and data.
    steps_in_splits: bool
    #: If the errors are misstated, each parameter's error as stated and under the observed scatter.
    scatter_errors: dict[str, list[float | None]] | None
    #: The first rows of pulls.csv, as "name", "z", "influence" and "pulls" by parameter.
    strongest_pulls: list[dict[str, Any]]
    #: Whether the rows are supernovae, so that a step is in magnitudes.
    supernovae: bool


class _Subset(NamedTuple):
    mask: Bools
    #: How a sentence names it.
    name: str


def validate(task: Task) -> None:
    """Refuse outside data that cannot be read or predicted, and templates that cannot be made."""
    if unknown := sorted(set(task.options) - {"model", "templates", *OUTSIDE}):
        raise InputError(f"The impact has no option {unknown[0]!r}.")
    OutsideData(_model(task), **_outside(task))
    _named(task, Terms())


def run(task: Task) -> Output[ImpactResult]:
    """Drop each subset and free each template, with the catalogue's errors as published."""
    catalogue, account, model = task.prepared.catalogue, task.account, _model(task)
    words = terms(model.supernovae, bool(catalogue.source.get("binned")))
    directed, picked = _directed(task, model, words), _picked(task)
    outliers = [each.name for label, each in picked.items() if label == "gross outliers"]
    picked = {label + " (found)" * (label in directed): each for label, each in picked.items()}
    subsets = directed | picked
    dependences = [templates.of_finding(task.prepared.fit, each) for each in account.dependences]
    usual = templates.usual(catalogue) if model.supernovae else []
    shapes: dict[str, Template] = {}
    for shape in dependences + usual + _named(task, words):
        shapes.setdefault(shape.label, shape)
    findings = [each.phrase for each in account.dependences]
    findings += ["the second population"] * (account.shift is not None) + outliers
    free = [vector for each in dependences for vector in each.vectors]
    shift = 0.0 if account.shift is None else account.shift
    found = impact(
        catalogue,
        {label: each.mask for label, each in subsets.items()},
        model,
        **_outside(task),
        templates={label: each.vectors for label, each in shapes.items()},
        findings=Change(account.outliers.mask, free, shift) if findings else None,
        post_hoc=picked,
        seed=task.prepared.seed,
    )
    pulls, summary = found.pulls.table(), found.as_dict()
    discrepant = [each.label for each in account.dependences if each.label in directed]
    names = {label: each.name for label, each in subsets.items()}
    wording = Wording(found, names, discrepant)
    misstated = "noise" in task.earlier and task.earlier["noise"].finding.cause == "errors"
    same = task.options.get("model") in (None, task.prepared.settings.model)
    in_splits = same and not found.fit.outside and "splits" in task.earlier
    for row, shape in zip(summary["templates"], shapes.values(), strict=True):
        finding = any(shape is each for each in dependences)
        repeated = in_splits and (finding or _is_split(task, shape.vectors[0] != 0))
        row |= {
            "unit": shape.unit,
            "caution": shape.caution,
            "finding": finding,
            "in_splits": repeated,
        }
    result: ImpactResult = {
        **summary,
        "sentences": wording.sentences(findings, misstated),
        "caveats": wording.caveats(),
        "setting": setting(found.fit),
        "model_names": {
            m: model_in_words(m) for t in found.templates.values() for m in t.amplitudes
        },
        "shown": _shown(found, wording.named()),
        "names": names,
        "steps_in_splits": in_splits,
        "scatter_errors": plain(found.scatter_errors) if misstated else None,
        "strongest_pulls": _strongest(pulls, model),
        "supernovae": model.supernovae,
    }
    assumed = (_ASSUMED,) * any(each.caution for each in dependences)
    told = Finding(
        wording.headline(),
        notes=wording.notes() + assumed,
        answer=answer(found, findings, misstated, bool(assumed)),
    )
    tables: dict[str, Any] = {
        "impact.csv": _table(found),
        "pulls.csv": pulls,
        "templates.csv": _template_table(found),
    }
    return Output(result, told, stored(found), tables)


def _outside(task: Task) -> dict[str, Any]:
    return {key: task.options.get(key) for key in OUTSIDE}


def _model(task: Task) -> Model:
    """Return the stage's own model, or else the test's, unless outside data replace the default."""
    model = task.prepared.settings.model
    if model == "lcdm":
        model = default_model(**_outside(task))
    return get_model(task.options.get("model") or model, task.prepared.catalogue)


def _named(task: Task, words: Terms) -> list[Template]:
    names = task.options.get("templates") or []
    names = [names] if isinstance(names, str) else names
    return list(templates.named(task.prepared.catalogue, names, words.unit.strip()))


def _is_split(task: Task, rows: Bools) -> bool:
    """Tell whether a directed split sets these rows against all the others."""
    masks = task.earlier["splits"].arrays["masks"] if "splits" in task.earlier else []
    return any((mask == rows).all() or (mask != rows).all() for mask in masks)


def _directed(task: Task, model: Model, words: Terms) -> dict[str, _Subset]:
    """Return the subsets that were chosen without a look at the residuals."""
    found, data = [], task.prepared.catalogue
    if "splits" in task.earlier:
        arrays = task.earlier["splits"].arrays
        found = list(zip(arrays["labels"], arrays["phrases"], arrays["masks"], strict=True))
    nearby = data.z <= LOW_Z
    new = not any(label == LOW_Z_LABEL or (mask == nearby).all() for label, _, mask in found)
    if model.supernovae and new and 0 < nearby.sum() < len(nearby):
        found.append((LOW_Z_LABEL, f"with {LOW_Z_LABEL}", nearby))
    return {
        str(label): _Subset(mask, f"the {words.count(data.supernovae.count(mask))} {phrase}")
        for label, phrase, mask in found
    }


def _picked(task: Task) -> dict[str, _Subset]:
    """Return the subsets that the other checks picked for their residuals."""
    masks = {"gross outlier": task.account.outliers.mask, "suspect": task.account.members}
    return {
        f"{noun}s": _Subset(mask, f"the {size:,} {noun}s" if size > 1 else f"the {noun}")
        for noun, mask in masks.items()
        if (size := task.prepared.catalogue.supernovae.count(mask))
    }


def _shown(found: Impact, named: list[SubsetImpact]) -> list[str]:
    """Choose the subsets that the sentences name and the nearby one, then the most influential."""
    ranked = [each.label for each in found.ranked()]
    first = [each.label for each in named if not each.problem]
    chosen = dict.fromkeys([*first, *{LOW_Z_LABEL}.intersection(ranked), *ranked])
    return [label for label in ranked if label in list(chosen)[:_MOST_SHOWN]]


def _strongest(pulls: dict[str, Any], model: Model) -> list[dict[str, Any]]:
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
    return _columns(rows, keys) | _fits(found, rows) | _columns(rows, "problem")


def _template_table(found: Impact) -> dict[str, Iterable[Any]]:
    rows = list(found.templates.values())
    columns = _columns(rows, "label size_for_two_sigma movement")
    for model in rows[0].amplitudes if rows else ():
        for k, key in enumerate(("amplitude", "amplitude_error")):
            columns[f"{key}_{model}"] = [each.amplitudes[model][k] for each in rows]
        columns[f"absorbed_{model}"] = [each.absorbed[model] for each in rows]
    return columns | _fits(found, rows)


def _fits(found: Impact, rows: Sequence[Refit]) -> dict[str, Iterable[Any]]:
    columns: dict[str, Iterable[Any]] = {}
    for name in found.fit.model.parameters:
        columns[f"fit_{name}"] = [each.parameters[name] for each in rows]
        columns[f"error_{name}"] = [each.errors[name] for each in rows]
    return columns | _columns(rows, "chi2 dof delta_chi2 sigma at_edge")


def _columns(rows: Sequence[Refit], keys: str) -> dict[str, Iterable[Any]]:
    return {key: [getattr(each, key) for each in rows] for key in keys.split()}
