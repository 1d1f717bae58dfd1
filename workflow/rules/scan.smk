# The scans wait for the accuracy check, but a repeat of it discards no chunk. If it then calls for
# another refinement, `aggregate` scans those chunks again.
rule scan_data:
    """R for a range of the data's partitions."""
    input:
        normalised=result("normalised.h5"),
        models=model_files,
        accuracy=ancient(result("accuracy.json")),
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
        runtime=refined_runtime,
        work_seconds=chunk_seconds,
    params:
        settings=scan_settings,
        seed=setting("seed"),
    script:
        "../scripts/scan.py"


rule scan_mocks:
    """Histograms of R for a range of partitions of a range of mocks."""
    input:
        unpack(mock_inputs),
        accuracy=ancient(result("accuracy.json")),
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
        runtime=refined_runtime,
        work_seconds=chunk_seconds,
    params:
        settings=scan_settings,
        seed=setting("seed"),
    script:
        "../scripts/scan.py"


rule check_accuracy:
    """Compare a sample of the data's partitions with the slow integrator, and refine if need be."""
    input:
        normalised=result("normalised.h5"),
        models=model_files,
    output:
        result("accuracy.json"),
    log:
        log_file("check_accuracy"),
    priority: 3
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=runtime(budget.check_accuracy),
        work_seconds=seconds(budget.check_accuracy),
    params:
        settings=scan_settings,
        partitions=setting("partitions"),
        seed=setting("seed"),
        sample=setting("check_sample"),
    script:
        "../scripts/check_accuracy.py"
