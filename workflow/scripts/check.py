from irobust.running.stages.check import run
from irobust.running.stages.job import arguments, job

with job(snakemake.log[0]):
    run(dict(snakemake.input.items()), snakemake.output[0], **arguments(snakemake.params))
