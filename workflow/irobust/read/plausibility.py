"""Checks on the table as a whole, which catch a wrong column that parses without a fault."""

import warnings

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.errors import InputError, IrobustWarning
from irobust.read import vocabulary
from irobust.read.cells import Cells
from irobust.read.description import printable
from irobust.read.table import Column, RawTable


def check_count(z: Floats, rows_read: int, min_size: int | None, supernovae: bool) -> None:
    """Refuse too few rows, and rows that all share one redshift."""
    left = f"{len(z)} of its {rows_read} rows are left" if len(z) < rows_read else None
    if not len(z):
        raise InputError(f"none of its {rows_read} rows is left after the cuts and checks")
    if min_size is not None and len(z) < 2 * min_size:
        raise InputError(
            f"too few rows: {left or f'it has {len(z)}'}, and two subsets of the minimum size "
            f"{min_size} need {2 * min_size}"
        )
    if z.min() == z.max():
        what = "redshift" if supernovae else "x"
        raise InputError(f"all rows have a single {what}, {z[0]:g}, so no curve can be fitted")


def check_hubble_diagram(
    table: RawTable, chosen: dict[str, Column], z: Floats, mu: Floats, z_helio: Floats | None
) -> None:
    """Refuse, or warn of, columns that cannot be redshifts and magnitudes of supernovae."""
    z_label, mu_label = chosen["z"].label, chosen["mu"].label
    advice = "Name the right columns with --column z=NAME --column mu=NAME --column sigma=NAME"
    guessed = chosen["mu"].reason == "by its position"
    if np.median(z) > 10:
        raise InputError(
            f"{z_label} is not a redshift: its median is {np.median(z):g}. Divide a velocity by "
            f"the speed of light. {advice}"
        )
    if np.median(mu) > 60 or (guessed and np.median(mu) < 5):
        raise InputError(
            f"{mu_label} is not a distance modulus or magnitude: its median is "
            f"{np.median(mu):g}. {advice}"
        )
    if len(z) >= 10 and not _rises(hubble_law(z), mu):
        problem = f"{mu_label} does not rise with {z_label} as a distance modulus does"
        if guessed:
            raise InputError(f"the table has no header, and {problem}. {advice}")
        table.warnings.append(f"{problem}. Check that these are the right columns.")
    if chosen["z"].key in vocabulary.HELIOCENTRIC:
        table.warnings.append(f"{z_label} is heliocentric, but is used as the CMB-frame redshift.")
    if z_helio is not None and (far := int((np.abs(z_helio - z) > 0.02 * (1 + z)).sum())):
        table.warnings.append(
            f"In {far} row(s), {chosen['z_helio'].label} differs from {z_label} by more than any "
            "peculiar velocity explains."
        )


def _rises(trend: Floats, mu: Floats) -> bool:
    """Tell whether the slope may be near 1. The scatter gives its error: quasars' errors do not."""
    x, y = trend - trend.mean(), mu - mu.mean()
    slope = x @ y / (x @ x)
    error = np.std(y - slope * x, ddof=2) / np.linalg.norm(x)
    return bool(np.ptp(x) < 2 or abs(slope - 1) < max(0.5, 3 * error))


def hubble_law(z: Floats) -> Floats:
    """Return a distance modulus, up to a constant, that is near that of any usual cosmology."""
    return 5 * np.log10(z * (1 + z / 2))


def warn_of_nearby_rows(table: RawTable, z: Floats) -> None:
    """Pantheon+ holds nearby supernovae for the distance ladder, which its cosmology leaves out."""
    is_pantheon_plus = table.find({"iscalibrator", "mbcorrerrdiag", "mush0eserrdiag"})
    if is_pantheon_plus and (nearby := int((z <= 0.01).sum())):
        table.warnings.append(
            f"{nearby} row(s) have z <= 0.01, where peculiar velocities bias the fit. The "
            "cosmology sample of Pantheon+ leaves them out: give --z-min 0.01."
        )


BINNED = (
    "These look like binned distances, and not single supernovae. The test can compare bins, but "
    "cannot see inside one: a discrepant subset that is spread over them is averaged away."
)


def are_bins(table: RawTable, names: Cells, sigma: Floats) -> bool:
    """Know binned distances by their format, their names, or errors that no supernova reaches."""
    named = np.strings.startswith(np.strings.lower(names), "bin").all()
    return bool(table.binned or named or np.median(sigma) < 0.05)


def warn_of_unused_columns(catalogue: Catalogue) -> None:
    """Name the columns of supernovae that a table read as another observable has no use for."""
    source = catalogue.source
    roles = {"z_helio", "ra", "dec", "host_mass", "prob_ia"} - source["columns"].keys()
    keys = {key for role in roles for key in vocabulary.KEYS[role]}
    labels = [label.partition(" (column ")[0] for label in catalogue.columns]
    if unused := [label for label in labels if vocabulary.canonical(label) in keys]:
        message = (
            "Your model is not marked as a distance modulus, so these columns are not used as they "
            f"would be for supernovae: {', '.join(unused)}. If it is one, give --distance-modulus "
            "(in a config, model.distance_modulus)."
        )
        source["warnings"].append(message)
        warnings.warn(printable(f"{source['file']}: {message}"), IrobustWarning, stacklevel=2)
