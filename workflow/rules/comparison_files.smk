# Each entry of the config's `comparisons` sets two datasets side by side.
from types import SimpleNamespace

from irobust.comparison import FILES as COMPARISON_FILES
from irobust.outside.sources import is_public, user_files

COMPARISONS = CONFIGURATION.comparisons
COMPARISON_FOLDER = "comparisons/{comparison}"
COMPARISON_REPORTS = results_of("report.html", (f"comparisons/{name}" for name in COMPARISONS))


def compared(wildcards):
    """Return the two datasets, as wildcards for the functions of common.smk."""
    return [SimpleNamespace(dataset=COMPARISONS[wildcards.comparison][side]) for side in "ab"]


def comparison_inputs(wildcards):
    own = COMPARISONS[wildcards.comparison]
    files = [file for side in compared(wildcards) for file in tables(side) + model_files(side)]
    files += (
        [str(RETRIEVED / name) for name in files_of(own["bao"])] if is_public(own["bao"]) else []
    )
    aliases = [own["aliases"]] if isinstance(own["aliases"], str) else []
    others = [*aliases, *keys.model_paths(own), *user_files(own["bao"], own["constraint"])]
    return list(dict.fromkeys(files + without_braces(others)))


def comparison_content(wildcards):
    """The user's files count by their content. A public file is checked whenever it is read."""
    own = (file for file in comparison_inputs(wildcards) if Path(file).parent != RETRIEVED)
    return fingerprints.of_files(own), fingerprints.of_templates()


def requested_comparisons(wildcards):
    if not COMPARISONS:
        sys.exit("error: The config has no 'comparisons'. config/comparison.yaml shows one.")
    return COMPARISON_REPORTS
