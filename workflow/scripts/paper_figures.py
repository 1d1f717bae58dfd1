from irobust.running.stages.job import job
from irobust.running.stages.paper_figures import run

with job(snakemake.log[0]):
    run(snakemake.input, snakemake.output, snakemake.params.look)
