"""A second population and the columns: which mark its members, and what its scatter had hidden."""

from dataclasses import replace

import numpy as np

from irobust.catalogue.columns import Columns
from irobust.checks.account import Account
from irobust.checks.pinpoint.nulls import LEAST_SUBSET_P
from irobust.checks.pinpoint.result import Pinpoint
from irobust.checks.task import Task
from irobust.dependence import templates
from irobust.dependence.profiles import Mark, marks
from irobust.dependence.properties import kinds
from irobust.dependence.search import Found, Search, rescaled
from irobust.dependence.wording import with_rivals
from irobust.fitting import refit
from irobust.mocks.flips import most_flips


def hidden_dependences(task: Task, account: Account) -> tuple[list[Found], list[str]]:
    """Search the columns again without the population, whose scatter may hide or blur a dependence.

    Returns what is new, and the clauses of the splits' findings of which that is a better account.
    """
    if not (splits := task.earlier.get("splits")):
        return [], []
    prepared, searched = task.prepared, splits.arrays["searched"]
    columns, names = Columns(prepared.catalogue), [name for name in searched if name != "sky"]
    sky = "sky" in searched and prepared.fit.model.supernovae
    if not (tried := templates.build(columns, names, prepared.settings.min_size, sky)):
        return [], []
    best, level = account.moved, splits.result["flip_level"]
    if prepared.mocks.normalisation != "none":
        best = rescaled(best, account.final.chi2 / account.final.dof)
    earlier = list(zip(splits.result["dependences"], account.dependences, strict=True))
    most = most_flips(level, LEAST_SUBSET_P)
    if not (found := Search(best, tried, prepared.seed, level, most).found):
        return [], []
    variables = [each.template.variable for each in found]
    columns_found = [list(each.columns) for each in variables if not each.categories]
    # A step that was fitted through the population's scatter may be a slope in the same column.
    blurred = [
        with_rivals(described) for described, _ in earlier if described["columns"] in columns_found
    ]
    if blurred:
        kept = [
            v
            for d, each in earlier
            if with_rivals(d) not in blurred
            for v in (*each.vectors, *each.nuisance)
        ]
        plain = replace(best, templates={}, template_values=np.empty(0))
        best = refit(plain, np.reshape(kept, (-1, len(best.catalogue))))
        found = Search(best, tried, prepared.seed, level, most).found
    return found, blurred if found else []


def marks_of(found: Pinpoint) -> list[Mark]:
    """Say which columns mark the suspects. Those that follow from the brightness always would."""
    if not found.suspect.any():
        return []
    columns, wanted = Columns(found.catalogue), ("property", "uncorrected", "unknown")
    known = kinds(columns, supernovae=found.model.supernovae)
    names = [name for name, kind in known.items() if kind in wanted and name != "z"]
    return marks(found.catalogue, found.suspect, templates.build(columns, names, 1))
