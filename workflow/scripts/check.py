from irobust.stages.check import run
from irobust.stages.job import arguments, job

with job(snakemake.log[0]):
    run(dict(snakemake.input.items()), snakemake.output[0], **arguments(snakemake.params))
