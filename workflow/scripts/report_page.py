from irobust.running.stages.job import arguments, job
from irobust.running.stages.report import run

with job(snakemake.log[0]):
    run(
        snakemake.input.summary,
        snakemake.input.images,
        snakemake.output[0],
        **arguments(snakemake.params),
    )
