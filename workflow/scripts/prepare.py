from irobust.running.stages.job import arguments, job
from irobust.running.stages.prepare import run

with job(snakemake.log[0]):
    run(snakemake.input.tables, dict(snakemake.output.items()), **arguments(snakemake.params))
