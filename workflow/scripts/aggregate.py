from irobust.running.stages.aggregate import join
from irobust.running.stages.job import arguments, job

with job(snakemake.log[0]):
    join(snakemake.input, snakemake.output, **arguments(snakemake.params))
