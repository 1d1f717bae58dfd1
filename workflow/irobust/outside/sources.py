"""Which files the settings `bao` and `constraint` name."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from irobust.errors import InputError
from irobust.read.releases import BAO

FileName: TypeAlias = str | os.PathLike[str]
#: A public release, the file of the values, or the files of the values and of their covariance.
BaoSpec: TypeAlias = FileName | Sequence[FileName] | Mapping[str, FileName]
#: The `parameters`, `mean` and `covariance` of a Gaussian, or a YAML file that holds them.
ConstraintSpec: TypeAlias = FileName | Mapping[str, Any]


def is_public(bao: object) -> bool:
    """Tell whether `bao` names a public release."""
    return isinstance(bao, str) and bao in BAO


def bao_files(bao: BaoSpec) -> tuple[Path, Path]:
    """Return the user's files of BAO values and of their covariance."""
    if isinstance(bao, str | os.PathLike):
        return _with_covariance(Path(bao).expanduser())
    pair: Any = bao
    if isinstance(bao, Mapping) and set(bao) == {"mean", "covariance"}:
        pair = bao["mean"], bao["covariance"]
    named = isinstance(pair, Sequence) and all(isinstance(p, str | os.PathLike) for p in pair)
    if not named or len(pair) != 2:
        raise InputError(
            f"bao must be {', '.join(BAO)}, a file of BAO values, or two files as "
            f"{{mean: FILE, covariance: FILE}}, not {bao!r}."
        )
    return Path(pair[0]).expanduser(), Path(pair[1]).expanduser()


def _with_covariance(mean: Path) -> tuple[Path, Path]:
    """Find the covariance beside the values: Cobaya's files differ by "mean" and "cov"."""
    if not mean.is_file():
        raise InputError(
            f"bao is {str(mean)!r}, which is neither a file nor a public release "
            f"({', '.join(BAO)})."
        )
    before, found, after = mean.name.rpartition("mean")
    covariance = mean.with_name(f"{before}cov{after}")
    if not found or not covariance.is_file():
        missing = f"{covariance.name} is not beside it" if found else "its name has no 'mean'"
        raise InputError(
            f"The covariance of the BAO in {mean.name} was not found: {missing}. Name the files "
            "X_mean.txt and X_cov.txt, or give both, as {mean: FILE, covariance: FILE}."
        )
    return mean, covariance


def with_paths(settings: Mapping[str, Any], spell: Callable[[str], str]) -> dict[str, Any]:
    """Return those of the two settings that name files, with each path put through `spell`."""
    bao, constraint = settings.get("bao"), settings.get("constraint")
    spelled: dict[str, Any] = {}
    if bao is not None and not is_public(bao):
        mean, covariance = (spell(str(file)) for file in bao_files(bao))
        spelled["bao"] = {"mean": mean, "covariance": covariance}
    if isinstance(constraint, str):
        spelled["constraint"] = spell(constraint)
    return spelled


def user_files(bao: BaoSpec | None, constraint: ConstraintSpec | None) -> list[str]:
    """Return all the files of the user's own that the two settings name."""
    files = [] if bao is None or is_public(bao) else list(bao_files(bao))
    if isinstance(constraint, str | os.PathLike):
        files.append(Path(constraint).expanduser())
    return [str(file) for file in files]
