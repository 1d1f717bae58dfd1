from irobust.running.stages.figures import of_data_and_checks
from irobust.running.stages.job import arguments, job

with job(snakemake.log[0]):
    of_data_and_checks(snakemake.input, snakemake.output, **arguments(snakemake.params))
