from irobust.scanning.chunks import Chunk
from irobust.stages.job import arguments, job
from irobust.stages.scan import scan_data

with job(snakemake.log[0]):
    chunk = Chunk.parse(snakemake.wildcards.partitions)
    scan_data(snakemake.input.normalised, snakemake.output[0], chunk, **arguments(snakemake.params))
