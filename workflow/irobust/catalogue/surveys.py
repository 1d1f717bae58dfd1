"""The names of surveys that a table gives by SNANA's standard numbers."""

import numpy as np

from irobust.catalogue import Catalogue
from irobust.labels import key

#: The numbers that the READMEs of the Pantheon+ and DES-SN5YR releases list. They call 65 and 66
#: CfA4p2 and CfA4p3, but the dates of the supernovae are those of CfA4's periods 1 and 2.
SNANA_SURVEYS = {
    "1": "SDSS",
    "4": "SNLS",
    "5": "CSP",
    "10": "DES",
    "15": "PS1MD",
    "18": "CNIa0.02",
    "50": "LOWZ",
    "51": "LOSS1",
    "56": "SOUSA",
    "57": "LOSS2",
    "61": "CfA1",
    "62": "CfA2",
    "63": "CfA3S",
    "64": "CfA3K",
    "65": "CfA4p1",
    "66": "CfA4p2",
    "100": "HST",
    "101": "SNAP",
    "106": "CANDELS",
    "150": "Foundation",
}
#: Those that someone who numbers a few samples of their own might use too.
_COMMON_NUMBERS = {"1", "4", "5", "10", "15", "18", "50", "100", "101"}


def survey_names(catalogue: Catalogue, column: str = "survey") -> dict[str, str]:
    """Return the name of each value in a column, as {"10": "DES"}, if they are SNANA's numbers.

    They are if the file's header for the column is IDSURVEY. In the survey column under any other
    header, every value must be one of SNANA's, and one must be a number that no one else would
    choose. Union2.1's samples 1 to 19 and JLA's sets 1 to 4 therefore keep their numbers.
    """
    values = np.unique(catalogue.columns.get(column, [])).astype(str)
    present = {value.strip().removesuffix(".0") for value in values.tolist()} - {"", "nan"}
    header = catalogue.source.get("columns", {}).get(column, {}).get("column", column)
    certain = key(header) == "idsurvey" or (
        column == "survey" and present <= SNANA_SURVEYS.keys() and bool(present - _COMMON_NUMBERS)
    )
    return {value: name for value, name in SNANA_SURVEYS.items() if certain and value in present}
