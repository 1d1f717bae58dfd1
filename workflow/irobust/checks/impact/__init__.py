"""What each subset, each template and all the findings do to the cosmology. It has no p-value.

`analysis` holds `impact`. `comparison` fits the catalogue with each change, using `interpolation`
and `refits`. `movement` compares a change with what is expected, and `pulls` drops single rows.
"""

from irobust.checks.base import Check, Settings
from irobust.outside.sources import is_public, user_files
from irobust.read.releases import files_of

OUTSIDE = ("bao", "cmb", "constraint")


def _public_files(options: Settings) -> tuple[str, ...]:
    return files_of(options["bao"]) if is_public(options["bao"]) else ()


CHECK = Check(
    name="impact",
    title="Impact on the fit",
    question="Does either change the cosmology?",
    figures=("impact_forest", "impact_contours"),
    tables=("impact.csv", "pulls.csv", "templates.csv"),
    needs=("pinpoint", "splits", "noise"),
    leads=True,
    uses_mocks=False,
    more_options=lambda settings: {key: settings.get(key) for key in OUTSIDE},
    input_files=lambda options: user_files(options["bao"], options["constraint"]),
    public_files=_public_files,
    seconds=lambda options, rows, mocks: 3 + 1e-4 * rows + 1e-6 * min(rows, 10_000) ** 2,
)
