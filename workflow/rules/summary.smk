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
    priority: 2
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
    script:
        "../scripts/aggregate.py"


rule summary:
    """Bin the iR-PDF, weigh it against the mocks', and give the verdict."""
    input:
        unpack(feature_inputs),
        catalogue=result("catalogue.h5"),
        normalised=result("normalised.h5"),
        scan=result("scan.h5"),
        histograms=result("histograms.h5"),
        accuracy=result("accuracy.json"),
        models=model_files,
    output:
        result("summary.json"),
    log:
        log_file("summary"),
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
    params:
        name=setting("name"),
        title=setting("title"),
        seed=setting("seed"),
        bins=setting("bins"),
        settings=settings(keys.SUMMARY_KEYS),
        require_accuracy=setting("require_accuracy"),
    script:
        "../scripts/summary.py"
