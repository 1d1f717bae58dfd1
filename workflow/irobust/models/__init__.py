"""Models, and the way from a name or a config entry to one."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from irobust.catalogue import Catalogue
from irobust.errors import InputError
from irobust.models.base import Model
from irobust.models.cosmology import Cosmology, CurvedLCDM, FlatLCDM, FlatW0Wa, FlatWCDM
from irobust.models.custom import FunctionModel
from irobust.models.polynomial import Polynomial

__all__ = ["MODEL_NAMES", "FunctionModel", "Model", "ModelSpec", "get_model"]

ModelSpec: TypeAlias = Model | str | Mapping[str, Any]

_COSMOLOGIES: dict[str, type[Cosmology]] = {
    model.name: model for model in (CurvedLCDM, FlatLCDM, FlatWCDM, FlatW0Wa)
}
#: The names of the built-in models.
MODEL_NAMES = (*_COSMOLOGIES, Polynomial.name)


def get_model(spec: ModelSpec, catalogue: Catalogue) -> Model:
    """Return the model that `spec` names, with its domain set for the whole `catalogue`.

    `spec` is a `Model`, a built-in model's name, or a mapping: `name` and that model's options,
    or the arguments of `FunctionModel` for the user's own. A mapping may also hold a `prior`.
    """
    model = spec if isinstance(spec, Model) else _build(spec, float(catalogue.z.max()))
    needs_redshift = model.distance_modulus or getattr(model, "hubble_law", False)
    if needs_redshift and (catalogue.z <= 0).any():
        row = int(np.argmax(catalogue.z <= 0))
        raise InputError(
            f"z is {catalogue.z[row]:g} in row {row + 1}; {model.name} needs positive redshifts."
        )
    return model


def _build(spec: str | Mapping[str, Any], z_max: float) -> Model:
    if isinstance(spec, str):
        spec = {"function" if ":" in spec else "name": spec}
    if not isinstance(spec, Mapping):
        raise InputError(
            f"A model is a name, a mapping or a Model, not {spec!r}. Wrap a function of your own "
            "in FunctionModel, with its bounds."
        )
    options = {key: value for key, value in spec.items() if value is not None}
    prior = options.pop("prior", {})
    name = options.pop("name", None if "function" in options else "lcdm")
    own = "function" in options
    if not own and name not in MODEL_NAMES:
        raise InputError(
            f"There is no model {name!r}. Choose {', '.join(MODEL_NAMES)}, or file.py:function."
        )
    if own:
        known = {"function", "bounds", "offset", "distance_modulus"}
    else:
        known = set() if name in _COSMOLOGIES else {"degree", "hubble_law"}
    if unknown := sorted(set(options) - known):
        raise InputError(f"The model {name or options['function']} has no option {unknown[0]!r}.")
    model: Model
    if own:
        model = FunctionModel(**options)
    else:
        model = _COSMOLOGIES[name](z_max) if name in _COSMOLOGIES else Polynomial(**options)
    model.name = name or model.name
    model.set_prior(prior)
    return model
