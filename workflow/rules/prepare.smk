rule retrieve:
    """Find a public file in resources/ or IROBUST_DATA, or download it."""
    output:
        str(RETRIEVED / "{file}"),
    log:
        str(RETRIEVED / "logs" / "{file}.log"),
    wildcard_constraints:
        file="|".join(map(re.escape, FILES)),
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/retrieve.py"


rule prepare:
    """Read or simulate the catalogue, and inject its contaminant."""
    input:
        tables=tables,
        models=model_files,
    output:
        result("catalogue.h5"),
    log:
        log_file("prepare"),
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
    params:
        settings=settings(keys.PREPARE_KEYS),
        # Another version of the library computes everything again.
        version=__version__,
    script:
        "../scripts/prepare.py"


rule normalise:
    """Fit the model, and change the errors until chi2 / dof = 1."""
    input:
        catalogue=result("catalogue.h5"),
        models=model_files,
    output:
        result("normalised.h5"),
    log:
        log_file("normalise"),
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
    params:
        settings=settings(keys.NORMALISE_KEYS),
        seed=setting("seed"),
    script:
        "../scripts/normalise.py"


rule mocks:
    """Write the recipe from which any job can draw any mock."""
    input:
        normalised=result("normalised.h5"),
        models=model_files,
    output:
        result("mocks.h5"),
    log:
        log_file("mocks"),
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory,
    params:
        settings=settings(keys.NORMALISE_KEYS),
        seed=setting("seed"),
    script:
        "../scripts/mocks.py"
