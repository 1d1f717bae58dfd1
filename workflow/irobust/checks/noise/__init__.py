"""The noise: whether the residuals are Gaussian, and of the size that their errors state."""

from irobust.checks.base import Check

CHECK = Check(
    name="noise",
    title="The noise",
    question="Does the scatter follow the errors?",
    figures=("noise",),
    needs=("pinpoint", "splits"),
    uses_mocks=False,
    seconds=lambda options, rows, mocks: 0.5 + 1e-4 * rows,
)
