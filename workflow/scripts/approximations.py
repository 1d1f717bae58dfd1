from irobust.running.stages.job import arguments, job
from irobust.running.stages.paper import measure_approximations

with job(snakemake.log[0]):
    measure_approximations(snakemake.input, snakemake.output[0], **arguments(snakemake.params))
