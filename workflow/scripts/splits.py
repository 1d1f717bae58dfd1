from irobust.stages.job import job
from irobust.stages.splits import run

with job(snakemake.log[0]):
    run(snakemake.input.normalised, snakemake.input.recipe, snakemake.output[0], **snakemake.params)
