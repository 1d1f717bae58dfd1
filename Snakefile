# The internal robustness test. config/config.yaml holds the default run, and config/README.md
# every key. startup.smk reads them, so that a user's datasets replace the default ones.
from snakemake.utils import min_version

min_version("9.27")


# Priorities keep the cores busy to the end: 3 for a step that others wait for, 2 for the scans,
# 1 for shorter work, and none for what can fill a gap.
include: "workflow/rules/startup.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/figure_files.smk"
include: "workflow/rules/prepare.smk"
include: "workflow/rules/scan.smk"
include: "workflow/rules/checks.smk"
include: "workflow/rules/summary.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/comparison_files.smk"
include: "workflow/rules/comparison.smk"


report: "workflow/report/workflow.rst"


onstart:
    or_exit(claim, RESULTS)


onsuccess:
    print_findings()


onerror:
    print_failures()


rule all:
    """A report on each dataset and each comparison of the config."""
    input:
        results_of("report.html", CONFIGURATION.requested),
        COMPARISON_REPORTS,


rule summaries:
    """The same numbers without figures."""
    input:
        results_of("summary.json", CONFIGURATION.requested),


rule compare:
    """The comparisons alone, without the tests of their datasets."""
    input:
        requested_comparisons,


rule paper:
    """The paper's three datasets, its figures and its claims."""
    input:
        results_of("report.html", PAPER_DATASETS),
        PAPER_OUTPUTS,
