# One job draws the data and every check but the iR-PDF, since starting costs as much as drawing.
# A rule's outputs are fixed, so datasets with other checks switched on get a rule of their own.
for number, (drawn, names) in enumerate(datasets_by_drawn_checks().items()):

    rule:
        name:
            f"figures_{number+1}" if number else "figures"
        input:
            catalogue=result("catalogue.h5"),
            checks=check_files(drawn),
            models=model_files,
        output:
            **{name: figure_outputs(name) for name in figures_with(drawn)},
        log:
            log_file("figures"),
        wildcard_constraints:
            dataset="|".join(map(re.escape, names)),
        localrule: True
        conda:
            ENVIRONMENT
        resources:
            mem_mb=memory,
            work_seconds=seconds(budget.figures),
        params:
            settings=scan_settings,
            look=shared_style,
            code=code("running.stages.figures", *(f"checks.{name}.figures" for name in drawn)),
        script:
            "../scripts/figures.py"


rule ir_pdf_figures:
    """The iR-PDF and its two strongest bins."""
    input:
        scan=result("scan.h5"),
        histograms=result("histograms.h5"),
        result=result("ir_pdf.json"),
    output:
        **{name: figure_outputs(name) for name in check_named("ir_pdf").figures},
    log:
        log_file("ir_pdf_figures"),
    priority: 3
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
    params:
        look=setting("style"),
        code=code("running.stages.figures", "checks.ir_pdf.figures"),
    script:
        "../scripts/ir_pdf_figures.py"
