"""The usual names of columns. Letter case, punctuation and a unit in brackets do not count."""

import re

from irobust.catalogue.columns import key

# For each role, groups of names in order of preference. Two columns of one group are ambiguous.
_HELIOCENTRIC = "zhel zhelio zheliocentric redshifthel redshifthelio heliocentricredshift"
_MODULUS = "mu distmod distancemodulus modulus dm muobs mub mu0 mucorr distancemodulusmu"
_MAGNITUDE = "mb mag magnitude mbstar bmag peakmag"
_NAMES = {
    "z": ["zhd", "zcmb redshiftcmb cmbredshift", "z redshift zspec zobs redshiftz", _HELIOCENTRIC],
    "z_helio": [_HELIOCENTRIC],
    "mu": [_MODULUS, "mbcorr mcorr mbeff meff", "mush0es", "dlmag", _MAGNITUDE],
    "name": ["name snname supernovaname", "cid snid", "sn supernova object objid iauc", "id row"],
    "survey": ["survey", "idsurvey surveyid", "sample set"],
    "ra": ["ra radeg raj2000 rightascension", "hostra"],
    "dec": ["dec decl decdeg dedeg dej2000 decj2000 declination", "hostdec"],
    "host_mass": ["hostmass hostlogmass logmass loghostmass logmstar", "3rdvar"],
    "colour": ["colour color c"],
    "stretch": ["x1", "stretch", "s"],
    "prob_ia": ["probia probiabeams prob1abeams"],
}
SUPERNOVAE = {role: [set(group.split()) for group in groups] for role, groups in _NAMES.items()}
ANY_OBSERVABLE = {
    "z": [{"x"}, *SUPERNOVAE["z"][:3]],
    "mu": [{"y"}, {"h", "hz", "value"}, *SUPERNOVAE["mu"]],
    "name": SUPERNOVAE["name"],
    "survey": SUPERNOVAE["survey"],
}
MODULUS, MAGNITUDE = set(_MODULUS.split()), set(_MAGNITUDE.split())
HELIOCENTRIC = set(_HELIOCENTRIC.split())
_ERROR_WORDS = ("sigma", "sig", "err", "error", "uncertainty", "unc", "std")


def errors_of(*keys: str) -> set[str]:
    """Return the names that the error of a column may have."""
    after = (*_ERROR_WORDS, "errdiag", "errfinal", "errrenorm")
    before = (*_ERROR_WORDS, "d", "e", "delta")
    return {k + word for k in keys for word in after} | {word + k for k in keys for word in before}


BARE_ERRORS = set(_ERROR_WORDS)
_KNOWN = set().union(*(g for r in (SUPERNOVAE, ANY_OBSERVABLE) for gs in r.values() for g in gs))
_KNOWN |= BARE_ERRORS | errors_of(*_KNOWN)


def canonical(name: str) -> str:
    """Return the name's key. What stands in brackets counts only if it makes a known name."""
    name = re.sub(r"(?<=\S) *([\[(]mags?[\])]|/ *mags?)$", "", name, flags=re.I)
    whole = key(name)
    return whole if whole in _KNOWN else key(re.sub(r"[\[(][^\[(]*$", "", name)) or whole


def is_known(name: str) -> bool:
    return canonical(name) in _KNOWN
