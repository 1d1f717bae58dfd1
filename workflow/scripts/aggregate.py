from irobust.running.stages.aggregate import run
from irobust.running.stages.job import arguments, job

with job(snakemake.log[0]):
    files = snakemake.input
    run(
        files.normalised, files.data, files.mocks, **snakemake.output, **arguments(snakemake.params)
    )
