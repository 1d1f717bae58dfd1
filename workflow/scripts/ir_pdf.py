from irobust.running.stages.aggregate import compare
from irobust.running.stages.job import arguments, job

with job(snakemake.log[0]):
    compare(snakemake.input, snakemake.output[0], **arguments(snakemake.params))
