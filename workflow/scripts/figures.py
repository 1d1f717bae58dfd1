from irobust.running.stages.figures import of_data_and_checks
from irobust.running.stages.job import arguments, job

with job(snakemake.log[0]):
    of_data_and_checks(
        dict(snakemake.input.items()), dict(snakemake.output.items()), **arguments(snakemake.params)
    )
