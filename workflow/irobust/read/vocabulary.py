"""The usual names of columns. Letter case, punctuation and a unit in brackets do not count."""

import re

from irobust.catalogue.columns import key

# For each role, groups of names in order of preference. Two columns of one group are ambiguous.
_HELIOCENTRIC = "zhel zhelio zheliocentric redshifthel redshifthelio heliocentricredshift"
_MODULUS = "mu distmod distancemodulus modulus dm muobs mub mu0 mucorr distancemodulusmu"
_MAGNITUDE = "mb mag magnitude mbstar bmag peakmag"
_CORRECTED = "mbcorr mcorr mbcorrected mcorrected mbeff meff mbeffective meffective"
_REDSHIFT = "z redshift zspec zobs redshiftz"
_NAMES = {
    "z": ["zhd", "zcmb redshiftcmb cmbredshift", _REDSHIFT, "redshiftfinal zfinal", _HELIOCENTRIC],
    "z_helio": [_HELIOCENTRIC],
    "mu": [_MODULUS, _CORRECTED, "mush0es", "dlmag", "murefmudif", _MAGNITUDE],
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
    "z": [{"x"}, *SUPERNOVAE["z"][:-1]],
    "mu": [{"y"}, {"h", "hz", "value"}, *SUPERNOVAE["mu"]],
    "name": SUPERNOVAE["name"],
    "survey": SUPERNOVAE["survey"],
}
#: All the names of each role, whatever their order.
KEYS = {role: set().union(*groups) for role, groups in SUPERNOVAE.items()}
MAGNITUDE, HELIOCENTRIC = set(_MAGNITUDE.split()), set(_HELIOCENTRIC.split())
# Names of one quantity, so that the error of any is that of all.
_FAMILIES = [set(names.split()) for names in (_MODULUS, _MAGNITUDE, "h hz", "murefmudif mudif")]
_ERROR_WORDS = ("sigma", "sig", "err", "error", "uncertainty", "unc", "std")


def errors_of(*keys: str) -> set[str]:
    """Return the names that the error of a column may have."""
    after = (*_ERROR_WORDS, "errdiag", "errfinal", "errrenorm")
    before = (*_ERROR_WORDS, "d", "e", "delta")
    return {k + word for k in keys for word in after} | {word + k for k in keys for word in before}


def errors_of_distance(name: str) -> list[set[str]]:
    """Return the groups of names for a distance's own error: mBERR is not the error of MU."""
    family = next((names for names in _FAMILIES if name in names), {name})
    # SNANA's BBC gives MUERR_RENORM beside MUERR, and its Hubble diagram uses the former.
    renormalised = {f"{each}errrenorm" for each in family}
    groups = [renormalised, {*errors_of(*family), *_ERROR_WORDS} - renormalised]
    is_magnitude = name in MAGNITUDE or name in _CORRECTED.split()
    return groups + [errors_of("m") - {"dm", "em"}] * is_magnitude


_KNOWN = set().union(*(g for r in (SUPERNOVAE, ANY_OBSERVABLE) for gs in r.values() for g in gs))
_KNOWN |= {*_ERROR_WORDS, *errors_of(*_KNOWN)}


def canonical(name: str) -> str:
    """Return the name's key. What stands in brackets counts only if it makes a known name."""
    name = re.sub(r"(?<=\S) *([\[(]mags?[\])]|/ *mags?)$", "", name, flags=re.I)
    whole = key(name)
    return whole if whole in _KNOWN else key(re.sub(r"[\[(][^\[(]*$", "", name)) or whole


def is_known(name: str) -> bool:
    return canonical(name) in _KNOWN
