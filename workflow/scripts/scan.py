from irobust.running.stages.job import arguments, job
from irobust.running.stages.scan import scan_chunk

with job(snakemake.log[0]):
    scan_chunk(snakemake.input, snakemake.output[0], **arguments(snakemake.params))
