"""Read and check the outside data that the settings `bao` and `constraint` name."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import yaml

from irobust.arrays import Floats
from irobust.atomic import located
from irobust.catalogue.covariance import factorised, symmetrised
from irobust.errors import InputError
from irobust.outside.sources import BaoSpec, ConstraintSpec, is_public, own_bao
from irobust.read import files
from irobust.read.bao import BaoTable, read_bao
from irobust.read.retrieval import load_bao

_KEYS = ("parameters", "mean", "covariance")
#: The asymmetry, relative to the errors, that is put down to the rounding of a typed matrix.
_ASYMMETRY = 1e-3


@dataclass(frozen=True, eq=False)
class Constraint:
    """A correlated Gaussian on K named parameters."""

    parameters: tuple[str, ...]
    #: (K,)
    mean: Floats
    #: (K, K), symmetric and positive definite.
    covariance: Floats


#: Planck PR4, as the DESI Collaboration compressed it (arXiv:2503.14738).
CMB = {
    "planck_pr4": Constraint(
        ("theta_star", "omega_b_h2", "omega_bc_h2"),
        np.array([0.01041027, 0.02223208, 0.14207901]),
        np.array(
            [
                [6.6209942e-12, 1.24442058e-10, -1.19287532e-09],
                [1.24442058e-10, 2.13441666e-08, -9.40008323e-08],
                [-1.19287532e-09, -9.40008323e-08, 1.48841714e-06],
            ]
        ),
    )
}


def get_bao(spec: BaoSpec | BaoTable) -> BaoTable:
    """Return a public release, retrieved if need be, or the user's own measurements."""
    if isinstance(spec, BaoTable):
        return spec
    return load_bao(str(spec)) if is_public(spec) else read_bao(**own_bao(spec))


def get_constraint(spec: ConstraintSpec | Constraint) -> Constraint:
    """Return the constraint in a mapping or in a YAML file."""
    if isinstance(spec, Constraint):
        return spec
    if not isinstance(spec, str | os.PathLike):
        return _checked(spec)
    path = located(spec)
    with files.naming(path.name):
        try:
            content = yaml.safe_load(files.decode(files.load(path)).content)
        except yaml.YAMLError as error:
            raise InputError(f"it is not valid YAML: {error}") from None
        return _checked(content)


def _checked(content: Any) -> Constraint:
    if not isinstance(content, Mapping) or set(content) != set(_KEYS):
        has = f"; it has {', '.join(map(str, content))}" if isinstance(content, Mapping) else ""
        raise InputError(f"A constraint must have exactly the keys {', '.join(_KEYS)}{has}.")
    names = content["parameters"]
    names = tuple(names) if isinstance(names, list | tuple | np.ndarray) else (names,)
    if not names or not all(isinstance(n, str) for n in names) or len(set(names)) < len(names):
        raise InputError(
            f"The constraint's parameters must be different names, not {content['parameters']!r}."
        )
    count = len(names)
    mean = _numbers(content, "mean", (count,))
    covariance = _numbers(content, "covariance", (count, count))
    try:
        rows = np.arange(1, count + 1)
        covariance = symmetrised(covariance, rows, _ASYMMETRY)
        factorised(covariance, rows)
    except InputError as error:
        raise InputError(f"The constraint cannot be used. {error}.") from None
    return Constraint(tuple(map(str, names)), mean, covariance)


def _numbers(content: Mapping[str, Any], key: str, shape: tuple[int, ...]) -> Floats:
    """Check an array of finite numbers. YAML reads 1e-4 as text, which is converted."""
    try:
        values = np.array(content[key], dtype=float, ndmin=len(shape))
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.shape != shape or not np.isfinite(values).all():
        raise InputError(
            f"The constraint names {shape[0]} parameter(s), so its {key} must be "
            f"{' x '.join(map(str, shape))} finite number(s), not {content[key]!r}."
        )
    return values
