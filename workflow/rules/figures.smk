rule figures:
    """The Hubble diagram and the contours."""
    input:
        catalogue=result("catalogue.h5"),
        models=model_files,
    output:
        **{name: figure_outputs(name) for name in DATA_FIGURES},
    log:
        log_file("figures"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
        work_seconds=seconds(cost.figures),
    params:
        settings=scan_settings,
        look=typography,
        code=code("stages.figures"),
    script:
        "../scripts/figures.py"


rule ir_pdf_figures:
    """The iR-PDF and its two strongest bins."""
    input:
        scan=result("scan.h5"),
        histograms=result("histograms.h5"),
        summary=result("summary.json"),
    output:
        **{name: figure_outputs(name) for name in check_named("ir_pdf").figures},
    log:
        log_file("ir_pdf_figures"),
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
    params:
        look=setting("style"),
        code=code("stages.figures", "checks.ir_pdf.figures"),
    script:
        "../scripts/ir_pdf_figures.py"
