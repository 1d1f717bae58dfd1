# The paper's figures in its order: the dataset that each is a figure of, and its kind.
PAPER_FIGURES = {
    "fig01_fisher_error": (None, "fisher_error"),
    "fig02_eds_hubble": ("union21_eds", "hubble"),
    "fig03_eds_contours": ("union21_eds", "contours"),
    "fig04_eds_ir_pdf": ("union21_eds", "ir_pdf"),
    "fig05_eds_bin_heights": ("union21_eds", "bin_heights"),
    "fig06_eds_bin_correlation": ("union21_eds", "bin_correlation"),
    "fig07_frequentist_limit": (None, "frequentist_limit"),
    "fig08_plus_hubble": ("union21_plus", "hubble"),
    "fig09_plus_ir_pdf": ("union21_plus", "ir_pdf"),
    "fig10_plus_bin_heights": ("union21_plus", "bin_heights"),
    "fig11_plus_bin_correlation": ("union21_plus", "bin_correlation"),
    "fig12_union21_ir_pdf": ("union21", "ir_pdf"),
    "fig13_union21_bin_heights": ("union21", "bin_heights"),
    "fig14_union21_bin_correlation": ("union21", "bin_correlation"),
    "figA1_excluded_region": (None, "excluded_region"),
}
PAPER_OUTPUTS = [
    result("claims.md", "paper"),
    result("claims.json", "paper"),
    *(path for name in PAPER_FIGURES for path in figure_paths(name, "paper")),
]
SCANNED = ("summary.json", "scan.h5", "histograms.h5")


rule approximations:
    """Fisher's R beside the exact one, and the frequentist limit of two mocks."""
    input:
        normalised=result("normalised.h5", "union21"),
        recipe=result("mocks.h5", "union21"),
    output:
        result("approximations.json", "paper"),
    log:
        log_file("approximations", "paper"),
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: 1000 * attempt,
        runtime=lambda wildcards, attempt: budget.minutes_to_request(
            1e-3 * (PAPER["fisher_partitions"] + PAPER["frequentist_partitions"]), attempt
        ),
    params:
        settings=scan_settings_of("union21"),
        seed=DATASETS["union21"]["seed"],
        fisher_partitions=PAPER["fisher_partitions"],
        frequentist_partitions=PAPER["frequentist_partitions"],
        code=code("running.stages.paper"),
    script:
        "../scripts/approximations.py"


rule eds_ensemble:
    """Draw the Einstein-de Sitter catalogue many times, since the paper's seed is unknown."""
    input:
        base=result("catalogue.h5", "union21"),
        own=result("catalogue.h5", "union21_eds"),
        normalised=result("normalised.h5", "union21_eds"),
    output:
        numbers=result("eds_ensemble.json", "paper"),
        histograms=result("eds_ensemble.h5", "paper"),
    log:
        log_file("eds_ensemble", "paper"),
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: 1000 * attempt,
        runtime=lambda wildcards, attempt: budget.minutes_to_request(
            PAPER["eds_draws"] * (0.5 + 4e-6 * PAPER["eds_partitions"]), attempt
        ),
    params:
        settings=scan_settings_of("union21_eds"),
        seed=DATASETS["union21_eds"]["seed"],
        normalisation=DATASETS["union21_eds"]["normalisation"],
        injection=DATASETS["union21_eds"]["inject"],
        draws=PAPER["eds_draws"],
        partitions=PAPER["eds_partitions"],
        code=code("running.stages.paper"),
    script:
        "../scripts/eds_ensemble.py"


rule paper_figures:
    """The paper's 15 figures under its numbers."""
    input:
        **{name: figure_paths(kind, of) for name, (of, kind) in PAPER_FIGURES.items() if of},
        approximations=result("approximations.json", "paper"),
    output:
        **{name: figure_outputs(name, "paper", kind) for name, (_, kind) in PAPER_FIGURES.items()},
    log:
        log_file("paper_figures", "paper"),
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
    params:
        look=DATASETS["union21"]["style"],
        code=code("running.stages.paper_figures"),
    script:
        "../scripts/paper_figures.py"


rule claims:
    """Each number that the paper states, ours, and whether they agree."""
    input:
        all_supernovae=str(RETRIEVED / "SCPUnion2.1_AllSNe.tex"),
        catalogue=result("catalogue.h5", "union21"),
        union=result("summary.json", "union21"),
        plus=[result(name, "union21_plus") for name in SCANNED],
        eds=[result(name, "union21_eds") for name in SCANNED],
        approximations=result("approximations.json", "paper"),
        ensemble=result("eds_ensemble.json", "paper"),
        draws=result("eds_ensemble.h5", "paper"),
    output:
        markdown=report(
            result("claims.md", "paper"),
            caption="../report/claims.rst",
            category="paper",
            labels={"figure": "claims"},
        ),
        json=result("claims.json", "paper"),
    log:
        log_file("claims", "paper"),
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
    params:
        code=code("running.stages.claims"),
    script:
        "../scripts/claims.py"
