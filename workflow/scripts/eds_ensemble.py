from irobust.running.stages.job import arguments, job
from irobust.running.stages.paper import measure_eds

with job(snakemake.log[0]):
    measure_eds(snakemake.input, snakemake.output, **arguments(snakemake.params))
