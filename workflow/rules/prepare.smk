rule retrieve:
    """Find a public file in resources/ or IROBUST_DATA, or download it."""
    output:
        str(RETRIEVED / "{file}"),
    log:
        str(RETRIEVED / "logs" / "{file}.log"),
    wildcard_constraints:
        file="|".join(map(re.escape, FILES)),
    priority: 3
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/retrieve.py"


rule prepare:
    """Read or simulate the catalogue, normalise its errors, and write the recipe of its mocks."""
    input:
        tables=tables,
        models=model_files,
    output:
        catalogue=result("catalogue.h5"),
        normalised=result("normalised.h5"),
        recipe=result("mocks.h5"),
        fingerprint=result("fingerprint.txt"),
    log:
        log_file("prepare"),
    priority: 3
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
    params:
        settings=settings(keys.PREPARE_KEYS),
        models=settings(keys.MODEL_KEYS),
        fingerprint=lambda wildcards: fingerprint(wildcards.dataset),
    script:
        "../scripts/prepare.py"
