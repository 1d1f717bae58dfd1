from irobust.running.stages.job import arguments, job
from irobust.running.stages.outputs import run_check

with job(snakemake.log[0]):
    run_check(snakemake.input, snakemake.output[0], **arguments(snakemake.params))
