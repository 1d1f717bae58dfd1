"""What dropping each of some subsets does to the fit."""

import math
from collections.abc import Collection, Mapping
from dataclasses import asdict

import numpy as np
from numpy.typing import ArrayLike

from irobust.arrays import Bools
from irobust.catalogue import Catalogue
from irobust.checks.impact.comparison import Comparison
from irobust.checks.impact.movement import p_values
from irobust.checks.impact.result import Impact, Refit, SubsetImpact
from irobust.errors import InputError
from irobust.models import ModelSpec, get_model
from irobust.outside.likelihood import OutsideData
from irobust.outside.reading import get_constraint
from irobust.outside.sources import BaoSpec, ConstraintSpec

NAN = math.nan


def impact(
    catalogue: Catalogue,
    subsets: Mapping[str, ArrayLike],
    model: ModelSpec | None = None,
    bao: BaoSpec | None = None,
    constraint: ConstraintSpec | None = None,
    *,
    post_hoc: Collection[str] = (),
    seed: int = 1,
) -> Impact:
    """Say what each subset does to the cosmology, with the errors as given.

    Args:
        catalogue: The data, with their whole covariance if they have one.
        subsets: A label for each subset, and its mask or its rows' indices.
        model: As for `fit`. The default is "flat_w0wa" with BAO or with a constraint on w0 or wa,
            and otherwise "lcdm".
        bao, constraint: Outside data, as for `fit`.
        post_hoc: The labels of subsets that were picked for their residuals, such as outliers.
            They move a fit by construction, so their movements are not tested.
        seed: For the draws that give the p-values.

    Returns:
        An `Impact`, which maps each label to a `SubsetImpact`: `.parameters` and `.chi2` without
        the subset, its `.step` and `.step_error`, its `.movement` with a `.p_value`, and
        `.delta_chi2`. It also has the `.whole` catalogue's fit, and each row's `.pulls`.
    """
    masks = _masks(catalogue, subsets, post_hoc)
    chosen = get_model(default_model(bao, constraint) if model is None else model, catalogue)
    outside, start = OutsideData(chosen, bao, constraint), None
    nothing = np.zeros(len(catalogue), dtype=bool)
    for _ in range(2):  # again, if the refits find a deeper minimum for the whole catalogue
        comparison = Comparison(catalogue, outside, start)
        (whole, *fits), minima, all_laws = comparison.without([nothing, *masks.values()])
        if minima[0] is None or minima[0].gain < 0.01:
            break
        start = minima[0].theta
    solutions = {key: each for key, each in zip([None, *masks], minima, strict=True) if each}
    laws = {label: law for label, law in zip(masks, all_laws[1:], strict=True) if law}
    moved = {key: math.sqrt(max(each.gain, 0)) for key, each in solutions.items()}
    local: dict[str, float] = {}
    corrected: dict[str, float] = {}
    if tested := [label for label in laws if label in moved and label not in post_hoc]:
        # A fit that is held by the domain's edge does not move as the linear model does.
        movements = [moved[k] if whole.at_edge else laws[k].observed for k in tested]
        chances = p_values(movements, [laws[k] for k in tested], comparison.precision, seed)
        local, corrected = (dict(zip(tested, each.tolist(), strict=True)) for each in chances)
    results = {}
    steps = comparison.steps(list(masks.values()))
    for label, rest, (step, error) in zip(masks, fits, steps, strict=True):
        law = laws.get(label)
        spread = law.spread.tolist() if law else [NAN] * len(chosen.parameters)
        results[label] = SubsetImpact(
            **asdict(rest),
            label=label,
            size=len(catalogue) - rest.n,
            step=step,
            step_error=error,
            movement=moved.get(label, NAN),
            expected_movement=law.expected if law else NAN,
            expected_shifts=dict(zip(chosen.parameters, spread, strict=True)),
            post_hoc=label in post_hoc,
            p_local=local.get(label, NAN),
            p_value=corrected.get(label, NAN),
            problem=_problem(rest),
        )
    nodes = comparison.interpolation.nodes
    return Impact(comparison.best, whole, results, comparison.pulls(), solutions, nodes)


def default_model(bao: BaoSpec | None, constraint: ConstraintSpec | None) -> str:
    """Return the model to which these outside data point."""
    named = () if constraint is None else get_constraint(constraint).parameters
    return "flat_w0wa" if bao is not None or {"w0", "wa"} & set(named) else "lcdm"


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
