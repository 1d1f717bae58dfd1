rule splits:
    """Test surveys, redshift ranges and other chosen subsets against the same mocks."""
    input:
        unpack(mock_inputs),
        lists=list_files,
    output:
        result("splits.json"),
    log:
        log_file("splits"),
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
        runtime=runtime(cost.splits),
        work_seconds=seconds(cost.splits),
    params:
        mocks=mocks_used("splits"),
        options=options("splits"),
        scan=scan_settings,
    script:
        "../scripts/splits.py"
