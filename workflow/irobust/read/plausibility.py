"""Checks on the table as a whole, which catch a wrong column that parses without a fault."""

import warnings

import numpy as np

from irobust.arrays import Floats
from irobust.catalogue import Catalogue
from irobust.errors import InputError, IrobustWarning
from irobust.read import vocabulary
from irobust.read.cells import Cells
from irobust.read.columns import Choice
from irobust.read.description import printable
from irobust.read.table import RawTable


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
    table: RawTable,
    chosen: dict[str, Choice],
    z: Floats,
    mu: Floats,
    sigma: Floats | None,
    z_helio: Floats | None,
) -> None:
    """Refuse, or warn of, columns that cannot be redshifts and magnitudes of supernovae."""
    z_label, mu_label = (table.label(chosen[role].index) for role in ("z", "mu"))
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
    trend = hubble_law(z)
    noise = 0.0 if sigma is None else min(float(np.nan_to_num(np.median(sigma))), 2.0)
    allowed = max(0.5, noise) + 0.3 * _spread(trend)  # quasars scatter by 1.5 mag
    if len(z) >= 10 and _spread(trend) > 0.5 and _spread(mu - trend) > allowed:
        problem = f"{mu_label} does not rise with {z_label} as a distance modulus does"
        if guessed:
            raise InputError(f"the table has no header, and {problem}. {advice}")
        table.warnings.append(f"{problem}. Check that these are the right columns.")
    if vocabulary.canonical(z_label) in vocabulary.HELIOCENTRIC:
        table.warnings.append(f"{z_label} is heliocentric, but is used as the CMB-frame redshift.")
    if z_helio is not None and (far := int((np.abs(z_helio - z) > 0.02 * (1 + z)).sum())):
        table.warnings.append(
            f"In {far} row(s), {table.label(chosen['z_helio'].index)} differs from {z_label} by "
            "more than any peculiar velocity explains."
        )


def hubble_law(z: Floats) -> Floats:
    """Return a distance modulus, up to a constant, that is near that of any usual cosmology."""
    return 5 * np.log10(z * (1 + z / 2))


def warn_of_nearby_rows(table: RawTable, z: Floats) -> None:
    """Pantheon+ holds nearby supernovae for the distance ladder, which its cosmology leaves out."""
    keys = map(vocabulary.canonical, table.headers)
    is_pantheon_plus = any(key == "iscalibrator" or key.endswith("errdiag") for key in keys)
    if is_pantheon_plus and (nearby := int((z <= 0.01).sum())):
        table.warnings.append(
            f"{nearby} row(s) have z <= 0.01, where peculiar velocities bias the fit. The "
            "cosmology sample of Pantheon+ leaves them out: give --z-min 0.01."
        )


BINNED = (
    "These look like binned distances, and not single supernovae. The test can compare bins, but "
    "cannot see inside one: a discrepant subset that is spread over them is averaged away."
)


def note_bins(table: RawTable, names: Cells, sigma: Floats) -> None:
    """Know binned distances by their format, their names, or errors that no supernova reaches."""
    named = np.strings.startswith(np.strings.lower(names), "bin").all()
    if table.format.startswith("Union3") or named or np.median(sigma) < 0.05:
        table.notes.append(BINNED)


def warn_of_unused_columns(catalogue: Catalogue) -> None:
    """Name the columns of supernovae that a table read as another observable has no use for."""
    source = catalogue.source
    roles = {"z_helio", "ra", "dec", "host_mass", "prob_ia"} - source["columns"].keys()
    keys = {key for role in roles for group in vocabulary.SUPERNOVAE[role] for key in group}
    labels = [label.partition(" (column ")[0] for label in catalogue.columns]
    if unused := [label for label in labels if vocabulary.canonical(label) in keys]:
        message = (
            "Your model is not marked as a distance modulus, so these columns are not used as they "
            f"would be for supernovae: {', '.join(unused)}. If it is one, give --distance-modulus "
            "(in a config, model.distance_modulus)."
        )
        source["warnings"].append(message)
        warnings.warn(printable(f"{source['file']}: {message}"), IrobustWarning, stacklevel=2)


def _spread(values: Floats) -> float:
    return float(np.median(np.abs(values - np.median(values))))
