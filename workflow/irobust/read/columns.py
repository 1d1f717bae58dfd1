"""Decide which column plays which role, and record why."""

from collections.abc import Iterable, Mapping

import numpy as np

from irobust.errors import InputError
from irobust.read import vocabulary
from irobust.read.cells import numbers
from irobust.read.description import some
from irobust.read.table import Column, RawTable

# The keys of Catalogue.columns that have a fixed meaning.
STANDARD = ("survey", "ra", "dec", "host_mass", "colour", "stretch", "prob_ia")
ROLES = ("z", "mu", "sigma", "name", "z_helio", *STANDARD)
_SYNONYMS = {"x": "z", "y": "mu", "color": "colour", "names": "name", "zhel": "z_helio"}

Overrides = Mapping[str, str | int | None]
Vocabulary = Mapping[str, list[set[str]]]


def choose(
    table: RawTable, asked: Overrides, names: Vocabulary, roles: Iterable[str] = ROLES
) -> dict[str, Column]:
    """Map roles to columns: the user's choice, else by name, else by position in a bare table."""
    chosen = {role: _named(table, role, name) for role, name in asked.items() if name is not None}
    placed = {} if any(table.headers) or table.why_no_header else _by_position(table)
    for role in (role for role in roles if role not in asked):
        taken, groups = {column.index for column in chosen.values()}, names.get(role, [])
        if role == "sigma" and "mu" in chosen:
            groups = vocabulary.errors_of_distance(chosen["mu"].key)
        if role in placed and placed[role] not in taken:
            chosen[role] = table.column(placed[role], "by its position")
        elif found := _by_name(table, role, groups, taken):
            chosen[role] = found
    return chosen


def require(table: RawTable, chosen: dict[str, Column], supernovae: bool, has_alpha: bool) -> None:
    """Refuse a table in which z, mu or the error has no column of its own."""
    z, mu = ("redshift", "distance modulus") if supernovae else ("x", "y")
    if has_alpha:
        mu = "peak magnitude (mB) that --alpha and --beta apply to"
    meanings = {"z": z, "mu": mu, "sigma": "error"}
    for role, meaning in meanings.items():
        if role not in chosen and (role != "sigma" or table.matrix is None):
            raise InputError(
                f"no column was recognised as the {meaning}. Name it with --column {role}=NAME, "
                f"or by its number. {_listing(table)}"
            )
    used = [chosen[role].index for role in meanings if role in chosen]
    if len(set(used)) < len(used):
        raise InputError("one column is named for two of z, mu and sigma")


def by_role(overrides: Overrides) -> dict[str, str | int | None]:
    """Return the user's choices under each role's own name."""
    asked = {}
    for given, name in overrides.items():
        role = _SYNONYMS.get(str(given).lower(), str(given).lower())
        if role not in ROLES:
            raise InputError(f"{given!r} is not a column's role. The roles: {', '.join(ROLES)}")
        asked[role] = None if name is None or str(name).lower() == "none" else name
    return asked


def _named(table: RawTable, role: str, name: str | int) -> Column:
    reason = "named by the dataset" if table.roles.get(role) == name else "named by the user"
    if isinstance(name, str):
        for same in (str, str.casefold, vocabulary.key, vocabulary.canonical):
            found = [i for i, h in enumerate(table.headers) if h and same(h) == same(name)]
            if len(found) == 1:
                return table.column(found[0], reason)
            if found:
                raise _ambiguous(role, map(table.column, found))
    if str(name).isdecimal() and 1 <= int(name) <= len(table.columns):
        return table.column(int(name) - 1, reason)
    raise InputError(f"there is no column {name!r} to use as {role}. {_listing(table)}")


def _by_name(table: RawTable, role: str, groups: list[set[str]], taken: set[int]) -> Column | None:
    found = [column for column in table.find(*groups) if column.index not in taken]
    if not found:
        return None
    best, *others = found
    group = next(group for group in groups if best.key in group)
    rivals = [column for column in others if column.key in group]
    if role != "name" and any(not np.array_equal(best.cells, rival.cells) for rival in rivals):
        problem = _ambiguous(role, [best, *rivals])
        if role not in STANDARD:
            raise problem
        table.warnings.append(f"No {role} is used, since {problem}.")
        return None
    preferred = f", preferred to {', '.join(column.label for column in others)}" if others else ""
    return table.column(best.index, f"by its name{preferred}")


def _by_position(table: RawTable) -> dict[str, int]:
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
    return {} if extra > 0 else dict(zip(roles, range(len(table.columns)), strict=False))


def _listing(table: RawTable) -> str:
    if not any(table.headers):
        why = table.why_no_header or "The table has no header"
        return f"{why}, so the columns are known by their numbers, 1 to {len(table.columns)}"
    return (
        f"The columns: {some((table.column(i).label[:40] for i in range(len(table.columns))), 60)}"
    )


def _ambiguous(role: str, found: Iterable[Column]) -> InputError:
    rivals = " and ".join(f"{column.label} (column {column.index + 1})" for column in found)
    return InputError(
        f"{rivals} could each be {role}. Choose one with --column {role}=NAME, or by its number"
    )
