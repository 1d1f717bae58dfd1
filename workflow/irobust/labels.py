"""Numbers, lists and symbols as people read them, the same in sentences, figures and pages."""

import html
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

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


def two_digits(limit: float) -> str:
    """Write a positive limit, as "0.050" or "1,200"."""
    return number(limit, "#.2g") if limit < 9.95 else f"{float(f'{limit:.2g}'):,.0f}"


def listed(items: Sequence[str], most: int | None = None) -> str:
    """Join names as a sentence does, counting those past the first `most` if they are several."""
    if most is not None and len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


@dataclass(frozen=True)
class Terms:
    """The words for a catalogue's rows and values."""

    one: str = "supernova"
    many: str = "supernovae"
    #: What follows a difference of two values.
    unit: str = " mag"
    #: The abscissa.
    x: str = "redshift"
    higher: str = "fainter"
    lower: str = "brighter"

    def count(self, number: int) -> str:
        """As in "1 supernova" or "12 points"."""
        return f"{number:,} {self.one if number == 1 else self.many}"

    def offset(self, value: float, error: float | None) -> str:
        """As in "0.080 ± 0.015 mag brighter"."""
        size = with_error(abs(value), error) if error else f"{abs(value):.2g}"
        return f"{size}{self.unit} {self.higher if value > 0 else self.lower}"


def terms(supernovae: bool, binned: bool = False) -> Terms:
    """Return the words for supernovae, for bins of them, or for any other observable."""
    if not supernovae:
        return Terms("point", "points", "", "x", "higher", "lower")
    return Terms("bin", "bins") if binned else Terms()


def capitalised(clause: str) -> str:
    """Begin a sentence with a clause. A Greek letter or a band, as in i-band, keeps its case."""
    keeps_case = not clause[:1].isascii() or clause[1:].startswith("-band")
    return clause if keeps_case else clause[:1].upper() + clause[1:]


class Symbol(NamedTuple):
    """One parameter's symbol."""

    #: For sentences and terminals.
    text: str
    #: For the report; it is escaped already.
    html: str
    #: For Matplotlib.
    label: str


_SYMBOLS = {
    "omega_m": Symbol("Ω_m", "Ω<sub>m</sub>", r"$\Omega_\mathrm{m}$"),
    "omega_lambda": Symbol("Ω_Λ", "Ω<sub>Λ</sub>", r"$\Omega_\Lambda$"),
    "omega_k": Symbol("Ω_k", "Ω<sub>k</sub>", r"$\Omega_k$"),
    "w": Symbol("w", "w", "$w$"),
    "w0": Symbol("w0", "w<sub>0</sub>", "$w_0$"),
    "wa": Symbol("wa", "w<sub>a</sub>", "$w_a$"),
} | {f"lambda_{k}": Symbol(f"λ{k}", f"λ<sub>{k}</sub>", rf"$\lambda_{k}$") for k in range(1, 10)}


def symbol(parameter: str) -> Symbol:
    """Return a parameter's usual symbol, or else its name, as text in every form."""
    as_text = Symbol(parameter, html.escape(parameter), parameter.replace("$", r"\$"))
    return _SYMBOLS.get(parameter, as_text)


_MODELS = {
    "lcdm": "curved ΛCDM",
    "flat_lcdm": "flat ΛCDM",
    "flat_wcdm": "flat wCDM",
    "flat_w0wa": "flat w0–wa",
}


def model_in_words(name: str) -> str:
    """Return a model's name as a sentence has it."""
    return _MODELS.get(name, f"the {name} model")


def outside_in_words(used: Mapping[str, Any]) -> str:
    """List those of "bao", "cmb" and "constraint" that a fit has used, as "BAO and the CMB"."""
    words = {"bao": "BAO", "cmb": "the CMB", "constraint": "the constraint"}
    return listed([each for kind, each in words.items() if used.get(kind)])


def key(name: str) -> str:
    """Reduce a name to its letters and digits: "m_B corr" to "mbcorr", "σ_μ" to "sigmamu"."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\W_]", "", folded.replace("μ", "mu").replace("σ", "sigma"))


_COLUMNS = {
    "redshift": "z",
    "survey": "survey idsurvey",
    "colour": "colour color c",
    "stretch": "stretch x1",
    "host mass": "hostmass hostlogmass logmass 3rdvar",
    "probability of a low-mass host": "plowmass",
    "host star formation rate": "hostlogsfr",
    "host specific star formation rate": "hostlogssfr",
    "host colour": "hostcolor hostcolour",
    "distance from the host": "hostangsep",
    "distance from the host in light radii": "hostddlr",
    "Milky Way reddening": "mwebv",
    "velocity correction": "vpec",
    "date": "pkmjd peakmjd",
    "field": "field",
    "sample": "idsample",
    "number of possible hosts": "hostnmatch",
    "number of galaxies nearby": "hostnmatch2",
    "host confusion": "hostconfusion",
    "position on the sky": "sky",
}
_COLUMN_LABELS = {each: label for label, keys in _COLUMNS.items() for each in keys.split()} | {
    f"host{kind}{band}": f"{band}-band host {what}"
    for kind, what in (("sbmag", "surface brightness"), ("mag", "magnitude"))
    for band in "ugrizy"
}


def column_label(name: str) -> str:
    """Return a usual column in words, as "host mass", and any other by its own name."""
    return _COLUMN_LABELS.get(key(name), name)
