from irobust.running.stages.job import arguments, job
from irobust.running.stages.prepare import run

with job(snakemake.log[0]):
    search, outputs = snakemake.config.get("data_folders", []), dict(snakemake.output.items())
    run(snakemake.input.tables, search, outputs, **arguments(snakemake.params))
