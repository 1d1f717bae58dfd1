"""The checks of a catalogue. This one list feeds the verdict, `assess`, the rules and the report.

docs/architecture.md says how to add one. The Snakefile imports this, so it loads nothing heavy.
"""

from importlib import import_module

from irobust.checks.base import Check, Settings

#: In the order in which they run: each may use the results of those before it.
CHECKS: list[Check] = [
    import_module(f"{__name__}.{folder}").CHECK
    for folder in (
        "ir_pdf",
        "splits",
        "pinpoint",
        "outliers",
        "noise",
        "impact",
    )
]


def check_named(name: str) -> Check:
    """Return one of `CHECKS`."""
    return next(check for check in CHECKS if check.name == name)


def enabled(settings: Settings) -> list[Check]:
    """Return the checks that a dataset's settings leave on."""
    return [check for check in CHECKS if settings.get(check.name, {}).get("enabled", True)]
