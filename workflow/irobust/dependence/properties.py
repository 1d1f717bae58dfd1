"""Which columns may be blamed for the residuals, judged by their names.

At a fixed redshift a fainter supernova has a lower signal-to-noise ratio and larger errors, so the
residuals depend on such columns when nothing is wrong. Colour and stretch share their measurement
errors with the distance, with the same effect unless the table is corrected for bias.
"""

import re
from collections.abc import Collection
from typing import Literal, TypeAlias

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue.columns import DATES, Columns
from irobust.labels import key

#: Only a "property" may decide the verdict. The search leaves out what follows from the
#: "brightness", and any "other" column, such as a name, a position or a second redshift.
Kind: TypeAlias = Literal["property", "uncorrected", "unknown", "brightness", "other"]

#: The keys of the main properties, in order of preference.
COLOUR, STRETCH = ("colour", "color", "c"), ("stretch", "x1")
HOST_MASS = ("hostmass", "hostlogmass", "logmass", "loghostmass", "logmstar", "3rdvar")
VELOCITY = ("vpec",)

#: Where the field divides its supernovae: the nearby ones lie at or below this redshift, and the
#: massive hosts above this log10 of solar masses.
LOW_Z, MASS_STEP = 0.1, 10.0
LOW_Z_LABEL = f"z ≤ {LOW_Z}"

CAUTIONS: dict[Kind, str] = {
    "uncorrected": (
        "Colour and stretch share their measurement errors with the distance, so a slope is "
        "expected in a table that is not corrected for bias, and it does not count as a fault."
    ),
    "unknown": (
        "This is only an association, since the column may itself follow from the brightness. If "
        "it does not, declare it with --property, or in splits.properties."
    ),
    "brightness": (
        "This column follows from the brightness, so the residuals depend on it when nothing is "
        "wrong, and it does not count as a fault."
    ),
}

# The first pattern that matches a column's key decides.
_PATTERNS: list[tuple[Kind, str]] = [
    ("other", r"(contaminated|rejected|cutsfailed)$"),  # the answers that a test is not told
    ("brightness", r".*(err|sigma|uncert)|sig|cov|d(x1|c|colou?r|s|mb|mu|z|3rdvar)$"),
    ("other", r"(cid|snid|iauc|name|row|index|izbin|pkmjdini|hostz|redshift|cephdist)|.*objid"),
    ("other", r"iscalibrator|usedinsh0es|hostsbflux"),  # the last repeats the host's SBMAG
    ("other", r"z(cmb|hd|hel|helio|spec|phot|obs)?$|(host)?(ra|dec|decl)(deg|j2000)?$"),
    ("property", rf"({'|'.join(DATES + HOST_MASS + VELOCITY)})$|host|(log)?s?sfr|d?dlr|plowmass"),
    ("property", r"(id)?(survey|sample|set|field)(id)?$|telescope|instrument|season|(mw)?ebv"),
    ("uncorrected", rf"({'|'.join(COLOUR + STRETCH)})$"),
    ("brightness", r"mu|mb|m0dif|x0|(peak|abs|app|[ubvgriz])?mag|dist(ance)?mod|dlmag|flux|bias"),
    ("brightness", r".*(snr|prob|chi2|pull|resid)|sn$|s2n|(hubble)?res$|hr$|p?ia$|(sn)?type$"),
    ("brightness", r"ndof|cut(mask|flag)|radiuspop|bandlist|weight|lensdmu"),
]
_RAW_MAGNITUDES = ("mb", "mag", "magnitude", "mbstar", "bmag", "peakmag")


def mass_sides(mass: Floats) -> Floats:
    """Return what a mass step of 1 adds: ½ in a massive host, −½ in another, and 0 if unknown."""
    return np.where(np.isnan(mass), 0, (mass > MASS_STEP) - 0.5)


def is_bias_corrected(columns: Columns) -> bool:
    """Tell whether a table lists a bias correction, and its distances are not raw magnitudes."""
    source = columns.catalogue.source
    if key(source.get("columns", {}).get("mu", {}).get("column", "")) in _RAW_MAGNITUDES:
        return False
    listed = (c for c in columns.present if key(c).startswith("biascor") and columns.is_numeric(c))
    return any(np.nan_to_num(columns.numbers(column)).any() for column in listed)


def kinds(
    columns: Columns, declared: Collection[str] = (), *, supernovae: bool = True
) -> dict[str, Kind]:
    """Return the kind of every column. The user may declare any a property but for the brightness.

    Of columns with the same values, such as "colour" and "c", only the `original` is listed.
    """
    trusted = {original(columns, name) for name in declared}
    corrected, found = is_bias_corrected(columns), dict[str, Kind]()
    for column in dict.fromkeys(original(columns, name) for name in columns.present):
        kind: Kind = next((k for k, p in _PATTERNS if re.match(p, key(column))), "unknown")
        if column in ("z", "survey") or (kind == "uncorrected" and corrected):
            kind = "property"
        elif not supernovae and kind in ("property", "uncorrected"):
            kind = "unknown"
        found[column] = "property" if column in trusted and kind != "brightness" else kind
    return found


def original(columns: Columns, name: str) -> str:
    """Return the standard column of which this one is a copy, or else its own spelling."""
    name, all_columns = columns.spelling(name), columns.catalogue.columns
    for role in ("survey", "host_mass", "colour", "stretch"):
        if role in all_columns and name in all_columns:
            ours, theirs = all_columns[role], all_columns[name]
            numbers = ours.dtype.kind == theirs.dtype.kind == "f"
            if ours.dtype.kind == theirs.dtype.kind and np.array_equal(ours, theirs, numbers):
                return role
    return name
