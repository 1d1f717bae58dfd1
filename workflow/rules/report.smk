rule report_page:
    """One self-contained page that says what was found."""
    input:
        summary=result("summary.json"),
        images=report_images,
    output:
        report(
            result("report.html"),
            caption="../report/report.rst",
            category="{dataset}",
            labels={"figure": "the whole report"},
        ),
    log:
        log_file("report_page"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
    params:
        look=setting("style"),
        code=code("report.page", "running.stages.job", "storage.documents"),
        content=lambda wildcards: fingerprints.of_templates(),
    script:
        "../scripts/report_page.py"
