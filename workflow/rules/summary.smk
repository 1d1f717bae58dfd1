rule aggregate:
    """Check that every chunk belongs to this run, and join them."""
    input:
        normalised=result("normalised.h5"),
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


rule summary:
    """Bin the iR-PDF, weigh it against the mocks', and give the verdict."""
    input:
        unpack(prepared_inputs),
        checks=all_check_files,
        scan=result("scan.h5"),
        histograms=result("histograms.h5"),
        accuracy=result("accuracy.json"),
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
