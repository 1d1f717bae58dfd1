"""Decide which column plays which role, and record why."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from irobust.errors import InputError
from irobust.read import vocabulary
from irobust.read.cells import numbers
from irobust.read.table import RawTable

# The keys of Catalogue.columns that have a fixed meaning.
STANDARD = ("survey", "ra", "dec", "host_mass", "colour", "stretch", "prob_ia")
ROLES = ("z", "mu", "sigma", "name", "z_helio", *STANDARD)
_SYNONYMS = {"x": "z", "y": "mu", "color": "colour", "names": "name", "zhel": "z_helio"}
_MEANING = {"z": "redshift", "mu": "distance modulus", "sigma": "error", "z_helio": "z_helio"}

Overrides = Mapping[str, str | int | None]


@dataclass(frozen=True)
class Choice:
    index: int
    reason: str


def choose(
    table: RawTable, overrides: Overrides, *, supernovae: bool, standardise: bool, has_matrix: bool
) -> dict[str, Choice]:
    """Map roles to columns: the user's choice, else by name, else by position in a bare table."""
    asked = by_role(overrides)
    chosen = _as_asked(table, asked)
    if not any(table.headers):
        taken = {choice.index for choice in chosen.values()}
        for role, choice in _by_position(table).items():
            if role not in asked and choice.index not in taken:
                chosen[role] = choice
    names = dict(vocabulary.SUPERNOVAE if supernovae else vocabulary.ANY_OBSERVABLE)
    if standardise:
        names["mu"] = [vocabulary.MAGNITUDE]
    for role in ROLES:
        groups = _error_names(table, chosen) if role == "sigma" else names.get(role, [])
        is_open = role not in asked and role not in chosen
        if is_open and (found := _by_name(table, role, groups, {c.index for c in chosen.values()})):
            chosen[role] = found
        if role not in chosen and (role in ("z", "mu") or (role == "sigma" and not has_matrix)):
            raise _not_found(table, role, supernovae, standardise)
    used = [chosen[role].index for role in ("z", "mu", "sigma") if role in chosen]
    if len(set(used)) < len(used):
        raise InputError("one column is named for two of z, mu and sigma")
    return chosen


def choose_standard(table: RawTable, overrides: Overrides, supernovae: bool) -> dict[str, Choice]:
    """Map only the standard roles, for a table that adds columns to another."""
    chosen = _as_asked(table, overrides)
    names = vocabulary.SUPERNOVAE if supernovae else vocabulary.ANY_OBSERVABLE
    for role in STANDARD:
        taken = {choice.index for choice in chosen.values()}
        if role not in overrides and (found := _by_name(table, role, names.get(role, []), taken)):
            chosen[role] = found
    return chosen


def find(table: RawTable, keys: set[str]) -> list[int]:
    """Return the columns whose name is among the keys."""
    return [i for i, name in enumerate(table.headers) if vocabulary.canonical(name) in keys]


def by_role(overrides: Overrides) -> dict[str, str | int | None]:
    """Return the user's choices under each role's own name."""
    asked = {}
    for given, name in overrides.items():
        role = _SYNONYMS.get(str(given).lower(), str(given).lower())
        if role not in ROLES:
            raise InputError(f"{given!r} is not a column's role. The roles: {', '.join(ROLES)}")
        asked[role] = None if name is None or str(name).lower() == "none" else name
    return asked


def _as_asked(table: RawTable, asked: Overrides) -> dict[str, Choice]:
    return {
        role: Choice(_named(table, role, name), "named by the user")
        for role, name in asked.items()
        if name is not None
    }


def _named(table: RawTable, role: str, name: str | int) -> int:
    if isinstance(name, str):
        for same in (str, str.casefold, vocabulary.key, vocabulary.canonical):
            found = [i for i, h in enumerate(table.headers) if h and same(h) == same(name)]
            if len(found) == 1:
                return found[0]
            if found:
                raise _ambiguous(table, role, found)
    if str(name).isdecimal() and 1 <= int(name) <= len(table.columns):
        return int(name) - 1
    raise InputError(f"there is no column {name!r} to use as {role}. {_listing(table)}")


def _by_name(table: RawTable, role: str, groups: list[set[str]], taken: set[int]) -> Choice | None:
    ranked = [[i for i in find(table, group) if i not in taken] for group in groups]
    ranked = [found for found in ranked if found]
    if not ranked:
        return None
    best, *rivals = ranked[0]
    if any(not np.array_equal(table.columns[best], table.columns[i]) for i in rivals):
        if role in _MEANING:
            raise _ambiguous(table, role, ranked[0])
        if role != "name":
            table.warnings.append(f"No {role} is used, since {_ambiguous(table, role, ranked[0])}.")
            return None
    others = ", ".join(table.label(i) for found in ranked for i in found if i != best)
    return Choice(best, f"by its name, preferred to {others}" if others else "by its name")


def _error_names(table: RawTable, chosen: dict[str, Choice]) -> list[set[str]]:
    """Only the error of the chosen distance will do: mBERR is not the error of MU."""
    key = vocabulary.canonical(table.headers[chosen["mu"].index])
    family = next((f for f in (vocabulary.MODULUS, vocabulary.MAGNITUDE) if key in f), {key})
    if key in ("h", "hz"):
        family = {"h", "hz"}
    # SNANA's BBC gives MUERR_RENORM beside MUERR, and its Hubble diagram uses the former.
    renormalised = {f"{name}errrenorm" for name in family}
    others = (vocabulary.errors_of(*family) | vocabulary.BARE_ERRORS) - renormalised
    return [renormalised, others] if key else []


def _by_position(table: RawTable) -> dict[str, Choice]:
    """Know the layouts without a header: [name] z mu sigma, and Union's, which adds one column."""
    first = numbers(table.columns[0][:1000])
    like_names = np.isnan(first) | ((first % 1 == 0) & (len(table.columns) > 3))
    named = like_names.mean() > 0.5
    roles = ["name"] * bool(named) + ["z", "mu", "sigma"]
    extra = len(table.columns) - len(roles)
    if named and extra == 1:
        last = numbers(table.columns[-1])
        if not ((last < 0) | (last > 1)).any():  # a probability, and not an intrinsic scatter
            table.format, extra = "Union text table", 0
            table.headers[-1] = "p_low_mass"
            table.notes.append("Column 5 is taken as Union's P(low-mass host), not as an error.")
    if extra > 0:
        return {}
    roles = roles[: len(table.columns)]
    return {role: Choice(i, "by its position") for i, role in enumerate(roles)}


def _listing(table: RawTable) -> str:
    if not any(table.headers):
        why = table.why_no_header or "The table has no header"
        return f"{why}, so the columns are known by their numbers, 1 to {len(table.columns)}"
    labels = [table.label(i)[:40] for i in range(len(table.columns))]
    return f"The columns: {', '.join(labels[:60])}{', ...' if len(labels) > 60 else ''}"


def _ambiguous(table: RawTable, role: str, found: list[int]) -> InputError:
    rivals = " and ".join(f"{table.label(i)} (column {i + 1})" for i in found)
    return InputError(
        f"{rivals} could each be {role}. Choose one with --column {role}=NAME, or by its number"
    )


def _not_found(table: RawTable, role: str, supernovae: bool, standardise: bool) -> InputError:
    what = _MEANING[role] if supernovae else {"z": "x", "mu": "y", "sigma": "error"}[role]
    if role == "mu" and standardise:
        what = "peak magnitude (mB) that --alpha and --beta apply to"
    return InputError(
        f"no column was recognised as the {what}. Name it with --column {role}=NAME, or by its "
        f"number. {_listing(table)}"
    )
