"""The user's own model: a Python function with bounds."""

import runpy
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from irobust.arrays import Floats
from irobust.atomic import located
from irobust.errors import InputError
from irobust.models.base import Model, number_pair


class FunctionModel(Model):
    """Any observable y = function(x, **parameters).

    Args:
        function: Takes the array x and one number for each parameter, by name, and returns an
            array like x. NaN means zero likelihood. Or "file.py:name", to load it from a file.
        bounds: {parameter: (low, high)}, the range of the flat prior.
        offset: Whether a free constant is added to y and marginalised. By default a distance
            modulus has one, which holds H0 and the absolute magnitude, and nothing else does.
        distance_modulus: Whether x is a redshift and y is 5 log10 of (1 + z) times the transverse
            distance, plus any constant. The rows are then supernovae, and where they have a
            heliocentric redshift, it replaces z in the factor (1 + z).
    """

    smooth = False

    def __init__(
        self,
        function: Callable[..., Any] | str,
        bounds: Mapping[str, Sequence[float]] | None = None,
        offset: bool | None = None,
        *,
        distance_modulus: bool = False,
    ) -> None:
        self.function = _load(function) if isinstance(function, str) else function
        self.name = getattr(self.function, "__name__", "custom")
        if not bounds or not isinstance(bounds, Mapping):
            raise InputError(f"The model {self.name} needs bounds: {{parameter: [low, high]}}.")
        self.parameters = tuple(bounds)
        self.bounds = np.array(
            [number_pair(pair, f"The bounds of {k}", "[low, high]") for k, pair in bounds.items()]
        )
        for name, (low, high) in zip(self.parameters, self.bounds, strict=True):
            if low >= high:
                raise InputError(f"The bounds of {name} must rise, but are [{low:g}, {high:g}].")
        for option, value in (("offset", offset), ("distance_modulus", distance_modulus)):
            if isinstance(value, str):  # "no" would count as true
                raise InputError(f"The model's {option} must be true or false, not {value!r}.")
        self.supernovae = self.distance_modulus = bool(distance_modulus)
        self.offset = self.distance_modulus if offset is None else bool(offset)
        self._broadcasts = True

    def curves(self, theta: Floats, z: Floats) -> Floats:
        """Call the function for all points at once if it allows that, or else for each."""
        with np.errstate(all="ignore"):
            values = self._together(theta, z) if self._broadcasts and len(theta) > 8 else None
            if values is None:
                values = self._one_by_one(theta, z)
        values[np.isinf(values)] = np.nan
        return values

    def _together(self, theta: Floats, z: Floats) -> Floats | None:
        """Pass the parameters as columns, and trust the result if three rows of it are right."""
        values, some = np.empty((len(theta), len(z))), [0, len(theta) // 2, -1]
        expected = self._one_by_one(theta[some], z)
        try:
            columns = dict(zip(self.parameters, theta.T[:, :, None], strict=True))
            values[:] = self.function(z, **columns)
            self._broadcasts = np.allclose(values[some], expected, 1e-12, 0, equal_nan=True)
        except Exception:  # the function was written for numbers, as it may be
            self._broadcasts = False
        return values if self._broadcasts else None

    def _one_by_one(self, theta: Floats, z: Floats) -> Floats:
        values = np.empty((len(theta), len(z)))
        for row, point in zip(values, theta, strict=True):
            arguments = dict(zip(self.parameters, point, strict=True))
            try:
                row[:] = self.function(z, **arguments)
            except Exception as error:
                at = ", ".join(f"{name}={value:g}" for name, value in arguments.items())
                raise InputError(
                    f"The model {self.name} failed at {at}: {type(error).__name__}: {error}"
                ) from error
        return values


def _load(reference: str) -> Callable[..., Any]:
    file, _, name = reference.rpartition(":")
    path = located(file)
    if not path.is_file():
        raise InputError(f"No model file is at {reference!r}; write it as file.py:function.")
    function = _run(path.resolve(), path.read_bytes()).get(name)
    if not callable(function):
        raise InputError(f"The model file {file} defines no function {name!r}.")
    return function


@lru_cache(maxsize=8)
def _run(path: Path, _content: bytes) -> dict[str, Any]:
    """Run a model file, once for each content that it has had."""
    try:
        return runpy.run_path(str(path))
    except Exception as error:
        raise InputError(
            f"The model file {path} failed to load: {type(error).__name__}: {error}"
        ) from error
