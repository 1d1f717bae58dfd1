rule aggregate:
    """Check that every chunk belongs to this run, and join them."""
    input:
        unpack(mock_inputs),
        accuracy=result("accuracy.json"),
        data=data_chunks,
        mocks=mock_chunks,
    output:
        scan=result("scan.h5"),
        histograms=result("histograms.h5"),
    log:
        log_file("aggregate"),
    priority: 3
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
    params:
        settings=scan_settings,
        normalisation=setting("normalisation"),
        seed=setting("seed"),
        mocks=setting("mocks"),
        partitions=setting("partitions"),
        mock_partitions=setting("mock_partitions"),
        code=code("running.stages.aggregate"),
    script:
        "../scripts/aggregate.py"


rule ir_pdf:
    """Bin the iR-PDF, and weigh it against the mocks'."""
    input:
        scan=result("scan.h5"),
        histograms=result("histograms.h5"),
        accuracy=result("accuracy.json"),
    output:
        check_files(["ir_pdf"]),
    log:
        log_file("ir_pdf"),
    priority: 3
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
    params:
        bins=setting("bins"),
        require_accuracy=setting("require_accuracy"),
        code=code("running.stages.aggregate"),
    script:
        "../scripts/ir_pdf.py"


rule summary:
    """Gather the checks, and give the verdict."""
    input:
        unpack(prepared_inputs),
        checks=lambda wildcards: check_files(
            [check.name for check in enabled(dataset(wildcards))], wildcards.dataset
        ),
    output:
        result("summary.json"),
    log:
        log_file("summary"),
    priority: 3
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
    params:
        settings=summary_settings,
        code=code("running.stages.summary"),
    script:
        "../scripts/summary.py"
