from irobust.read.releases import search_folders
from irobust.read.retrieval import retrieve
from irobust.running.stages.job import job

with job(snakemake.log[0]):
    folders = [*snakemake.config["data_folders"], *search_folders()]
    retrieve(snakemake.wildcards.file, snakemake.output[0], search=folders)
