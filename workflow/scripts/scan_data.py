from irobust.running.stages.job import arguments, job
from irobust.running.stages.scan import scan_data
from irobust.scanning.chunks import Chunk

with job(snakemake.log[0]):
    chunk = Chunk.parse(snakemake.wildcards.partitions)
    scan_data(snakemake.input.normalised, snakemake.output[0], chunk, **arguments(snakemake.params))
