include: "figure_files.smk"


rule figures:
    """The Hubble diagram, the contours, the iR-PDF and its two strongest bins."""
    input:
        catalogue=result("catalogue.h5"),
        scan=result("scan.h5"),
        histograms=result("histograms.h5"),
        summary=result("summary.json"),
        models=model_files,
    output:
        **{name: figure_outputs(name) for name in FIGURES},
    log:
        log_file("figures"),
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
        work_seconds=seconds(cost.figures),
    params:
        settings=scan_settings,
        look=setting("style"),
    script:
        "../scripts/figures.py"


rule pinpoint_figures:
    """Who is in the second population, and the contours with and without it."""
    input:
        result("pinpoint.h5"),
    output:
        **{name: figure_outputs(name) for name in FEATURE_FIGURES["pinpoint"]},
    log:
        log_file("pinpoint_figures"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
    params:
        look=typography,
    script:
        "../scripts/pinpoint_figures.py"


rule split_figures:
    """The directed splits against their mocks."""
    input:
        result("splits.json"),
    output:
        figure_outputs("splits"),
    log:
        log_file("split_figures"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
    params:
        look=typography,
    script:
        "../scripts/split_figures.py"
