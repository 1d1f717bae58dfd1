from pathlib import Path

from irobust.running.stages.comparison import compare_datasets
from irobust.running.stages.job import arguments, job

with job(snakemake.log[0]):
    search = snakemake.config["data_folders"]
    comparison = compare_datasets(search=search, **arguments(snakemake.params))
    comparison.write(Path(snakemake.output.page).parent, **snakemake.params.settings["style"])
