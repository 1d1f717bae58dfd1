"""Numbers and bins as people read them, the same in figures, the report and the claims."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

Row: TypeAlias = Mapping[str, Any]
"""One entry of the summary's ``bins``."""

UNDEFINED = "–"


def number(value: float | None, form: str = "g") -> str:
    """Format with a true minus sign, and a dash for what is undefined."""
    if value is None or value != value:
        return UNDEFINED
    text = format(value, form).replace("inf", "∞")
    if not text.strip("+-0."):
        text = text.lstrip("+-")
    return text.replace("-", "−")


def interval(row: Row) -> str:
    """A bin's name, such as (3.75, 4]."""
    return f"({number(row['low'], '.10g')}, {number(row['high'], '.10g')}]"


def pearson_sigma(row: Row) -> str:
    """A bin's significance by the Pearson template, or the reason why it has none."""
    if row["sigma_pearson"] is None:
        return str(row["note"])
    return f"{number(row['sigma_pearson'], '+.1f')}σ"


def with_error(value: float, error: float | None) -> str:
    """Give the error two digits, and the value the same last place."""
    if not error:
        return number(value, ".4g")
    places = max(0, 1 - int(f"{error:.1e}".partition("e")[2]))
    return f"{number(value, f'.{places}f')} ± {error:.{places}f}"


def listed(items: Sequence[str], most: int | None = None) -> str:
    """Join names as a sentence does, counting those past the first `most`."""
    if most is not None and len(items) > most:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def counted(count: int, supernovae: bool) -> str:
    """A number of rows, as in "1 supernova" or "12 points"."""
    one, many = ("supernova", "supernovae") if supernovae else ("point", "points")
    return f"{count:,} {one if count == 1 else many}"


def capitalised(clause: str) -> str:
    """Begin a sentence with a clause. A Greek letter keeps its case, and so its meaning."""
    return clause[0].upper() + clause[1:] if clause[:1].isascii() and clause else clause
