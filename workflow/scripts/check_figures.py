from irobust.stages.figures import of_check
from irobust.stages.job import arguments, job

with job(snakemake.log[0]):
    of_check(
        dict(snakemake.input.items()), dict(snakemake.output.items()), **arguments(snakemake.params)
    )
