"""Keep the chi2 with and without the most influential subset, and rebuild it for the contours."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.checks.impact.interpolation import Nodes
from irobust.checks.impact.refits import Objective
from irobust.checks.impact.result import Impact, ImpactSummary
from irobust.fitting.precision import Operator
from irobust.models import MODEL_NAMES, Model, get_model
from irobust.models.cosmology import Cosmology
from irobust.outside.likelihood import OutsideData
from irobust.read.bao import BaoTable
from irobust.storage.documents import plain


class Peak(NamedTuple):
    """The likelihood of all rows, or of those outside one subset."""

    without: str | None
    theta: Floats
    fisher: Floats
    at_edge: bool
    #: chi2 (M,) at points (M, p), and the model. Both are None for a model that is not a built-in
    #: cosmology, or that could not be interpolated.
    chi2: Operator | None
    model: Model | None


def stored(found: Impact) -> dict[str, Any]:
    """Return, as JSON values, all that `restored` needs besides the summary."""
    model, outside = found.fit.model, found.fit.outside
    labels = [
        key for key in dict.fromkeys([None, found.most_influential]) if key in found.solutions
    ]
    content = {
        "peaks": [{"without": label, **asdict(found.solutions[label])} for label in labels],
        "built_in": isinstance(model, Cosmology) and model.name in MODEL_NAMES,
        "z_max": found.fit.catalogue.z.max(),
        "nodes": found.nodes,
        "bao": asdict(outside.bao) if outside and outside.bao else None,
    }
    return {"contours": plain(content)}


def restored(arrays: Mapping[str, Any], summary: ImpactSummary) -> list[Peak]:
    """Return the whole catalogue's likelihood, then that without its most influential subset."""
    content, peaks = arrays["contours"], []
    outside = _outside(content, summary) if content["built_in"] else None
    nodes = Nodes(*np.array(content["nodes"]))
    for peak in content["peaks"]:
        chi2 = model = None
        if outside is not None and peak["form"] is not None:
            vectors, form = partial(nodes.coordinates, outside.model), np.array(peak["form"])
            chi2, model = Objective(outside, vectors, form.__rmatmul__).chi2, outside.model
        theta, fisher = np.array(peak["theta"]), np.array(peak["fisher"])
        peaks.append(Peak(peak["without"], theta, fisher, peak["at_edge"], chi2, model))
    return peaks


def _outside(content: Mapping[str, Any], summary: ImpactSummary) -> OutsideData:
    # A model takes nothing from its catalogue but the largest redshift.
    model = get_model(summary["model"], Catalogue([content["z_max"]], [0], [1]))
    bao, constraint = content["bao"], summary["outside"]["constraint"]
    cmb = summary["outside"].get("cmb")
    if bao:
        numbers = {key: np.array(bao[key]) for key in ("z", "value", "covariance")}
        bao = BaoTable(name=bao["name"], quantity=tuple(bao["quantity"]), **numbers)
    given = {key: value for key, value in (constraint or {}).items() if key != "chi2"}
    return OutsideData(model, bao, given or None, cmb["name"] if cmb else None)
