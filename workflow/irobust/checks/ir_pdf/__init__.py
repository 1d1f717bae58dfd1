"""The paper's test: the distribution of R over random partitions, against that of each mock."""

from irobust.checks.base import Check

_KEYS = ("partitions", "mock_partitions", "check_sample", "bins")

CHECK = Check(
    name="ir_pdf",
    title="Random partitions (iR-PDF)",
    test="the iR-PDF",
    top_level=True,
    figures=("ir_pdf", "bin_heights", "bin_correlation"),
    more_options=lambda settings: (
        {key: settings[key] for key in _KEYS} | {"max_mocks": settings["mocks"]}
    ),
)
