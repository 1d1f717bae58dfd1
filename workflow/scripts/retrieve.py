from irobust.public import search_folders
from irobust.retrieval import retrieve
from irobust.stages.job import job

with job(snakemake.log[0]):
    folders = [*snakemake.config.get("data_folders", []), *search_folders()]
    retrieve(snakemake.wildcards.file, snakemake.output[0], search=folders)
