"""Two catalogues, compared on the supernovae that they share. `analysis.compare` does it."""

FIGURES = ("differences", "groups", "cosmologies")
#: All that a comparison writes to its folder.
FILES = (
    "summary.json",
    "report.html",
    "pairs.csv",
    *(f"figures/{name}.{kind}" for name in FIGURES for kind in ("png", "pdf")),
)
