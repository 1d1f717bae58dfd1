"""What dropping each of some subsets, or freeing each of some templates, does to the fit."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from irobust.arrays import Bools
from irobust.catalogue import Catalogue
from irobust.catalogue.checking import finite_column
from irobust.checks.impact.comparison import NAN, Change, Comparison
from irobust.checks.impact.movement import law_without, p_values
from irobust.checks.impact.pulls import Pulls
from irobust.checks.impact.result import Impact, Refit, SubsetImpact, TemplateImpact, Tension
from irobust.errors import InputError
from irobust.fitting import fit_with
from irobust.models import ModelSpec, get_model
from irobust.models.cosmology import Cosmology
from irobust.outside.likelihood import OutsideData
from irobust.outside.reading import get_constraint
from irobust.outside.sources import BaoSpec, ConstraintSpec

#: A model mimics a template if it can absorb this share of its chi2.
_MIMICS = 0.96


def impact(
    catalogue: Catalogue,
    subsets: Mapping[str, ArrayLike],
    model: ModelSpec | None = None,
    bao: BaoSpec | None = None,
    constraint: ConstraintSpec | None = None,
    *,
    cmb: str | None = None,
    templates: Mapping[str, ArrayLike] | None = None,
    findings: Change | None = None,
    post_hoc: Collection[str] = (),
    seed: int = 1,
) -> Impact:
    """Say what each subset and each template does to the cosmology, with the errors as given.

    Args:
        catalogue: The data, with their whole covariance if they have one.
        subsets: A label for each subset, and its mask or its rows' indices.
        model: As for `fit`. The default is "flat_w0wa" with BAO, the CMB or a constraint on w0 or
            wa, and otherwise "lcdm".
        bao, cmb, constraint: Outside data, as for `fit`.
        templates: A label for each systematic, and what an amplitude of 1 adds to each row. Of an
            array (k, N), the first row is the systematic and the others are free along with it.
        findings: Rows to drop, vectors to free and a shift to subtract, all in one further fit.
        post_hoc: The labels of subsets that were picked for their residuals, such as outliers.
            They move a fit by construction, so their movements are not tested.
        seed: For the draws that give the p-values.

    Returns:
        An `Impact`, which maps each label to a `SubsetImpact`: `.parameters` and `.chi2` without
        the subset, its `.step` and `.step_error`, its `.movement` with a `.p_value`, and
        `.delta_chi2`. It also has the `.whole` catalogue's fit, each row's `.pulls`, a
        `TemplateImpact` for each of the `.templates`, and the `.tension` with the outside data.
    """
    masks = _masks(catalogue, subsets, post_hoc)
    shapes = _shapes(catalogue, {} if templates is None else templates)
    model = default_model(bao, constraint, cmb) if model is None else model
    outside = OutsideData(get_model(model, catalogue), bao, constraint, cmb)
    name, start = outside.model.name, None
    dropped = {label: Change(mask) for label, mask in masks.items()}
    for _ in range(2):  # again, if the refits find a better minimum for the whole catalogue
        comparison = Comparison(catalogue, outside, start)
        (_, whole), *rests = comparison.refits([Change(), *dropped.values()])
        if name not in whole or abs(whole[name].gain) < 0.01:
            break
        start = whole[name].theta
    laws = {
        label: law
        for label, (problem, found) in zip(masks, rests, strict=True)
        if name in found and (law := law_without(comparison.linear, problem.gains))
    }
    chances = {}
    if tested := {label: law for label, law in laws.items() if label not in post_hoc}:
        pairs = p_values(list(tested.values()), comparison.precision, seed)
        chances = dict(zip(tested, np.transpose(pairs).tolist(), strict=True))
    steps = [Change(free=[mask * 1.0]) for mask in masks.values()]
    stepped = comparison.solved([comparison.problem(step) for step in steps], name)
    results, parameters = {}, outside.model.parameters
    for k, (label, change) in enumerate(dropped.items()):
        rest, law = comparison.described(change, rests[k][1]), laws.get(label)
        step, error = comparison.amplitude(steps[k], name, stepped[k])
        spread = law.spread.tolist() if law else [NAN] * len(parameters)
        local, corrected = chances.get(label, (NAN, NAN))
        results[label] = SubsetImpact(
            **rest,
            label=label,
            size=len(catalogue) - rest["n"],
            step=step,
            step_error=error,
            expected_movement=law.expected if law else NAN,
            expected_shifts=dict(zip(parameters, spread, strict=True)),
            post_hoc=label in post_hoc,
            p_local=local,
            p_value=corrected,
            problem=_problem(Refit(**rest)),
        )
    minima = zip([None, *masks], [whole, *(found for _, found in rests)], strict=True)
    result = Impact(
        fit=comparison.best,
        whole=Refit(**comparison.described(Change(), whole)),
        subsets=results,
        pulls=Pulls.of(comparison.linear),
        solutions={label: found[name] for label, found in minima if name in found},
        nodes=comparison.interpolation.nodes,
        templates=_templates(comparison, shapes),
        tension=_tension(comparison),
    )
    if findings is None:
        return result
    ((_, found),) = comparison.refits([findings])
    final = found[name].as_fit(comparison.best) if name in found else None
    allowing = Refit(**comparison.described(findings, found))
    return replace(result, allowing=allowing, findings=findings, _final=final)


def default_model(
    bao: BaoSpec | None, constraint: ConstraintSpec | None, cmb: str | None = None
) -> str:
    """Return the model to which these outside data point."""
    named = () if constraint is None else get_constraint(constraint).parameters
    return "flat_w0wa" if bao is not None or cmb or {"w0", "wa"} & set(named) else "lcdm"


def _templates(comparison: Comparison, shapes: Mapping[str, Change]) -> dict[str, TemplateImpact]:
    changes, results = list(shapes.values()), {}
    models = dict.fromkeys([*comparison.rivals, comparison.model.name])
    fits, sizes = comparison.refits(changes), comparison.sizes_for_two_sigma(changes)
    for (label, change), (_, found), size in zip(shapes.items(), fits, sizes, strict=True):
        absorbed = {name: comparison.absorbed(change, name) for name in models}
        results[label] = TemplateImpact(
            **comparison.described(change, found),
            label=label,
            amplitudes={m: comparison.amplitude(change, m, found.get(m)) for m in models},
            absorbed=absorbed,
            mimicked_by=[name for name, share in absorbed.items() if share >= _MIMICS],
            size_for_two_sigma=float(size),
        )
    return results


def _tension(comparison: Comparison) -> Tension | None:
    if not (comparison.outside and isinstance(comparison.model, Cosmology)):
        return None
    joint, nothing = comparison.fit_of("flat_lcdm"), Change(comparison.catalogue.z > 0)
    ((problem, found),) = comparison.refits([nothing])
    outside = found.get("flat_lcdm") or comparison.solved([problem], "flat_lcdm")[0]
    if not (outside.converged and outside.fisher[0, 0] > 1):
        return None
    own = fit_with(comparison.catalogue, joint.model, None)
    return Tension(
        math.sqrt(max(joint.chi2 - own.chi2 - outside.chi2, 0)),
        (own.parameters["omega_m"], own.errors["omega_m"]),
        (float(outside.theta[0]), float(outside.fisher[0, 0] ** -0.5)),
        comparison.described(nothing, found).get("delta_chi2", NAN),
    )


def _shapes(catalogue: Catalogue, templates: Mapping[str, ArrayLike]) -> dict[str, Change]:
    if not isinstance(templates, Mapping):
        raise InputError("templates must map a label to one number for each row.")
    shapes = {}
    for label, values in templates.items():
        name, rows = f"The template {label!r}", np.atleast_2d(values)
        shapes[label] = Change(free=[finite_column(name, row, len(catalogue)) for row in rows])
        if not np.ptp(shapes[label].free[0]):
            raise InputError(f"{name} is the same in every row.")
    return shapes


def _masks(
    catalogue: Catalogue, subsets: Mapping[str, ArrayLike], post_hoc: Collection[str]
) -> dict[str, Bools]:
    if not isinstance(subsets, Mapping):
        raise InputError("The subsets must map a label to a mask, as in {'nearby': z <= 0.1}.")
    if unknown := [label for label in post_hoc if label not in subsets]:
        raise InputError(f"post_hoc must list labels of the subsets, but has {unknown[0]!r}.")
    masks = {label: np.zeros(len(catalogue), dtype=bool) for label in subsets}
    for label, rows in subsets.items():
        try:
            masks[label][catalogue.indices(rows)] = True
        except InputError as error:
            raise InputError(f"The subset {label!r} cannot be used. {error}") from None
        if not masks[label].any():
            raise InputError(f"The subset {label!r} has no rows.")
    return masks


def _problem(rest: Refit) -> str | None:
    if rest.dof < 1:
        return f"It leaves {rest.n} row{'s' * (rest.n != 1)}, too few to fit."
    return "The fit without it did not converge." if math.isnan(rest.chi2) else None
