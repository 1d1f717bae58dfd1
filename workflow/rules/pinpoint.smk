rule pinpoint:
    """Sum over all partitions: is there a second population, and who is in it?"""
    input:
        unpack(mock_inputs),
    output:
        summary=result("pinpoint.json"),
        suspects=result("suspects.csv"),
        membership=result("pinpoint.h5"),
    log:
        log_file("pinpoint"),
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
        runtime=runtime(cost.pinpoint),
        work_seconds=seconds(cost.pinpoint),
    params:
        mocks=mocks_used("pinpoint"),
        seed=setting("seed"),
        model=setting("model"),
        systematic_model=setting("systematic_model"),
        options=options("pinpoint"),
    script:
        "../scripts/pinpoint.py"
