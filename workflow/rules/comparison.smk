rule comparison:
    """Match two catalogues, and say how they differ, why, and what that does to the cosmology."""
    input:
        comparison_inputs,
    output:
        [result(name, COMPARISON_FOLDER) for name in COMPARISON_FILES if name != "report.html"],
        page=report(
            result("report.html", COMPARISON_FOLDER),
            category="Comparisons",
            labels={"comparison": "{comparison}"},
        ),
    log:
        log_file("comparison", COMPARISON_FOLDER),
    wildcard_constraints:
        comparison="[^/]+",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: sum(memory(side, attempt) for side in compared(wildcards)),
        runtime=lambda wildcards, attempt: budget.minutes_to_request(120, attempt),
    params:
        settings=lambda wildcards: COMPARISONS[wildcards.comparison],
        datasets=lambda wildcards: list(
            map(settings([*keys.PREPARE_KEYS, "title"]), compared(wildcards))
        ),
        code=code("running.stages.comparison"),
        content=comparison_content,
    script:
        "../scripts/comparison.py"
