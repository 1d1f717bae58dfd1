from irobust.running.stages.claims import run
from irobust.running.stages.job import job

with job(snakemake.log[0]):
    run(snakemake.input, snakemake.output)
