from irobust.stages.job import job
from irobust.stages.split_figures import run

with job(snakemake.log[0]):
    run(snakemake.input[0], snakemake.output, snakemake.params.look)
