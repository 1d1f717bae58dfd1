from irobust.running.stages.aggregate import join
from irobust.running.stages.job import arguments, job

with job(snakemake.log[0]):
    join(
        dict(snakemake.input.items()), dict(snakemake.output.items()), **arguments(snakemake.params)
    )
