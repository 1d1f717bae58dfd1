from irobust.stages.job import job
from irobust.stages.pinpoint_figures import run

with job(snakemake.log[0]):
    run(snakemake.input[0], dict(snakemake.output.items()), snakemake.params.look)
