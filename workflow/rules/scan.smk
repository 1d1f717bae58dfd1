rule scan_data:
    """R for a range of the data's partitions."""
    input:
        normalised=result("normalised.h5"),
        models=model_files,
    output:
        result(f"chunks/{chunks.DATA_NAME}"),
    log:
        log_file("data_{partitions}"),
    wildcard_constraints:
        partitions=chunks.SPAN,
    priority: 2
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=chunk_runtime,
        work_seconds=chunk_seconds,
    params:
        settings=scan_settings,
        seed=setting("seed"),
    script:
        "../scripts/scan_data.py"


rule scan_mocks:
    """Histograms of R for a range of partitions of a range of mocks."""
    input:
        unpack(mock_inputs),
    output:
        result(f"chunks/{chunks.MOCKS_NAME}"),
    log:
        log_file("mocks_{mocks}_partitions_{partitions}"),
    wildcard_constraints:
        mocks=chunks.SPAN,
        partitions=chunks.SPAN,
    priority: 2
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=chunk_runtime,
        work_seconds=chunk_seconds,
    params:
        settings=scan_settings,
        seed=setting("seed"),
    script:
        "../scripts/scan_mocks.py"


rule check_accuracy:
    """Compare a sample of the data's partitions with the slow integrator."""
    input:
        normalised=result("normalised.h5"),
        models=model_files,
    output:
        result("accuracy.json"),
    log:
        log_file("check_accuracy"),
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=runtime(cost.check_accuracy),
        work_seconds=seconds(cost.check_accuracy),
    params:
        settings=scan_settings,
        partitions=setting("partitions"),
        seed=setting("seed"),
        sample=setting("check_sample"),
    script:
        "../scripts/check_accuracy.py"
