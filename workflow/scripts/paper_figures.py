from irobust.running.stages.job import job
from irobust.running.stages.paper_figures import run

with job(snakemake.log[0]):
    run(dict(snakemake.input.items()), dict(snakemake.output.items()), snakemake.params.look)
