from irobust.running.stages.job import arguments, job
from irobust.running.stages.summary import run

with job(snakemake.log[0]):
    run(snakemake.input, snakemake.output[0], **arguments(snakemake.params))
