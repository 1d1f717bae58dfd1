from irobust.stages.figures import of_data
from irobust.stages.job import arguments, job

with job(snakemake.log[0]):
    of_data(
        snakemake.input.catalogue, dict(snakemake.output.items()), **arguments(snakemake.params)
    )
