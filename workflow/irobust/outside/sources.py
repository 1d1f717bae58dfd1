"""Which files the settings `bao` and `constraint` name."""

import os
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

from irobust.atomic import located
from irobust.errors import InputError
from irobust.read.releases import BAO

FileName: TypeAlias = str | os.PathLike[str]
#: A public release, the file of the values, or the files of the values and of their covariance.
BaoSpec: TypeAlias = FileName | Sequence[FileName] | Mapping[str, FileName | float]
#: The `parameters`, `mean` and `covariance` of a Gaussian, or a YAML file that holds them.
ConstraintSpec: TypeAlias = FileName | Mapping[str, Any]
_FILES = ("mean", "covariance")


def is_public(bao: object) -> bool:
    """Tell whether `bao` names a public release."""
    return isinstance(bao, str) and bao in BAO


def own_bao(bao: BaoSpec) -> dict[str, Any]:
    """Return the user's BAO as `mean`, and as `covariance` and `rs_fid` if they have those."""
    given: Any = {"mean": bao} if isinstance(bao, str | os.PathLike) else bao
    if isinstance(given, Sequence) and len(given) == 2:
        given = {"mean": given[0], "covariance": given[1]}
    kinds: dict[str, Any] = dict.fromkeys(_FILES, str | os.PathLike) | {"rs_fid": Real}
    if not (
        isinstance(given, Mapping)
        and "mean" in given
        and all(isinstance(value, kinds.get(key, ())) for key, value in given.items())
        and given.get("rs_fid", 1) > 0
    ):
        raise InputError(
            f"bao must be {', '.join(BAO)}, a file of BAO values, or two files as {{mean: FILE, "
            f"covariance: FILE}} with any positive rs_fid, not {bao!r}."
        )
    if is_public(given["mean"]):
        raise InputError(f"{given['mean']} takes neither --bao-covariance nor --bao-rs-fid.")
    found = {**given, **{key: located(given[key]) for key in _FILES if key in given}}
    if "covariance" in found:
        return found
    if not (mean := found["mean"]).is_file():
        raise InputError(
            f"bao is {str(mean)!r}, which is neither a file nor a public release "
            f"({', '.join(BAO)})."
        )
    # These are the names that Cobaya's own files have.
    names = ["cov".join(mean.name.rsplit("mean", 1)), f"{mean.stem}_covtot.txt", f"{mean.stem}.cov"]
    beside = [file for file in map(mean.with_name, names) if file != mean and file.is_file()]
    return found | {"covariance": beside[0]} if beside else found


def with_paths(settings: Mapping[str, Any], spell: Callable[[str], str]) -> dict[str, Any]:
    """Return those of the two settings that name files, with each path put through `spell`."""
    bao, constraint = settings.get("bao"), settings.get("constraint")
    spelled: dict[str, Any] = {}
    if bao is not None and not is_public(bao):
        own = own_bao(bao)
        spelled["bao"] = own | {key: spell(str(own[key])) for key in _FILES if key in own}
    if isinstance(constraint, str):
        spelled["constraint"] = spell(constraint)
    return spelled


def user_files(bao: BaoSpec | None, constraint: ConstraintSpec | None) -> list[str]:
    """Return all the files of the user's own that the two settings name."""
    own = {} if bao is None or is_public(bao) else own_bao(bao)
    files = [own[key] for key in _FILES if key in own]
    if isinstance(constraint, str | os.PathLike):
        files.append(located(constraint))
    return [str(file) for file in files]
