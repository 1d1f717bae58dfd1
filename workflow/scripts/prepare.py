from irobust.running.stages.job import arguments, job
from irobust.running.stages.prepare import run

with job(snakemake.log[0]):
    search = snakemake.config["data_folders"]
    run(snakemake.input.tables, search, snakemake.output, **arguments(snakemake.params))
